// The reverse half of the estimator: the paper's REVERSE-PUSH, level by level.
//
// Whatever is pushed, for every source s and length l the paper's invariant holds:
//   P^l(s, target) = settled_l(s) + sum over k of <P^k(s, .), residual_(l-k)>.
// PageRank has one level, into which a push feeds back, damped.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "plugin/query/model/kernel_options.h"
#include "plugin/query/model/rounding.h"
#include "plugin/query/model/series.h"
#include "plugin/query/runtime/layered_sparse_vector.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

struct PushResult {
  Effort effort;
  bool throttled = false;  // the soft cost held it back
  bool capped = false;     // a limit ended it
  double worth = 0;        // the largest that is left
  // At each step from `first_step` on, the most that a walk can score there, for the series' sum.
  std::vector<double> step_bounds;
  std::vector<double> level_maxima;  // the largest residual of each level
  Rounding rounding;                 // of every value, and of a sum over what was settled
};

// Gets (level, nodes, values) of what is settled at the start of the path. Nodes can come again.
using SettledSink = std::function<void(size_t, std::span<const NodeId>, std::span<const double>)>;

// Leaves the residuals in `residuals`, which is cleared first, in layers marked with `column`.
PushResult reverse_push(const QueryContext& context, MarkovChain& chain, const Series& series,
                        const NodeSet& target, const PushRule& rule, uint32_t column,
                        LayeredSparseVector& residuals, const SettledSink& settle);

}  // namespace biwalk::query
