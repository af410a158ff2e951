#include "plugin/query/pair/answer.h"

#include <algorithm>
#include <cmath>

#include "biwalk/error.h"
#include "plugin/query/pair/estimator.h"
#include "plugin/query/pair/iterated_pairs.h"
#include "plugin/query/plan/method.h"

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
    return iterate_pairs(context, problem, sources, targets);
  }

  const double allowance =
      plan::estimating_allowance(context.plan_input(), problem, {sources.size(), targets.size()});
  if (allowance > 0) {
    if (auto answers = estimate(context, problem, risk, sources, targets, allowance)) {
      return std::move(*answers);
    }
  }
  Accuracy exact = accuracy;
  exact.method = Method::kExact;
  return iterate_pairs(context, Problem(measure, exact, context.shape(), by_step, heaviest),
                       sources, targets);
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
