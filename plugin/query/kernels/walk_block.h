#pragma once

#include <array>

#include "plugin/query/model/markov_chain.h"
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
  template <class Stranded>
  void step(MarkovChain& chain, uint32_t phase, Random& random, const Stranded& stranded) {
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
        // A column can lie across two lines of the processor's cache.
        storage::prefetch(list.alias_table() + index);
        storage::prefetch(&list.alias_table()[index].alias);
      } else {
        storage::prefetch(list.nodes + index);
      }
      draws_[kept] = {&list, index, coin};
      numbers_[kept++] = numbers_[place];
    }
    random = local;
    size_ = kept;
    for (size_t place = 0; place < kept; ++place) {
      const auto [list, index, coin] = draws_[place];
      nodes_[place] = list->weighted ? list->alias_table()[index].toss(coin) : list->nodes[index];
    }
  }

  // Right after a step, tells `visit(number, node)` of `count` neighbours that each walk might have
  // gone to, its own among them. They lie side by side in memory. `count` is a power of 2, so each
  // flip only swaps places of a list in pairs, and each neighbour is distributed as the step is.
  template <class Visit>
  void for_each_sibling(uint32_t count, const Visit& visit) const {
    for (size_t place = 0; place < size_; ++place) {
      const auto [list, index, coin] = draws_[place];
      visit(numbers_[place], nodes_[place]);
      for (uint32_t flip = 1; flip < count; ++flip) {
        const uint32_t at = (index ^ flip) < list->size ? index ^ flip : index;
        visit(numbers_[place],
              list->weighted ? list->alias_table()[at].toss(coin) : list->nodes[at]);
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
