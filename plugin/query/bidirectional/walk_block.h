#pragma once

#include <array>

#include "plugin/query/model/chain.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {

// A block of independent walks that advance together. A step is done in stages over the whole
// block, so that one walk's wait for memory overlaps with the others'.
class WalkBlock {
 public:
  static constexpr size_t kSize = 256;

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
  // `arrived(node)` is the place to prefetch what will be read next.
  template <class Stranded, class Arrived>
  void step(Chain& chain, uint32_t phase, Random& random, const Stranded& stranded,
            const Arrived& arrived) {
    const auto lists = chain.successors(phase, {nodes_.data(), size_});
    Random local = random;  // so that its state stays in a register
    size_t kept = 0;
    size_t weighted = 0;
    for (size_t place = 0; place < lists.size(); ++place) {
      const EdgeList& list = lists[place];
      if (list.size == 0) [[unlikely]] {
        stranded(numbers_[place]);
        continue;
      }
      const auto [index, coin] = local.below(list.size);
      if (list.weighted) {
        const storage::AliasColumn* column = list.alias_table() + index;
        __builtin_prefetch(column);
        tosses_[weighted++] = {column, coin, static_cast<uint32_t>(kept)};
        choices_[kept] = &column->alias;
      } else {
        choices_[kept] = list.nodes + index;
      }
      __builtin_prefetch(choices_[kept], 0, 2);
      numbers_[kept++] = numbers_[place];
    }
    random = local;
    for (const Toss& toss : std::span(tosses_).first(weighted)) {
      // A branch on a coin would be mispredicted, and would stall the reads behind it.
      const std::array sides = {&toss.column->own, &toss.column->alias};
      choices_[toss.place] = sides[toss.coin >= toss.column->threshold ? 1 : 0];
    }
    size_ = kept;
    for (size_t place = 0; place < kept; ++place) {
      nodes_[place] = *choices_[place];
      arrived(nodes_[place]);
    }
  }

 private:
  struct Toss {
    const storage::AliasColumn* column;
    uint32_t coin;
    uint32_t place;
  };

  size_t size_ = 0;
  std::array<NodeId, kSize> nodes_;
  std::array<uint32_t, kSize> numbers_;
  std::array<const NodeId*, kSize> choices_;
  std::array<Toss, kSize> tosses_;
};

}  // namespace biwalk::query
