// The sizes of the lists that the pushes of a request have read so far. Any thread may use it.
//
// A size takes one byte, so that those of a whole graph stay in the processor's cache.
#pragma once

#include <algorithm>
#include <atomic>

#include "storage/cache/mapped_array.h"
#include "storage/graph.h"

namespace biwalk::query {

class ListSizes {
 public:
  explicit ListSizes(storage::NodeId id_bound) : above_one_(id_bound) {}

  // Writes a lower bound on each node's edges. As in a push, a dead end counts as having one.
  void read(std::span<const storage::NodeId> nodes, float* edges) const {
    const std::atomic<uint8_t>* const above_one = above_one_.data();
    for (const storage::NodeId node : nodes) {
      *edges++ = static_cast<float>(1 + above_one[node].load(std::memory_order_relaxed));
    }
  }

  // `edges` is at least 1.
  void note(storage::NodeId node, uint32_t edges) {
    const auto above_one = static_cast<uint8_t>(std::min<uint32_t>(edges - 1, UINT8_MAX));
    // Storing it again would take the cache line away from the other threads.
    if (above_one_[node].load(std::memory_order_relaxed) != above_one) {
      above_one_[node].store(above_one, std::memory_order_relaxed);
    }
  }

 private:
  storage::MappedArray<std::atomic<uint8_t>> above_one_;
};

}  // namespace biwalk::query
