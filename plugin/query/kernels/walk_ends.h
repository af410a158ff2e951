// Walks whose lengths are drawn from the series, so that each ends at a node with the probability
// that is the node's score.
//
// Invariants: walks are independent, their number is fixed before the first, and the threads do not
// matter. A set of walks that a limit cut short is not used at all.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "plugin/query/kernels/approximation.h"
#include "plugin/query/model/risk_budget.h"
#include "plugin/query/model/series.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

struct WalkStart {
  NodeId node;
  uint32_t tag;  // the caller's
};

struct WalkEnd {
  NodeId node;
  NodeId previous;
  uint32_t tag;
  uint32_t step;
};

// Walks that begin after `step` steps, and take at least one more.
struct WalkGroup {
  size_t step = 0;
  std::vector<WalkStart> starts = {};
};

// The ends of the walks that were not lost, in pieces. With `stale_only`, a walk is also lost
// unless its first edge is one that PageRankSolver reads stale.
std::optional<std::vector<std::vector<WalkEnd>>> run_walks(QueryContext& context,
                                                           const Series& series,
                                                           std::span<const WalkGroup> groups,
                                                           uint64_t seed, bool stale_only = false);

// Starts for the residuals, tagged 1 if negative. The residuals are laid end to end and cut into
// strata that each carry `each` of the series, and one point is drawn from each stratum.
struct StratifiedStarts {
  StratifiedStarts(QueryContext& context, const Series& series, const Approximation& approximation,
                   double each, uint64_t seed);

  std::vector<WalkGroup> groups;
  uint64_t strata = 0;  // the last of a chunk is partly empty, so there are fewer starts
  uint64_t starts = 0;
};

// Chernoff's bounds on the expectation of a count of independent events, from the count. Each end
// fails with probability at most exp(-log_inverse_risk).
Estimate count_bounds(double count, double log_inverse_risk);
// With this, the bounds on so many counts all hold but for `risk`, if each of `walks` adds to at
// most one of them. There may be infinitely many.
double log_inverse_risk_of_counts(RiskBudget risk, double counts, double walks);

}  // namespace biwalk::query
