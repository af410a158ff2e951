// The table files that RocksDB has open. DirectReader reads through the same descriptors, so it
// needs none of its own, and can read a file that a later writer has deleted.
#pragma once

#include <rocksdb/file_system.h>

#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <string>

namespace biwalk::storage {

class OpenTables {
 public:
  using File = rocksdb::FSRandomAccessFile;

  // Takes note of a file, and returns what RocksDB is to use in its place.
  std::unique_ptr<File> add(const std::string& path, std::unique_ptr<File> file);
  // It expires when RocksDB closes the file. Like a call of RocksDB, this needs a CriticalSection.
  std::weak_ptr<File> find(const std::string& path) const;

 private:
  mutable std::mutex mutex_;
  std::map<std::string, std::weak_ptr<File>> files_;  // by name, without the folder
};

// Calls `read(index)` for every index below `count`. Once a read has had to wait for the disk, it
// calls `announce(index)` for all later ones, so that the disk works on those together. Announcing
// a block that is in the page cache would cost as much as reading it.
void read_overlapped(size_t count, const auto& read, const auto& announce) {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::microseconds kLongerThanFromMemory(20);
  bool announced = false;
  for (size_t index = 0; index < count; ++index) {
    const bool watches = !announced && index + 2 < count;
    const auto start = watches ? Clock::now() : Clock::time_point();
    read(index);
    if (!watches || Clock::now() - start < kLongerThanFromMemory) continue;
    for (size_t later = index + 1; later < count; ++later) announce(later);
    announced = true;
  }
}

}  // namespace biwalk::storage
