#pragma once

#include <rocksdb/file_system.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

namespace biwalk::storage {

// Reads a write-ahead log or a manifest, and fails at a record header that no writer of ours makes.
// RocksDB acts on a header before it verifies the checksum: it loops for ever on the type of a
// recycled log, and takes a record that overruns its block for a torn one.
//
// The file is a series of blocks. A record lies within one, and begins with a checksum of 4 bytes,
// a length of 2 and a type of 1. The end of a block that has no room for that is padding.
//
// It keeps its own offset, because a forked child shares that of a descriptor.
class CheckedLog : public rocksdb::FSSequentialFile {
 public:
  CheckedLog(std::unique_ptr<rocksdb::FSRandomAccessFile> file, std::string path)
      : file_(std::move(file)), path_(std::move(path)) {}

  rocksdb::IOStatus Read(size_t size, const rocksdb::IOOptions& options, rocksdb::Slice* result,
                         char* scratch, rocksdb::IODebugContext* debug) override {
    rocksdb::IOStatus status = file_->Read(offset_, size, options, result, scratch, debug);
    if (status.ok()) offset_ += result->size();
    if (!status.ok() || accept(result->ToStringView())) return status;
    result->clear();
    return rocksdb::IOStatus::Corruption(path_, "a record has an impossible type or length");
  }
  rocksdb::IOStatus Skip(uint64_t /*size*/) override { return rocksdb::IOStatus::NotSupported(); }

 private:
  static constexpr size_t kBlockBytes = 32768;
  static constexpr size_t kHeaderBytes = 7;
  static constexpr size_t kLastType = 4;  // a whole record, or its first, middle or last part

  // A file that is still being written can end anywhere, and go on in the next call.
  bool accept(std::string_view bytes) {
    for (;;) {
      const size_t skipped = std::min(to_skip_, bytes.size());
      to_skip_ -= skipped;
      const std::string_view part = bytes.substr(skipped, kHeaderBytes - header_.size());
      header_ += part;
      bytes.remove_prefix(skipped + part.size());
      if (header_.size() < kHeaderBytes) return true;

      const auto byte = [&](size_t at) -> size_t { return static_cast<uint8_t>(header_[at]); };
      to_skip_ = byte(4) | byte(5) << 8;
      if (byte(6) > kLastType || kHeaderBytes + to_skip_ > room_) return false;
      header_.clear();
      room_ -= kHeaderBytes + to_skip_;
      if (room_ < kHeaderBytes) to_skip_ += std::exchange(room_, kBlockBytes);
    }
  }

  std::unique_ptr<rocksdb::FSRandomAccessFile> file_;
  std::string path_;
  uint64_t offset_ = 0;
  std::string header_;         // of the next record, as far as it has been read
  size_t to_skip_ = 0;         // before that header
  size_t room_ = kBlockBytes;  // in its block, from its start
};

}  // namespace biwalk::storage
