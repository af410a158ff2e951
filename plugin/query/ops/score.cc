#include <algorithm>
#include <array>
#include <cmath>

#include "biwalk/error.h"
#include "plugin/query/pair/answer.h"
#include "plugin/query/query.h"
#include "plugin/query/ranking/degree_factors.h"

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

// The nodes that have an edge for the first step. Empty, which is the uniform source, if all do.
NodeSet nodes_with_a_step(QueryContext& context) {
  require_listable(context.shape());
  if (context.shape().node_count * sizeof(WeightedNode) > context.max_bytes() / 4) {
    throw Error(ErrorCode::kTooLarge, "`skip_dead_ends` needs more memory than a query may use");
  }
  const std::vector<NodeId> all = context.chain().all_nodes();
  NodeSet starts;
  std::array<double, kBatch> totals;
  in_batches(all.size(), [&](size_t first, size_t count) {
    if (first >= QueryContext::kRange && context.expired()) context.blame_any_limit();
    context.chain().graph(0).out_weights(std::span(all).subspan(first, count),
                                         std::span(totals).first(count));
    for (size_t row = 0; row < count; ++row) {
      if (totals[row] > 0) starts.push_back({all[first + row], 1});
    }
    return true;
  });
  if (starts.empty()) {
    throw Error(ErrorCode::kBadRequest,
                "no node has an edge for the first step, so `skip_dead_ends` leaves none");
  }
  return starts.size() == all.size() ? NodeSet() : starts;
}

}  // namespace

double divide_by_degrees(Setting& setting, std::span<NodeSet> targets, double power) {
  if (power == 0) return 0;
  const storage::GraphShape shape = setting.path.front()->shape();
  if (!shape.finite) {
    throw Error(ErrorCode::kBadRequest, "`degree_power` needs a graph whose nodes can be listed");
  }
  const Degrees reader(setting.path);
  std::vector<double> degrees;
  double largest = 0;
  for (NodeSet& target : targets) {
    degrees.resize(target.size());
    reader.read(ids_of(target), degrees.data());
    for (size_t place = 0; place < target.size(); ++place) {
      const double factor = std::pow(degrees[place] > 0 ? degrees[place] : 1, -power);
      const double weight = target[place].weight *= factor;
      if (!(weight > kUnderflowing && weight < 1 / kUnderflowing)) {
        throw Error(
            ErrorCode::kBadRequest,
            "a degree to this `degree_power` is beyond what a double holds; lower the power "
            "or bring the weights nearer to 1");
      }
      largest = std::max(largest, factor);
    }
  }
  if (!setting.accuracy.delta && largest > 0 && largest < 1) {
    setting.accuracy.delta = std::max(default_delta(shape) * largest, kUnderflowing);
  }
  const auto types = static_cast<double>(shape.multiplicity * setting.path.size());
  return kRounding * (8 + power * (8 + 4 * types));
}

Scores score(const Setting& setting, std::span<const NodeSet> sources,
             std::span<const NodeSet> targets, bool by_step, const ScoreOptions& options) {
  const Measure& measure = setting.measure;
  QueryContext context(setting, dead_end_rule(measure));
  const NodeSet starts = options.skip_dead_ends ? nodes_with_a_step(context) : NodeSet();
  if (options.skip_dead_ends) sources = {&starts, 1};
  Scores scores = measure.kind == Measure::Kind::kStationary
                      ? score_stationary(context, measure, setting.accuracy, sources, targets)
                      : score_pairs(context, measure, setting.accuracy,
                                    RiskBudget(setting.accuracy), sources, targets, by_step);
  scores.report =
      context.report(scores.report.method, std::ranges::all_of(scores.results, &Score::converged));
  return scores;
}

}  // namespace biwalk::query
