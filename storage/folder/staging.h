#pragma once

#include <string>

#include "storage/folder/folder.h"
#include "storage/folder/privacy.h"

namespace biwalk::storage {

// A hidden folder for work in progress, which no other user can enter. It is locked until this
// object removes it, so that one left by a killed process can be told apart and swept away.
class Staging {
 public:
  explicit Staging(const std::string& parent);
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;
  ~Staging();

  // Throws in a forked child, which leaves the folder to its parent.
  const std::string& path() const;

  static void sweep(const std::string& parent);

 private:
  std::string path_;
  File lock_;
  OwningProcess owner_;
};

// Where a new store is built, and from where it appears at its place whole or not at all.
class StagedStore {
 public:
  // `destination` must not exist, or be an empty folder.
  StagedStore(const std::string& destination, Privacy privacy);

  const std::string& path() const { return staging_.path(); }

  // Adds the marker to the database in `path()`, which must be closed and synced.
  void publish(const CommitStatus& status);

 private:
  void move_files_up();

  std::string destination_;
  Privacy privacy_;
  // A folder that exists is filled, not replaced: it may be a mount point or someone's current one.
  bool inside_;
  Staging staging_;
};

}  // namespace biwalk::storage
