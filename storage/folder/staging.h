#pragma once

#include <string>

#include "storage/folder/file.h"

namespace biwalk::storage {

// A hidden folder for work in progress, removed with its owner. It is locked meanwhile, so that
// one left by a killed process can be told apart and swept away.
class Staging {
 public:
  explicit Staging(const std::string& parent);
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;
  ~Staging();

  const std::string& path() const { return path_; }

  static void sweep(const std::string& parent);

 private:
  std::string path_;
  File lock_;
};

// Where a new store is built, and from where it appears at its place whole or not at all.
class StagedStore {
 public:
  // `destination` must not exist, or be an empty folder.
  explicit StagedStore(const std::string& destination);

  const std::string& path() const { return staging_.path(); }

  // The store in `path()` must be closed and synced.
  void publish();

 private:
  void move_files_up();

  std::string destination_;
  // A folder that exists is filled, not replaced: it may be a mount point or someone's current one.
  bool inside_;
  Staging staging_;
};

}  // namespace biwalk::storage
