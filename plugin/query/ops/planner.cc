#include "plugin/query/ops/planner.h"

#include <algorithm>
#include <cmath>

#include "biwalk/error.h"
#include "plugin/query/bidirectional/estimator.h"
#include "plugin/query/exact/power_iteration.h"
#include "plugin/query/exact/solver.h"

namespace biwalk::query {

Answers answer(QueryContext& context, const Measure& measure, const Accuracy& accuracy,
               const RiskBudget& risk, std::span<const NodeSet> sources,
               std::span<const NodeSet> targets, bool by_step) {
  if (std::ranges::any_of(sources, &NodeSet::empty)) require_listable(context.shape());
  const double heaviest = heaviest_weight(targets);
  const Problem problem(measure, accuracy, context.shape(), by_step, heaviest);
  if (sources.empty() || targets.empty()) return {problem, sources.size(), targets.size()};
  if (problem.method == Method::kExact || problem.method == Method::kPush ||
      problem.method == Method::kSweeps) {
    return solve(context, problem, sources, targets);
  }

  const auto pairs = static_cast<double>(sources.size() * targets.size());
  const auto ends = static_cast<double>(sources.size() + targets.size());
  const double least_local_cost =
      (10'000 + 2500 * (problem.series.absorbing() ? pairs : ends) + 20 * pairs) *
      (problem.series.memoryless() ? std::max(4.0, 0.6 / (1 - measure.damping)) : 1);  // long walks
  const double allowance = local_allowance(
      context, problem, solving_cost(context, problem, sources.size(), targets.size()),
      least_local_cost);
  if (allowance > 0) {
    if (auto answers = estimate(context, problem, risk, sources, targets, allowance)) {
      return std::move(*answers);
    }
  }
  Accuracy exact = accuracy;
  exact.method = Method::kExact;
  return solve(context, Problem(measure, exact, context.shape(), by_step, heaviest), sources,
               targets);
}

// Giving up at a little under the cost of solving keeps the total within twice the better method.
double local_allowance(const QueryContext& context, const Problem& problem, double solving_cost,
                       double least_local_cost) {
  const bool can_solve = problem.method == Method::kAuto && context.shape().finite &&
                         iteration_fits(context) && context.affords(3 * solving_cost);
  if (!can_solve) return INFINITY;
  return solving_cost <= least_local_cost ? 0 : 0.8 * solving_cost;
}

Score as_score(const Measure& measure, const Outcome& outcome) {
  Estimate estimate = outcome;
  if (measure.kind == Measure::Kind::kHittingTime) {
    const double steps = measure.steps.value_or(0);
    const auto turn = [&](double saved, double nudge) {
      return std::clamp((steps - saved) * (saved == 0 ? 1 : nudge), std::min(steps, 1.0), steps);
    };
    estimate = {turn(outcome.value, 1), turn(outcome.upper, 1 - 2 * kRounding),
                turn(outcome.lower, 1 + 4 * kRounding)};
  }
  return {estimate, outcome.converged};
}

void require_listable(const storage::GraphShape& shape) {
  if (!shape.finite) {
    throw Error(ErrorCode::kBadRequest,
                "the states of an unbounded chain cannot be listed; give a `source`");
  }
  if (shape.node_count == 0) throw Error(ErrorCode::kBadRequest, "the graph has no nodes yet");
}

}  // namespace biwalk::query
