// A store's folder holds RocksDB's files and one of ours, the marker. The marker gives the format,
// tells other processes the newest version, and carries the writers' locks.
#pragma once

#include <cstdint>
#include <string>
#include <utility>

#include "storage/folder/file.h"
#include "storage/folder/privacy.h"

namespace biwalk::storage {

inline constexpr const char* kMarkerName = "BIWALK";
inline constexpr uint64_t kHolderOffset = 64;  // where the marker names the last writer
inline constexpr size_t kHolderBytes = 64;

// What the last writer told the readers. The version is durable; the status itself is never synced,
// so after a power cut it may be behind.
struct CommitStatus {
  enum State : uint32_t {
    kSettled,
    kWriting,   // the next version is being written
    kDoubtful,  // that write failed, and may or may not be there
  };

  uint64_t version = 0;
  uint64_t stamp = 0;
  State state = kDoubtful;
  // Drawn each time the store is opened for writing. Within one epoch no write is taken back,
  // short of a doubtful status.
  uint32_t epoch = 0;

  bool operator==(const CommitStatus&) const = default;
};

void write_status(const File& marker, const CommitStatus& status);
void write_format(const File& marker, uint32_t format);
void create_marker(const std::string& folder, const CommitStatus& status, const Privacy& privacy);

class Folder {
 public:
  // Refuses what is no store, or is one of a newer format.
  explicit Folder(const std::string& path);

  // Absolute, without links.
  const std::string& path() const { return path_; }
  std::string marker_path() const { return path_ + "/" + kMarkerName; }

  // The marker is held open, so no later store can have the same identity.
  using Identity = std::pair<FileId, FileId>;
  const Identity& identity() const { return identity_; }
  static Identity identity_at(const std::string& path);

  // Files are opened by path, so nothing may be opened once it leads to some other store.
  void require_in_place() const;

  uint64_t format() const;
  uint64_t bytes() const;  // of its files together

  // A write whose writer has died is reported as doubtful.
  CommitStatus status() const;

 private:
  CommitStatus read_status() const;

  std::string path_;
  File marker_;
  Identity identity_;
};

}  // namespace biwalk::storage
