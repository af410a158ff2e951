#pragma once

#include <array>

#include "plugin/query/model/chain.h"
#include "plugin/query/runtime/random.h"
#include "storage/cache/prefetch.h"

namespace biwalk::query {

// A block of independent walks that advance together. A step is done in stages over the whole
// block, so that one walk's wait for memory overlaps with the others'.
class WalkBlock {
 public:
  static constexpr size_t kSize = 1024;

  // Walk number `place` begins at `node_at(place)`.
  template <class NodeAt>
  void start(size_t count, const NodeAt& node_at) {
    size_ = count;
    for (size_t place = 0; place < count; ++place) {
      nodes_[place] = node_at(place);
      numbers_[place] = static_cast<uint32_t>(place);
    }
  }

  size_t size() const { return size_; }
  NodeId node(size_t place) const { return nodes_[place]; }
  // A walk keeps its number, below kSize, while others end and the places close up.
  uint32_t number(size_t place) const { return numbers_[place]; }

  // Ends the walks for whose place `keep` is false.
  template <class Keep>
  void keep_if(const Keep& keep) {
    size_t kept = 0;
    for (size_t place = 0; place < size_; ++place) {
      const bool stays = keep(place);
      nodes_[kept] = nodes_[place];
      numbers_[kept] = numbers_[place];
      kept += stays ? 1 : 0;
    }
    size_ = kept;
  }

  // Moves every walk one step. One at a dead end is given to `stranded(number)`, and ends.
  // `seen(number, node)` gets kSiblings of each other walk's neighbours, the one that it goes to
  // among them. Each by itself is distributed as a step is, and they lie side by side in memory.
  template <uint32_t kSiblings = 1, class Stranded, class Seen>
  void step(Chain& chain, uint32_t phase, Random& random, const Stranded& stranded,
            const Seen& seen) {
    const auto lists = chain.successors(phase, {nodes_.data(), size_});
    Random local = random;  // so that its state stays in a register
    size_t kept = 0;
    for (size_t place = 0; place < lists.size(); ++place) {
      const EdgeList& list = lists[place];
      if (list.size == 0) [[unlikely]] {
        stranded(numbers_[place]);
        continue;
      }
      const auto [index, coin] = local.below(list.size);
      if (list.weighted) {
        // Columns do not keep to the lines of the processor's cache.
        storage::prefetch(list.alias_table() + (index & ~(kSiblings - 1)));
        storage::prefetch(
            &list.alias_table()[std::min(index | (kSiblings - 1), list.size - 1)].alias);
      } else {
        storage::prefetch(list.nodes + index);
      }
      draws_[kept] = {&list, index, coin};
      numbers_[kept++] = numbers_[place];
    }
    random = local;
    size_ = kept;
    for (size_t place = 0; place < kept; ++place) {
      const auto [pointer, index, coin] = draws_[place];
      const EdgeList list = *pointer;
      const uint32_t number = numbers_[place];
      const auto visit = [&, index = index](const auto& neighbor_at) {
        nodes_[place] = neighbor_at(index);
        // Each of these only swaps places of the list in pairs, so a uniform index stays uniform.
        for (uint32_t flip = 0; flip < kSiblings; ++flip)
          seen(number, neighbor_at((index ^ flip) < list.size ? index ^ flip : index));
      };
      if (list.weighted) {
        visit([&, coin = coin](uint32_t at) { return list.alias_table()[at].toss(coin); });
      } else {
        visit([&](uint32_t at) { return list.nodes[at]; });
      }
    }
  }

 private:
  struct Draw {
    const EdgeList* list;
    uint32_t index;
    uint32_t coin;
  };

  size_t size_ = 0;
  std::array<NodeId, kSize> nodes_;
  std::array<uint32_t, kSize> numbers_;
  std::array<Draw, kSize> draws_;
};

}  // namespace biwalk::query
