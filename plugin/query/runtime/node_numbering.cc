#include "plugin/query/runtime/node_numbering.h"

#include <algorithm>
#include <bit>

#include "plugin/query/runtime/branchless.h"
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

// It has no branch on whether a node is new, which would be mispredicted.
template <bool kHashed>
void NodeNumbering::assign_each(std::span<const NodeId> nodes, uint32_t* numbers) {
  uint32_t* const slots = slots_.data();
  NodeId* const by_number = nodes_.data();
  size_t next = count_ + 1;
  for (const NodeId node : nodes) {
    const size_t place = kHashed ? slot(node) : node;
    const uint64_t is_new = is_less(slots[place], 1U);
    *numbers++ = slots[place] |= static_cast<uint32_t>(next & -is_new);
    if (kHashed) slots[place + 1] = node;
    by_number[next] = node;
    next += is_new;
  }
  count_ = next - 1;
}

void NodeNumbering::assign(std::span<const NodeId> nodes, uint32_t* numbers) {
  const size_t most = count_ + nodes.size();
  if (hash_bits_ != 0 && 4 * most > slots_in_use()) rehash(most);
  hash_bits_ != 0 ? assign_each<true>(nodes, numbers) : assign_each<false>(nodes, numbers);
}

void NodeNumbering::prefetch(std::span<const NodeId> nodes) const {
  constexpr size_t kNodesAhead = 64;
  if (slots_in_use() <= kCachedSlots) return;
  for (const NodeId node : nodes.first(std::min(nodes.size(), kNodesAhead))) {
    storage::prefetch(&slots_[hash_bits_ != 0 ? home(node) : node]);
  }
}

}  // namespace biwalk::query
