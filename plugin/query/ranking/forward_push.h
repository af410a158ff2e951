// The forward push of Andersen, Chung and Lang: moves on the chances that are largest for each
// edge. PageRank needs no count of steps, so its push goes on from where it stopped. Any other
// series is pushed step by step (Kloster and Gleich), from the start each time.
//
// Invariant: that of Approximation, with no negative residual.
#pragma once

#include <optional>
#include <vector>

#include "plugin/query/model/series.h"
#include "plugin/query/ranking/approximation.h"
#include "plugin/query/runtime/layered_sparse_vector.h"
#include "plugin/query/runtime/query_context.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {

class ForwardPush {
 public:
  // The chances of `source` add up to 1. It must outlive this.
  ForwardPush(QueryContext& context, const Series& series, const NodeSet& source);

  // Pushes until it has cost about `budget`, using at most `max_edges` of the work that is left.
  void advance(double budget, uint64_t max_edges);
  // Whether a limit keeps it from going further.
  bool capped() const { return capped_; }
  // Valid until the next `advance`.
  Approximation approximation() const;

  struct Pushed {
    std::vector<NodeId> nodes;  // that have moved a chance on, in the order reached
    double beyond = 0;          // the residual at all the others
  };
  // Only for PageRank on a path of one step.
  Pushed pushed() const;

 private:
  void begin();
  void advance_in_place(double budget);
  void advance_by_steps(double budget);
  // Moves the chances at `places_` along their edges into the open layer, where they are above
  // `threshold` for each edge. Calls `moved(place, chance)` for those, and then leaves 0 behind.
  template <class Moved>
  void push_batch(uint32_t phase, double threshold, double factor, double max_cost,
                  const Moved& moved);

  QueryContext& context_;
  const Series& series_;
  const NodeSet& source_;
  const bool in_place_;
  const float typical_size_;  // stands in for the length of a list that has not been read

  // In place, one layer, with what each node has pushed as its note. Else a layer for each step.
  const Borrowed<LayeredSparseVector> residuals_;
  std::optional<Borrowed<LayeredSparseVector>> sums_;  // what is known, unless in place
  std::vector<size_t> layer_ends_;
  std::vector<float> sizes_;  // of the lists, by entry
  double threshold_ = 0;
  size_t cursor_ = 0;
  double cost_ = 0;
  uint64_t max_edges_ = 0;
  bool capped_ = false;

  Effort effort_;
  double greatest_total_ = 1;
  std::vector<uint32_t> places_;
  std::vector<NodeId> batch_;
  std::vector<EdgeList> lists_;
  std::vector<double> amounts_;
};

}  // namespace biwalk::query
