// What a reverse push knows, with certainty, of the sums from every source at once.
#pragma once

#include <memory>

#include "plugin/query/kernels/reverse_push.h"
#include "plugin/query/plan/sources.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {

// Invariant, within `rounding`: a source's sum is its entry in `found`, or 0, plus at most
// `residual_bound` and the series' cut. For PageRank that is at most `residual_bound` times its
// normalizer for restarts, since the residuals reach it only through walks that are not lost.
struct PushedSums {
  PushedSums(QueryContext& context, const Series& series, const NodeSet& target, double threshold,
             double max_cost);

  const Borrowed<LayeredSparseVector> found;
  PushResult push;
  double residual_bound = 0;
  Rounding rounding;
};

// Every source's normalizer for PageRank's restarts, by a push from the dead ends. Where those are
// few, it takes the place of walks from every candidate, or of a second solve.
class PushedNormalizers {
 public:
  // Null unless that gets within the plan's error for about its cost.
  static std::unique_ptr<PushedNormalizers> find(QueryContext& context, const Series& series,
                                                 const plan::DeadEndPush& push);
  PushedNormalizers(QueryContext& context, const Series& series, const NodeSet& dead_ends,
                    double error, double max_cost);

  // The nodes whose normalizer is taken to be below 1.
  std::span<const NodeId> nodes() const { return at_dead_ends_.found->nodes(); }
  double of(NodeId node) const;
  // A quotient by `of` is within this share of the one by the true normalizer.
  double error() const { return error_; }

 private:
  const double least_;
  const double loss_per_score_;
  const PushedSums at_dead_ends_;
  double error_;
};

}  // namespace biwalk::query
