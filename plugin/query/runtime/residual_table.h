// The state of a push that needs no count of steps: each node's residual, a queue of those that are
// above the threshold, and a copy of each list that has been pushed.
//
// All of it goes by the nodes' numbers in the order reached, so it is as compact as the part of the
// graph that the push has explored, and a node that is pushed again needs no look-up.
//
// Invariant: a node whose residual is above the threshold times its `edges` is in the queue, once,
// or will be found by the next scan, unless it was taken from there and not pushed.
#pragma once

#include <memory_resource>
#include <span>
#include <utility>

#include "plugin/query/model/markov_chain.h"
#include "plugin/query/runtime/branchless.h"
#include "plugin/query/runtime/node_numbering.h"

namespace biwalk::query {

class ResidualTable {
 public:
  // About the most that an edge adds: its copy, and a new node in a hash table.
  static constexpr size_t kBytesPerEdge = 112;

  ResidualTable(size_t capacity, bool huge_pages);
  size_t capacity() const { return numbering_.capacity(); }
  size_t bytes() const;  // without the copies of lists
  size_t list_bytes() const { return list_bytes_; }
  void tidy();

  // A node that is reached is taken to have `assumed_edges`, until that is corrected.
  void begin(NodeId id_bound, float assumed_edges, const NodeSet& residuals);
  // Queues afresh. Returns the largest residual.
  double set_threshold(double threshold);
  // The next numbers in the queue, up to kBatch and perhaps none. The view lasts until the next
  // call. The queue is taken in rounds. A round that holds more than 1 / `scans_per_queued` of the
  // nodes queues nothing, and a scan finds the next round.
  std::span<uint32_t> dequeue(size_t scans_per_queued);
  bool has_queued() const { return !waiting_.empty() || later_count_ > 0 || scans_; }

  // Corrects the edges of a node that was taken from the queue. Returns 1 if it is still above the
  // threshold, and else 0.
  size_t stays_above(uint32_t number, float edges) {
    cells_[number].edges = edges;
    return is_less(threshold_ * edges, cells_[number].residual);
  }
  // Both give 1 or 0.
  size_t was_pushed(uint32_t number) const { return is_less(0U, cells_[number].pushed); }
  size_t has_list(uint32_t number) const { return list(number).nodes != nullptr ? 1 : 0; }
  const EdgeList& list(uint32_t number) const { return pushed_[cells_[number].pushed].list; }
  void copy_lists(std::span<const uint32_t> numbers, std::span<const EdgeList> lists);
  void drop_lists();

  // Returns the residual of a node with a list, which from now on counts as pushed.
  double take(uint32_t number) {
    Cell& cell = cells_[number];
    pushed_[cell.pushed].amount += cell.residual;
    return std::exchange(cell.residual, 0);
  }
  // Adds amount * weight to every neighbour in one of the copies.
  void add(const EdgeList& list, double amount) {
    if (scans_) {
      list.weighted ? add_along<true, false>(list, amount) : add_along<false, false>(list, amount);
    } else {
      list.weighted ? add_along<true, true>(list, amount) : add_along<false, true>(list, amount);
    }
  }

  const NodeNumbering& numbering() const { return numbering_; }
  std::span<const NodeId> nodes() const { return numbering_.nodes(); }
  size_t pushed_count() const { return pushed_count_; }
  // Both are 0 for the number 0.
  double residual(uint32_t number) const { return cells_[number].residual; }
  double pushed(uint32_t number) const { return pushed_[cells_[number].pushed].amount; }
  double total_residual() const;
  double total_pushed() const;

 private:
  struct Cell {
    double residual;
    float edges;
    uint32_t pushed;  // its place in `pushed_`, or 0
  };

  struct Pushed {
    double amount;
    EdgeList list;  // of numbers
  };

  // It has no branch on whether a node passes the threshold, which would be mispredicted.
  template <bool kWeighted, bool kQueues>
  void add_along(const EdgeList list, double amount) {
    Cell* const cells = cells_.data();
    uint32_t* const later = later_.data();
    size_t count = later_count_;
    const double threshold = threshold_;
    for (size_t edge = 0; edge < list.size; ++edge) {
      const uint32_t number = list.nodes[edge];
      const double bar = threshold * cells[number].edges;
      const double before = cells[number].residual;
      const double after = before + (kWeighted ? amount * list.weights()[edge] : amount);
      cells[number].residual = after;
      if (!kQueues) continue;
      later[count] = number;
      count += is_less(bar, after) - is_less(bar, before);
    }
    later_count_ = count;
  }
  void add_cells(size_t known);

  NodeNumbering numbering_;
  storage::MappedArray<Cell> cells_;
  storage::MappedArray<Pushed> pushed_;
  size_t pushed_count_ = 0;
  storage::MappedArray<std::byte> first_lists_;
  std::pmr::monotonic_buffer_resource lists_;
  size_t list_bytes_ = 0;
  float assumed_edges_ = 1;
  double threshold_ = 0;

  // The queue is what is `waiting_` in `sooner_`, and then `later_`.
  storage::MappedArray<uint32_t> sooner_;
  storage::MappedArray<uint32_t> later_;
  std::span<uint32_t> waiting_;
  size_t later_count_ = 0;
  bool scans_ = false;  // after this round
};

}  // namespace biwalk::query
