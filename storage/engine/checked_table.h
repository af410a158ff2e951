#pragma once

#include <rocksdb/file_system.h>

#include <array>
#include <cstdint>
#include <string>

#include "storage/format/bytes.h"

namespace biwalk::storage {

// RocksDB parses a table's block of properties before it verifies the checksum, and aborts if the
// last byte, which we leave 0, claims a hash index. This fails for such a table, and leaves all
// other damage to RocksDB.
//
// That block and a trailer come just before the index of meta blocks, whose offset is a varint at
// the second byte of the footer.
inline rocksdb::IOStatus check_table(const rocksdb::FSRandomAccessFile& file, uint64_t size,
                                     const std::string& path) {
  constexpr uint64_t kFooterBytes = 53;
  constexpr uint64_t kTrailerBytes = 5;
  std::array<char, 10> scratch = {};
  rocksdb::Slice bytes;
  const auto read = [&](uint64_t offset, size_t count) {
    return file.Read(offset, count, {}, &bytes, scratch.data(), nullptr).ok() && !bytes.empty();
  };
  try {
    if (size > kFooterBytes && read(size - kFooterBytes + 1, scratch.size())) {
      const uint64_t meta_index = ByteReader(bytes.ToStringView()).varint();
      const bool inside = meta_index > kTrailerBytes && meta_index < size;
      if (!inside || !read(meta_index - kTrailerBytes - 1, 1) || bytes[0] == 0) return {};
      return rocksdb::IOStatus::Corruption(path, "its properties end in an impossible byte");
    }
  } catch (const Error&) {
    // The footer is damaged.
  }
  return {};
}

}  // namespace biwalk::storage
