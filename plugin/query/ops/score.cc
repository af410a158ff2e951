#include <algorithm>
#include <cmath>

#include "plugin/query/pair/answer.h"
#include "plugin/query/query.h"

namespace biwalk::query {
namespace {

// A long-run share is one over the mean time between visits, so a lower bound on that time gives an
// upper bound on it. A visit can come at any position of the path, and the quickest return counts.
// Only that position's interval has to hold, so the positions need not split the risk.
double bound_by_return_time(QueryContext& context, Measure measure, Accuracy accuracy,
                            const RiskBudget& risk, const WeightedNode& target) {
  if (context.expired()) return target.weight;
  measure.kind = Measure::Kind::kHittingTime;
  // The time is at least 1, so this already makes the bound good to epsilon.
  accuracy.delta = std::max(accuracy.delta.value_or(0), accuracy.epsilon / 2);
  const NodeSet node{{target.node, 1}};
  double soonest = INFINITY;
  context.run_parts(context.period(), 0, [&](size_t, QueryContext& own) {
    const Answers answers = answer(own, measure, accuracy, risk, {&node, 1}, {&node, 1});
    soonest = std::min(soonest, as_score(measure, answers.outcomes.front()).lower);
    own.chain().rotate();
  });
  return target.weight * std::min(1.0, (1 + 4 * kRounding) / std::max(soonest, 1.0));
}

Scores score_pairs(QueryContext& context, const Measure& measure, const Accuracy& accuracy,
                   const RiskBudget& risk, std::span<const NodeSet> sources,
                   std::span<const NodeSet> targets, bool by_step) {
  Answers answers = answer(context, measure, accuracy, risk, sources, targets, by_step);
  Scores scores{{}, {.method = answers.method}};
  scores.results.reserve(sources.size() * targets.size());
  for (size_t source = 0; source < sources.size(); ++source) {
    for (size_t target = 0; target < targets.size(); ++target) {
      const auto outcomes = answers.of(source, target);
      Score& score = scores.results.emplace_back(as_score(measure, outcomes.back()));
      score.by_step.assign(outcomes.begin(), outcomes.end() - 1);
      score.converged = std::ranges::all_of(outcomes, &Outcome::converged);
    }
  }
  return scores;
}

Scores score_stationary(QueryContext& context, const Measure& measure, const Accuracy& accuracy,
                        std::span<const NodeSet> sources, std::span<const NodeSet> targets) {
  enum Part { kWhole, kHalfway, kReturns, kParts };
  const RiskBudget risk = RiskBudget(accuracy).split(int{kParts});
  Measure half = measure;
  half.steps = measure.steps.value_or(0) / 2;
  Scores scores;
  Scores halfway;
  std::vector<std::optional<double>> at_most(targets.size());
  context.run_parts(kParts, 0, [&](size_t part, QueryContext& own) {
    if (part == kWhole) scores = score_pairs(own, measure, accuracy, risk, sources, targets, false);
    if (part == kHalfway) halfway = score_pairs(own, half, accuracy, risk, sources, targets, false);
    if (part != kReturns) return;
    own.run_parts(targets.size(), 0, [&](size_t target, QueryContext& single) {
      if (targets[target].size() != 1) return;
      at_most[target] =
          bound_by_return_time(single, measure, accuracy, risk, targets[target].front());
    });
  });
  for (size_t pair = 0; pair < scores.results.size(); ++pair) {
    Score& score = scores.results[pair];
    score.halfway = halfway.results[pair];
    score.converged = score.converged && halfway.results[pair].converged;
    score.at_most = at_most[pair % targets.size()];
  }
  return scores;
}

}  // namespace

Scores score(const Setting& setting, std::span<const NodeSet> sources,
             std::span<const NodeSet> targets, bool by_step) {
  const Measure& measure = setting.measure;
  QueryContext context(setting, dead_end_rule(measure));
  Scores scores = measure.kind == Measure::Kind::kStationary
                      ? score_stationary(context, measure, setting.accuracy, sources, targets)
                      : score_pairs(context, measure, setting.accuracy,
                                    RiskBudget(setting.accuracy), sources, targets, by_step);
  scores.report =
      context.report(scores.report.method, std::ranges::all_of(scores.results, &Score::converged));
  return scores;
}

}  // namespace biwalk::query
