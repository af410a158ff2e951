#include "storage/engine/table_file.h"

#define XXH_INLINE_ALL
#include <rocksdb/table.h>
#include <xxhash.h>

#include <algorithm>

#include "storage/cache/prefetch.h"
#include "storage/engine/options.h"

namespace biwalk::storage {
namespace {

constexpr size_t kTrailerBytes = 5;  // the compression, and a checksum
constexpr size_t kFooterBytes = 53;
constexpr size_t kVersionInFooter = 41;

uint32_t fixed32(std::string_view bytes) {
  uint32_t value = 0;
  std::memcpy(&value, bytes.data(), sizeof value);
  return value;
}

// Verifies a block, and returns its entries: what comes before the array of restart points.
std::string_view entries_of_block(std::string_view block) {
  if (block.size() < kTrailerBytes + sizeof(uint32_t)) throw_damaged("a block is cut short");
  const size_t size = block.size() - kTrailerBytes;
  if (block[size] != rocksdb::kNoCompression ||
      static_cast<uint32_t>(XXH3_64bits(block.data(), size)) != fixed32(block.substr(size + 1))) {
    throw_damaged("a block's checksum does not match");
  }
  const uint64_t tail = (fixed32(block.substr(size - 4)) + uint64_t{1}) * sizeof(uint32_t);
  if (tail > size) throw_damaged("a block cannot be read");
  return block.substr(0, size - tail);
}

uint8_t type_byte(TypeId type) {
  return static_cast<uint8_t>(std::min<TypeId>(type, kWideType));
}

}  // namespace

void read_table_bytes(const OpenTables::File& file, uint64_t offset, std::span<char> into) {
  rocksdb::Slice bytes;
  require_ok(file.Read(offset, into.size(), {}, &bytes, into.data(), nullptr), "read the store");
  if (bytes.size() != into.size()) throw_damaged("a table file is cut short");
  if (bytes.data() != into.data()) std::memcpy(into.data(), bytes.data(), bytes.size());
}

std::optional<TableIndex> TableIndex::read(const OpenTables::File& file, uint64_t size,
                                           const rocksdb::TableProperties& properties) {
  if (size < kFooterBytes || size > UINT32_MAX || properties.index_partitions > 0 ||
      properties.index_value_is_delta_encoded == 0 || properties.num_range_deletions > 0 ||
      properties.num_merge_operands > 0 || properties.compression_name != "NoCompression") {
    return std::nullopt;
  }
  std::array<char, kFooterBytes> footer_bytes;
  read_table_bytes(file, size - kFooterBytes, footer_bytes);
  ByteReader footer({footer_bytes.data(), footer_bytes.size()});
  if (fixed32(footer.rest().substr(kVersionInFooter)) != kTableFormat ||
      footer.byte() != rocksdb::kXXH3) {
    return std::nullopt;
  }
  footer.varint();  // the place of the index of meta blocks, and its size
  footer.varint();
  const uint64_t index_offset = footer.varint();
  std::string block(std::min(footer.varint(), size) + kTrailerBytes, '\0');
  read_table_bytes(file, index_offset, block);

  TableIndex index;
  index.entries_.reserve(properties.num_data_blocks + 1);
  index.types_.reserve(properties.num_data_blocks);
  const size_t tag_bytes = properties.index_key_is_user_key != 0 ? 0 : 8;
  std::string key;
  uint64_t end = 0;
  uint64_t block_size = 0;
  for (ByteReader entries(entries_of_block(block)); !entries.empty();) {
    const uint64_t shared = entries.varint();
    key.resize(std::min<uint64_t>(shared, key.size()));
    key += entries.take(entries.varint());
    if (shared == 0) {
      if (entries.varint() != end) return std::nullopt;
      block_size = entries.varint();
    } else {
      const uint64_t zigzag = entries.varint();
      block_size += (zigzag >> 1) ^ -(zigzag & 1);
    }
    index.add(std::string_view(key).substr(0, key.size() - tag_bytes), end);
    end += block_size + kTrailerBytes;
  }
  if (end != properties.data_size || index.blocks() == 0) return std::nullopt;
  index.entries_.push_back({kNoNode, static_cast<uint32_t>(end)});
  index.make_guide();
  return index;
}

// RocksDB shortens separators, and the bytes that are missing count as 0.
void TableIndex::add(std::string_view separator, uint64_t offset) {
  std::array<char, 5> head = {};
  separator.copy(head.data(), head.size());
  ByteReader reader({head.data(), head.size()});
  entries_.push_back({reader.ordered(), static_cast<uint32_t>(offset)});
  types_.push_back(reader.byte());
}

void TableIndex::make_guide() {
  constexpr uint32_t kBlocksPerRun = 4;
  const NodeId span = entries_[blocks() - 1].node - entries_.front().node;
  while (span >> shift_ > blocks() / kBlocksPerRun + 1) ++shift_;
  for (uint32_t block = 0; block < blocks(); ++block) {
    guide_.resize(((entries_[block].node - entries_.front().node) >> shift_) + size_t{1}, block);
  }
}

uint32_t TableIndex::guess(NodeId node) const {
  const size_t run = (node - std::min(node, entries_.front().node)) >> shift_;
  return guide_[std::min(run, guide_.size() - 1)];
}

void TableIndex::prefetch(NodeId node) const {
  storage::prefetch(&entries_[guess(node)]);
}

BlockRange TableIndex::find(NodeId node, TypeId first, TypeId last) const {
  BlockRange range = {guess(node), 0};
  const uint32_t last_block = blocks() - 1;
  const auto ends_before = [&](uint32_t block, unsigned type) {
    const NodeId its = entries_[block].node;
    return block < last_block &&
           (its < node || (its == node && (type > 0 && types_[block] < type)));
  };
  while (ends_before(range.first, type_byte(first))) ++range.first;
  for (range.last = range.first; ends_before(range.last, type_byte(last) + 1U);) ++range.last;
  return range;
}

void BlockEntries::open(std::string_view block) {
  rest_ = ByteReader(entries_of_block(block));
}

bool BlockEntries::next() {
  while (!rest_.empty()) {
    const uint64_t shared = rest_.varint();
    const uint64_t own = rest_.varint();
    const uint64_t value_size = rest_.varint();
    if (shared > key_size_ || own > key_.size() - shared || shared + own <= kTagBytes) {
      throw_damaged("a key cannot be read");
    }
    const std::string_view bytes = rest_.take(own);
    const size_t size = shared + own;
    // The values of one key lie together, the newest first.
    const size_t compared = size - kTagBytes - std::min<size_t>(shared, size - kTagBytes);
    const bool is_older =
        size == key_size_ && std::memcmp(key_.data() + shared, bytes.data(), compared) == 0;
    std::memcpy(key_.data() + shared, bytes.data(), own);
    key_size_ = size;
    value_ = rest_.take(value_size);
    if (!is_older) return true;
  }
  return false;
}

}  // namespace biwalk::storage
