// Numbers the nodes that a search reaches, from 1 up. What it keeps about them then lies close
// together, however far apart their ids are.
//
// The numbers of a small graph are indexed by id. Those of a large one are hashed, so that the
// memory follows what was reached.
#pragma once

#include <cstdint>
#include <span>

#include "plugin/query/runtime/branchless.h"
#include "storage/cache/mapped_array.h"
#include "storage/graph.h"

namespace biwalk::query {

class NodeNumbering {
 public:
  NodeNumbering(size_t capacity, bool huge_pages);
  size_t capacity() const { return slots_.size(); }
  size_t bytes() const;

  void begin(storage::NodeId id_bound);
  // Forgets every number, and with `release` also gives the memory back.
  void clear(bool release);

  // Calls `visit(index, number)` for each node. A new one gets the next number that is free.
  template <class Visit>
  void assign(std::span<const storage::NodeId> nodes, const Visit& visit) {
    const size_t most = count_ + nodes.size();
    if (hash_bits_ != 0 && 4 * most > slots_in_use()) rehash(most);
    hash_bits_ != 0 ? assign_each<true>(nodes, visit) : assign_each<false>(nodes, visit);
  }
  void prefetch(std::span<const storage::NodeId> nodes) const;
  // 0 for a node that has none.
  uint32_t find(storage::NodeId node) const { return slots_[slot(node)]; }
  storage::NodeId node(uint32_t number) const { return nodes_[number]; }
  std::span<const storage::NodeId> nodes() const { return {nodes_.data() + 1, count_}; }

 private:
  // Hashed slots are pairs of a number and its node.
  size_t home(storage::NodeId node) const {
    return size_t{2} * (node * 0x9e3779b1 >> (32 - hash_bits_));
  }
  size_t slot(storage::NodeId node) const {
    if (hash_bits_ == 0) return node;
    size_t place = home(node);
    while (slots_[place] != 0 && slots_[place + 1] != node) {
      place = (place + 2) & (slots_in_use() - 1);
    }
    return place;
  }
  size_t slots_in_use() const { return hash_bits_ == 0 ? id_bound_ : size_t{2} << hash_bits_; }
  void rehash(size_t nodes);

  // It has no branch on whether a node is new, which would be mispredicted.
  template <bool kHashed, class Visit>
  void assign_each(std::span<const storage::NodeId> nodes, const Visit& visit) {
    uint32_t* const slots = slots_.data();
    storage::NodeId* const by_number = nodes_.data();
    size_t next = count_ + 1;
    for (size_t index = 0; index < nodes.size(); ++index) {
      const storage::NodeId node = nodes[index];
      const size_t place = kHashed ? slot(node) : node;
      const uint64_t is_new = is_less(slots[place], 1U);
      const uint32_t number = slots[place] |= static_cast<uint32_t>(next & -is_new);
      if (kHashed) slots[place + 1] = node;
      by_number[next] = node;
      next += is_new;
      visit(index, number);
    }
    count_ = next - 1;
  }

  storage::MappedArray<uint32_t> slots_;
  storage::MappedArray<storage::NodeId> nodes_;  // by number
  size_t count_ = 0;
  storage::NodeId id_bound_ = 0;
  int hash_bits_ = 0;  // 0 if the slots are indexed by id
};

}  // namespace biwalk::query
