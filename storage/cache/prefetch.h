#pragma once

#include <algorithm>

#include "storage/cache/edge_list.h"

namespace biwalk::storage {

// Into the second-level cache, to which more reads can be under way than to the first.
inline void prefetch(const void* address) {
  __builtin_prefetch(address, 0, 2);
  asm volatile("");  // or GCC drops the calls of a function that does nothing else
}

// For a loop that reads these lists in turn, and has come to the one at `place`. The processor
// follows a long list by itself.
inline void prefetch_for(std::span<const EdgeList> lists, size_t place) {
  constexpr size_t kListsAhead = 4;
  constexpr uint32_t kFirstEdges = 128;
  constexpr size_t kWeightsPerLine = 8;
  for (const EdgeList& list : lists.first(place == 0 ? lists.size() : 0)) prefetch(list.nodes);
  if (place + kListsAhead >= lists.size()) return;
  const EdgeList& list = lists[place + kListsAhead];
  for (size_t edge = 0; edge < std::min(list.size, kFirstEdges); edge += kWeightsPerLine) {
    prefetch(list.nodes + edge);
    if (list.weighted) prefetch(list.weights() + edge);
  }
}

}  // namespace biwalk::storage
