// One of RocksDB's block-based tables, whose keys are those of lists, read without RocksDB. Its
// index is copied into a form in which a node's blocks are found at once.
//
// Every block's checksum is verified. A failure throws `storage`.
#pragma once

#include <rocksdb/table_properties.h>

#include <array>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "storage/engine/open_tables.h"
#include "storage/format/keys.h"

namespace biwalk::storage {

// Consecutive blocks of a table, the last one included.
struct BlockRange {
  uint32_t first = 0;
  uint32_t last = 0;
};

class TableIndex {
 public:
  // Nothing if the table is not laid out as options.cc asks.
  static std::optional<TableIndex> read(const OpenTables::File& file, uint64_t size,
                                        const rocksdb::TableProperties& properties);

  uint32_t blocks() const { return static_cast<uint32_t>(types_.size()); }
  // Where a block begins, or for `blocks()` where the last one ends.
  uint32_t offset(uint32_t block) const { return entries_[block].offset; }
  void prefetch(NodeId node) const;
  // Those that hold every key of the node's lists from one type to another.
  BlockRange find(NodeId node, TypeId first, TypeId last) const;

 private:
  struct Entry {
    NodeId node;  // with the type, it is at least the block's last key and at most the next's first
    uint32_t offset;
  };

  void add(std::string_view separator, uint64_t offset);
  void make_guide();
  uint32_t guess(NodeId node) const;

  std::vector<Entry> entries_;  // and one more, for the end
  std::vector<uint8_t> types_;
  // For each run of 2^shift_ nodes from the first entry's on, the first block that can hold them.
  std::vector<uint32_t> guide_;
  int shift_ = 0;
};

void read_table_bytes(const OpenTables::File& file, uint64_t offset, std::span<char> into);

// Walks the newest value of each key through consecutive blocks of data.
class BlockEntries {
 public:
  // `block` includes its trailer.
  void open(std::string_view block);
  // False at the end of the block.
  bool next();

  std::string_view key() const { return {key_.data(), key_size_ - kTagBytes}; }
  NodeId node() const { return ByteReader(key()).ordered(); }
  bool is_deletion() const { return key_[key_size_ - kTagBytes] == 0; }
  std::string_view value() const { return value_; }

 private:
  static constexpr size_t kTagBytes = 8;  // after a key: its kind, and its sequence number

  ByteReader rest_{{}};
  std::array<char, 32> key_ = {};
  size_t key_size_ = kTagBytes;
  std::string_view value_;
};

}  // namespace biwalk::storage
