// The walks of one trial, counted by the nodes at which they end, and the bounds that counts give.
#pragma once

#include <optional>

#include "plugin/query/kernels/walk_ends.h"
#include "plugin/query/model/problem.h"
#include "plugin/query/runtime/layered_sparse_vector.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {

// A sum, from what is known of it and from bounds on what the positive and the negative residuals
// add to it.
Estimate bounded_sum(const Problem& problem, const Approximation& approximation, double known,
                     Estimate plus, Estimate minus);

class CountedWalks {
 public:
  // Draws the starts of about so many.
  CountedWalks(QueryContext& context, const Problem& problem, const Approximation& approximation,
               double walks, uint64_t seed);
  // False if a limit ended them.
  bool run();

  double each() const { return each_; }  // the weight of the series that one stands for
  uint64_t strata() const { return drawn_.strata; }
  // The counts of their ends, in a layer for each sign.
  const LayeredSparseVector& ends() const { return *ends_; }
  // Those of the nodes one step before: PageRank's in one layer, and others' in one for each step.
  // The first call makes them.
  const LayeredSparseVector& before_ends();

  // In the units of the sum, from the walks' total score if none can be above `range`.
  Estimate walked_part(const Estimate& scores, double range = 1) const;
  // From the counts of each sign. Each of their ends fails with probability exp(-log_inverse_risk).
  Estimate sum_of(double known, double plus, double minus, double log_inverse_risk) const;
  // The normalizer for restarts, which is the sum over all nodes, with the same risk at each end.
  Estimate normalizer(double log_inverse_risk) const;

 private:
  // Counts `place(end)`, a layer's level and a node, for every walk. Returns each layer's total.
  template <class Place>
  std::vector<double> count(LayeredSparseVector& counts, const Place& place) const;

  QueryContext& context_;
  const Problem& problem_;
  const Approximation& approximation_;
  const uint64_t seed_;
  const double each_;
  const StratifiedStarts drawn_;
  double skew_ = 0;

  std::vector<std::vector<WalkEnd>> walked_;
  std::vector<double> by_sign_;
  const Borrowed<LayeredSparseVector> ends_;
  std::optional<Borrowed<LayeredSparseVector>> before_ends_;
};

}  // namespace biwalk::query
