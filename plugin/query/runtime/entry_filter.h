#pragma once

#include <bit>

#include "plugin/query/runtime/layered_sparse_vector.h"

namespace biwalk::query {

// Rules out most nodes that have no entry above 0, by one bit that stays in the processor's cache.
class EntryFilter {
 public:
  EntryFilter() = default;
  explicit EntryFilter(const LayeredSparseVector& vector)
      : mask_(std::bit_ceil(std::min(vector.size() / 3, vector.capacity() / 64) + 1) - 1),
        words_(mask_ + 1) {
    const auto nodes = vector.nodes();
    const auto entries = vector.entries();
    for (size_t place = 0; place < nodes.size(); ++place) {
      const uint64_t bit = entries[place].value != 0 ? 1 : 0;
      words_[nodes[place] / 64 & mask_] |= bit << nodes[place] % 64;
    }
  }

  bool may_hold(NodeId node) const { return (words_[node / 64 & mask_] >> node % 64 & 1) != 0; }

 private:
  size_t mask_ = 0;
  std::vector<uint64_t> words_ = {0};
};

}  // namespace biwalk::query
