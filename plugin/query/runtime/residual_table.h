// The state of a push that needs no count of steps: each node's residual, the round of nodes that
// are being pushed, and a copy of each list that has been pushed.
//
// All of it goes by the nodes' numbers in the order reached, so it is as compact as the part of the
// graph that the push has explored, and a node that is pushed again needs no look-up.
//
// Invariant: a node whose residual is above the threshold times its `edges` waits in this round or
// is in a list that this round has pushed, unless it was dequeued and not pushed.
#pragma once

#include <memory_resource>
#include <span>
#include <utility>

#include "plugin/query/model/markov_chain.h"
#include "plugin/query/runtime/branchless.h"
#include "plugin/query/runtime/list_sizes.h"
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

  // A node that is reached is taken to have `assumed_edges`, or what `sizes` says if there are any,
  // until that is corrected.
  void begin(NodeId id_bound, float assumed_edges, const ListSizes* sizes,
             const NodeSet& residuals);
  // Begins a round.
  void set_threshold(double threshold);
  // The next numbers of this round, up to kBatch and perhaps none. The view lasts until the next
  // call. A round is all the nodes that were above the threshold when it began, in order. To find
  // them, it looks along the last round's lists if there are over `scans_per_edge` nodes for each
  // of their edges, and else at every node. `scans_per_edge` must be at least 1, or the nodes found
  // along the lists might not fit.
  std::span<const uint32_t> dequeue(size_t scans_per_edge);
  bool has_queued() const { return dequeued_ < round_size_ || taken_count_ > 0; }

  // Corrects the edges of the node at this place in the last batch. Returns 1 if it would have been
  // in the round with them too, and else 0. So a push goes the same way whether a node's edges are
  // known from the start, or taken to be fewer.
  size_t belongs_in_round(size_t place, float edges) {
    edges_[round_[batch_start_ + place]] = edges;
    return is_less(threshold_ * edges, round_residuals_[batch_start_ + place]);
  }
  // Both give 1 or 0.
  size_t was_pushed(uint32_t number) const { return is_less(0U, places_[number]); }
  size_t has_list(uint32_t number) const { return list(number).nodes != nullptr ? 1 : 0; }
  const EdgeList& list(uint32_t number) const { return pushed_[places_[number]].list; }
  void drop_lists();

  // Returns the residual of a node that was dequeued, which from now on counts as pushed.
  double take(uint32_t number) {
    uint32_t& place = places_[number];
    if (place == 0) pushed_[place = static_cast<uint32_t>(++pushed_count_)] = {};
    taken_[taken_count_++] = place;
    pushed_[place].amount += residuals_[number];
    return std::exchange(residuals_[number], 0);
  }
  // Adds amount * weight to every neighbour in one of the copies.
  void add(const EdgeList list, double amount) {
    double* const residuals = residuals_.data();
    round_edges_ += list.size;
    if (list.weighted) {
      for (size_t edge = 0; edge < list.size; ++edge) {
        residuals[list.nodes[edge]] += amount * list.weights()[edge];
      }
    } else {
      for (size_t edge = 0; edge < list.size; ++edge) residuals[list.nodes[edge]] += amount;
    }
  }
  // The same for the graph's own list of a node that was taken, which it copies on the way.
  void add_and_copy(uint32_t number, const EdgeList& list, double amount) {
    const size_t bytes = sizeof(uint64_t) * storage::list_words(list.size, list.weighted, false);
    list_bytes_ += bytes;
    round_edges_ += list.size;
    auto* const numbers = static_cast<uint32_t*>(lists_.allocate(bytes, alignof(uint64_t)));
    storage::copy_weights(list, numbers, pushed_[places_[number]].list);
    double* const residuals = residuals_.data();
    if (list.weighted) {
      numbering_.assign({list.nodes, list.size},
                        [=, weights = list.weights()](size_t edge, uint32_t end) {
                          residuals[numbers[edge] = end] += amount * weights[edge];
                        });
    } else {
      numbering_.assign({list.nodes, list.size}, [=](size_t edge, uint32_t end) {
        residuals[numbers[edge] = end] += amount;
      });
    }
  }

  const NodeNumbering& numbering() const { return numbering_; }
  std::span<const NodeId> nodes() const { return numbering_.nodes(); }
  std::span<const double> residuals() const { return {&residuals_[1], nodes().size()}; }
  size_t pushed_count() const { return pushed_count_; }
  // Both are 0 for the number 0.
  double residual(uint32_t number) const { return residuals_[number]; }
  double pushed(uint32_t number) const { return pushed_[places_[number]].amount; }
  double total_residual() const;
  double total_pushed() const;

 private:
  struct Pushed {
    double amount;
    EdgeList list;  // of numbers
  };

  void begin_round(bool scans);
  // Both write the nodes that are above the threshold to `round_`, and return how many they are.
  size_t scan_nodes();
  size_t scan_lists();

  NodeNumbering numbering_;
  // By number. Beyond the last, residuals and places are 0.
  storage::MappedArray<double> residuals_;
  storage::MappedArray<float> edges_;
  storage::MappedArray<uint32_t> places_;  // in `pushed_`, or 0
  size_t with_edges_ = 0;  // a node gets them at the first round after it is reached
  float assumed_edges_ = 1;
  const ListSizes* sizes_ = nullptr;
  double threshold_ = 0;

  storage::MappedArray<Pushed> pushed_;
  size_t pushed_count_ = 0;
  storage::MappedArray<std::byte> first_lists_;
  std::pmr::monotonic_buffer_resource lists_;
  size_t list_bytes_ = 0;

  storage::MappedArray<uint32_t> round_;
  storage::MappedArray<double> round_residuals_;  // when it began
  size_t round_size_ = 0;
  size_t batch_start_ = 0;
  size_t dequeued_ = 0;
  storage::MappedArray<uint32_t> taken_;  // the places of what it has pushed
  size_t taken_count_ = 0;
  size_t round_edges_ = 0;
  bool dropped_lists_ = false;  // in this round
};

}  // namespace biwalk::query
