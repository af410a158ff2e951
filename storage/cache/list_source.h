// What the cache needs from the store behind it, and what it must be told after a write.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "biwalk/edit.h"
#include "storage/cache/packed_block.h"

namespace biwalk::storage {

using TypeId = uint32_t;

// Which edges make up a node's list.
struct Selection {
  std::vector<TypeId> types;              // ascending and distinct
  Direction direction = Direction::kOut;  // always kOut in an undirected store

  auto operator<=>(const Selection&) const = default;
};

// One stored list that a write changed.
struct ListChange {
  NodeId node = 0;
  TypeId type = 0;
  Direction direction = Direction::kOut;  // kOut or kIn
  double out_weight = 0;                  // for kOut: the new total, just as its page now holds it
};

// One version of the stored lists. Any thread may call it. A failure throws `storage`.
class ListSource {
 public:
  // Gets a list's place in the request, its neighbours, and its weights (none if all are 1).
  using Receiver = std::function<void(size_t, std::span<const NodeId>, std::span<const double>)>;

  virtual ~ListSource() = default;

  // Calls `receive` once for each of `nodes`, which ascend, in order and for empty lists too.
  // The stored lists of a selection are joined by type, out before in, each by ascending
  // neighbour: always in that order, since seeded walks depend on it. With kBoth a self-loop
  // appears once.
  virtual void read_lists(const Selection& selection, std::span<const NodeId> nodes,
                          const Receiver& receive) const = 0;

  // Writes the total weight of the selected list of every id in `pages`, which ascend:
  // kPageNodes values a page, 0 where there is no list.
  virtual void read_totals(const Selection& selection, std::span<const uint32_t> pages,
                           std::span<double> totals) const = 0;

  // The ids that were handed out and name no node now, ascending.
  virtual std::span<const NodeId> unused_ids() const = 0;
};

}  // namespace biwalk::storage
