#pragma once

#include "storage/cache/packed_block.h"

namespace biwalk::query {

// Which turn of a Gauss-Seidel sweep a node is in. Pages take turns, so that most edges lead to
// another turn. On a graph that outgrows the processor's caches it is runs of pages, which stream
// better from memory.
class Colouring {
 public:
  static constexpr size_t kColours = 8;

  explicit Colouring(storage::NodeId id_bound) : shift_(id_bound < kLargeGraph ? 9 : 13) {}

  size_t of(storage::NodeId node) const { return (node >> shift_) % kColours; }
  // Whether a forward sweep reads the old value of `tail` when it sums for `head`.
  bool reads_stale(storage::NodeId tail, storage::NodeId head) const {
    return of(tail) >= of(head);
  }

 private:
  static_assert(storage::kPageNodes == 1 << 9);
  static constexpr storage::NodeId kLargeGraph = 1 << 19;

  int shift_;
};

}  // namespace biwalk::query
