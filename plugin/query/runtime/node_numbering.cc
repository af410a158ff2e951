#include "plugin/query/runtime/node_numbering.h"

#include <algorithm>
#include <bit>

#include "storage/cache/prefetch.h"

namespace biwalk::query {
namespace {

using storage::NodeId;

// Indexing is quicker, but beyond this, first touching the slots takes longer than most searches.
constexpr NodeId kMostIndexed = 1 << 22;
constexpr int kFirstHashBits = 14;
// More slots than this do not stay in the processor's second cache.
constexpr size_t kCachedSlots = size_t{1} << 19;

}  // namespace

NodeNumbering::NodeNumbering(size_t capacity, bool huge_pages)
    : slots_(capacity), nodes_(capacity + 2) {
  if (huge_pages) slots_.prefer_huge_pages();
}

size_t NodeNumbering::bytes() const {
  constexpr size_t kMostSlotsPerNode = 16;  // just after the hash table has grown
  return (count_ + std::min(slots_in_use(), kMostSlotsPerNode * count_)) * sizeof(uint32_t);
}

void NodeNumbering::begin(NodeId id_bound) {
  id_bound_ = id_bound;
  hash_bits_ = id_bound <= kMostIndexed ? 0 : kFirstHashBits;
}

void NodeNumbering::clear(bool release) {
  if (release || slots_in_use() > kMostIndexed) {
    slots_.clear();
    nodes_.clear();
  } else if (hash_bits_ != 0) {
    std::fill_n(slots_.data(), slots_in_use(), 0);
  } else {
    for (const NodeId node : nodes()) slots_[node] = 0;
  }
  count_ = 0;
}

void NodeNumbering::rehash(size_t nodes) {
  std::fill_n(slots_.data(), slots_in_use(), 0);
  const size_t pairs = std::bit_ceil(4 * nodes);
  hash_bits_ = 2 * pairs < id_bound_ ? std::countr_zero(pairs) : 0;
  for (uint32_t number = 1; number <= count_; ++number) {
    const size_t place = slot(nodes_[number]);
    slots_[place] = number;
    if (hash_bits_ != 0) slots_[place + 1] = nodes_[number];
  }
}

void NodeNumbering::prefetch(std::span<const NodeId> nodes) const {
  constexpr size_t kNodesAhead = 64;
  if (slots_in_use() <= kCachedSlots) return;
  for (const NodeId node : nodes.first(std::min(nodes.size(), kNodesAhead))) {
    storage::prefetch(&slots_[hash_bits_ != 0 ? home(node) : node]);
  }
}

}  // namespace biwalk::query
