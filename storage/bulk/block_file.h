#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "storage/folder/file.h"

namespace biwalk::storage {

// A temporary file of blocks of records. Each 32-bit field is stored apart, without the bytes in
// which all its values agree, and without the values that repeat the one before. A large load
// otherwise spends more time in the page cache than in sorting.
class BlockFile {
 public:
  struct Place {
    uint64_t start = 0;
    uint32_t bytes = 0;
    uint32_t records = 0;
  };

  explicit BlockFile(std::string folder) : folder_(std::move(folder)) {}

  template <typename Record>
  Place append(std::span<const Record> records) {
    static_assert(sizeof(Record) % sizeof(uint32_t) == 0);
    return append(reinterpret_cast<const char*>(records.data()), records.size(), sizeof(Record));
  }

  // Several threads may read at once, each with its own `buffer`.
  template <typename Record>
  void read(const Place& place, std::vector<Record>& records, std::vector<char>& buffer) const {
    records.resize(place.records);
    read(place, reinterpret_cast<char*>(records.data()), sizeof(Record), buffer);
  }

  // Asks for one of the file's equal parts, in case it has left the page cache. One request
  // costs far less than one for each block.
  void prefetch(uint64_t part, uint64_t parts) const;

 private:
  Place append(const char* records, size_t count, size_t record_bytes);
  void read(const Place& place, char* records, size_t record_bytes,
            std::vector<char>& buffer) const;

  std::string folder_;
  File file_;
  uint64_t written_ = 0;
  std::vector<char> tail_;  // its first `tail_bytes_` are still to be written
  size_t tail_bytes_ = 0;
};

}  // namespace biwalk::storage
