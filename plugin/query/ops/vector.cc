// Every node's score, by a push or by power iteration, with a certain bound on the sum of the
// errors.
#include <algorithm>
#include <cmath>

#include "plugin/query/iteration/power_iteration.h"
#include "plugin/query/kernels/forward_push.h"
#include "plugin/query/kernels/sort_by_value.h"
#include "plugin/query/pair/answer.h"
#include "plugin/query/plan/iteration.h"
#include "plugin/query/query.h"
#include "plugin/query/ranking/degree_factors.h"
#include "plugin/query/ranking/node_filter.h"

namespace biwalk::query {
namespace {

// Of the tolerance, for what the iteration may miss. The rest is for rounding. The second is for
// a tolerance so small that rounding takes more.
constexpr double kMissedShare = 0.9;
constexpr double kLeastMissedShare = 0.01;
// The most that a second, more careful solve can be expected to shrink the bound by.
constexpr double kMostGained = 100;

class VectorSolver {
 public:
  VectorSolver(QueryContext& context, const Setting& setting, const NodeSet& anchor,
               const VectorQuestion& question, const DegreeFactors& factors)
      : context_(context),
        anchor_(anchor),
        question_(question),
        factors_(factors),
        aim_(question.tolerance * (question.tolerance == VectorQuestion().tolerance
                                       ? unit_of_scores(setting.measure, heaviest_target(), factors)
                                       : 1)),
        heaviest_(factors_.largest() * heaviest_target()),
        problem_(setting.measure, {.delta = aim_ / spread() * kLeastMissedShare}, context.shape(),
                 false, heaviest_),
        series_(problem_.series),
        scale_(series_.scale() * heaviest_) {}

  // Where walks stay close, a push reaches the tolerance long before sweeps would. Nothing if it
  // falls behind. Like `solve`, it lists the nodes that were reached, or all.
  std::optional<ScoreVector> try_push(bool lists_all) {
    const double goal = kMissedShare * aim_ / scale_ / doubling();
    const plan::VectorPush plan(context_.plan_input(), series_, anchor_.size(), goal);
    if (question_.toward_anchor || context_.limits_work() || !plan.begins()) return std::nullopt;
    const NodeSet source = as_source(anchor_);
    const auto push = ForwardPush::make(context_, series_, source, plan::VectorPush::kGuess);
    Approximation pushed;
    double missed = 1;
    for (double budget = plan.first_budget();; budget = plan.next_budget(budget, missed)) {
      push->advance(budget, context_.work_left());
      pushed = push->approximation();
      missed = pushed.residual_mass / (problem_.restart ? pushed.total : 1);
      if (missed <= goal || context_.expired()) break;
      if (push->capped() || !plan.goes_on(budget, missed)) return std::nullopt;
    }
    // Scores add up to 1 unless a limit left much of them out.
    const double normalizer =
        problem_.restart ? pushed.total + (missed > goal ? pushed.residual_mass : 0) : 1;
    ScoreVector result{.nodes = lists_all ? context_.chain().all_nodes() : pushed.known.nodes()};
    result.values.reserve(result.nodes.size());
    double total = 0;
    for (const NodeId node : result.nodes) {
      total += result.values.emplace_back(pushed.known_at(node) * scale_ / normalizer *
                                          factors_.of(node));
    }
    const Rounding& rounding = pushed.rounding;
    const double absolute = rounding.widen({0, 0, pushed.residual_mass}, 0).upper / normalizer;
    result.within = bound_from_source(absolute, rounding.relative, total, result.nodes.size());
    return result.within <= question_.tolerance || missed > goal ? std::optional(std::move(result))
                                                                 : std::nullopt;
  }

  // Lists the nodes that were reached, or all.
  ScoreVector solve(double missed_share, bool few_roundings, bool lists_all) {
    const IterationGoal goal{.negligible = missed_share * aim_ / scale_,
                             .few_roundings = few_roundings};
    std::optional<SeriesSums> iterated;
    ScoreVector result{.within = question_.toward_anchor ? toward_target(goal, iterated)
                                                         : from_source(goal, iterated)};
    const SparseAccumulator* const values = &iterated->sums();
    const auto reached = values->nodes();
    result.nodes =
        lists_all ? context_.chain().all_nodes() : std::vector(reached.begin(), reached.end());
    result.values.resize(result.nodes.size());
    std::ranges::transform(result.nodes, result.values.begin(),
                           [data = values->data()](NodeId node) { return data[node]; });
    return result;
  }

 private:
  double heaviest_target() const {
    return question_.toward_anchor ? heaviest_weight({&anchor_, 1}) : 1;
  }

  // Forward an error is shared among the nodes; backward each can have all of it.
  double spread() const {
    return question_.toward_anchor ? static_cast<double>(context_.shape().node_count) : 1;
  }

  // With restarts the sums are divided by their own total, which can double their error.
  double doubling() const { return problem_.restart ? 2 : 1; }

  // What was `missed` may be at the node with the largest factor, but rounding is relative.
  double bound_from_source(double missed, double rounding, double total, size_t nodes) const {
    const double relative = rounding + factors_.rounding();
    const double error =
        doubling() * (missed * scale_ + relative * total) / std::max(1 - 2 * relative, 1e-9);
    return (problem_.restart ? std::min(error, 2.01 * scale_) : error) *
           (1 + kRounding * static_cast<double>(nodes));
  }

  // These two leave the scores in `iterated`, and return the bound.
  double from_source(IterationGoal goal, std::optional<SeriesSums>& iterated) {
    goal.negligible /= doubling();
    goal.of_the_total = problem_.restart;
    const IterationResult& result =
        iterated.emplace(context_, problem_, Flow::kForward, anchor_, goal).result();
    SparseAccumulator& values = iterated->sums();
    values.resume_listing();
    const double missed = result.missed(series_, 0);
    // Scores add up to 1 unless a limit left much of them out.
    const double normalizer =
        problem_.restart ? result.found_total / (1 - (result.interrupted ? missed : 0)) : 1;
    double total = 0;
    for (const NodeId node : values.nodes()) {
      total += values.data()[node] *= scale_ / normalizer * factors_.of(node);
    }
    return bound_from_source(result.around(0, missed, series_).upper / normalizer,
                             result.all_rounding(series_).relative, total, values.nodes().size());
  }

  double toward_target(IterationGoal goal, std::optional<SeriesSums>& iterated) {
    const double least_normalizer = problem_.restart ? series_.weight(0) : 1;
    const double allowed = goal.negligible * least_normalizer / (problem_.restart ? 2 : 1);
    goal.negligible = allowed / spread();
    IterationResult result =
        iterated.emplace(context_, problem_, Flow::kBackward, anchor_, goal).result();
    SparseAccumulator& values = iterated->sums();
    values.resume_listing();
    std::optional<SeriesSums> normalizers;
    IterationResult all;
    if (problem_.restart) {
      double sum = 0;
      for (const NodeId node : values.nodes()) sum += values[node];
      const double negligible = allowed * least_normalizer / std::max(sum, 1e-3);
      all = normalizers
                .emplace(context_, problem_, Flow::kBackward, NodeSet(), IterationGoal{negligible})
                .result();
    }
    const double relative = result.rounding.relative;
    const double missed = result.missed(series_, 0) * (1 + relative);
    const double missed_of_all = all.missed(series_, 0);
    double error = 0;
    // Most of a sum comes from its early steps, which have been through few of the roundings.
    if (!series_.memoryless() && question_.degree_power == 0) {
      error = result.rounding_of_steps * scale_ * (1.01 + 2 * relative);
      result.rounding.relative = 0;
    }
    const double unlisted = spread() - static_cast<double>(values.nodes().size());
    error += unlisted * result.around(0, missed, series_).upper / least_normalizer * scale_;
    for (const NodeId node : values.nodes()) {
      const Estimate sum = factors_.times(node, result.around(values[node], missed, series_));
      const Estimate normalizer =
          normalizers
              ? problem_.normalizer_from_total(
                    all.around(normalizers->sums()[node], missed_of_all, series_), missed_of_all)
              : Estimate{1, 1, 1};
      const Outcome score = problem_.conclude(sum, normalizer, 0, heaviest_);
      values.data()[node] = score.value;
      error += std::max(score.upper - score.value, score.value - score.lower);
    }
    return error * (1 + kRounding * (spread() + 8));
  }

  QueryContext& context_;
  const NodeSet& anchor_;
  const VectorQuestion& question_;
  const DegreeFactors& factors_;
  const double aim_;  // the tolerance, or the default in the unit of the scores
  const double heaviest_;
  const Problem problem_;
  const Series& series_;
  const double scale_;
};

// Keeps the rows whose place passes the test.
void keep_if(ScoreVector& scores, const auto& test) {
  size_t kept = 0;
  while (kept < scores.nodes.size() && test(kept)) ++kept;
  for (size_t place = kept + 1; place < scores.nodes.size(); ++place) {
    if (!test(place)) continue;
    scores.nodes[kept] = scores.nodes[place];
    scores.values[kept++] = scores.values[place];
  }
  scores.nodes.resize(kept);
  scores.values.resize(kept);
}

}  // namespace

ScoreVector score_vector(const Setting& setting, const NodeSet& anchor,
                         const VectorQuestion& question) {
  QueryContext context(setting, dead_end_rule(setting.measure));
  const storage::GraphShape& shape = context.shape();
  if (shape.finite && shape.node_count == 0)
    return {.report = context.report(Method::kSweeps, true)};
  // A time is never 0: a node that cannot reach the target takes all the steps.
  const bool times = setting.measure.kind == Measure::Kind::kHittingTime;
  const bool lists_all = question.zeros || times;
  if (anchor.empty() || lists_all || question.toward_anchor) require_listable(shape);

  const DegreeFactors factors(context, setting, question.degree_power);
  VectorSolver solver(context, setting, anchor, question, factors);
  std::optional<ScoreVector> pushed = solver.try_push(lists_all);
  const Method method = pushed ? Method::kPush : Method::kSweeps;
  // Every time is large, so their rounding adds up soonest.
  ScoreVector result = pushed ? std::move(*pushed) : solver.solve(kMissedShare, times, lists_all);
  if (!pushed && result.within > question.tolerance &&
      result.within < kMostGained * question.tolerance) {
    ScoreVector closer = solver.solve(kLeastMissedShare, true, lists_all);
    if (closer.within < result.within) result = std::move(closer);
  }

  const NodeLists lists(question);
  const NodeFilter filter(context.chain(), question, lists, anchor);
  const double least = std::max(question.min_value, lists_all ? 0 : DBL_TRUE_MIN);
  keep_if(result, [&](size_t place) { return result.values[place] >= least; });
  if (!filter.allows_all()) {
    keep_if(result, [&](size_t place) { return filter.allows(result.nodes[place]); });
  }
  if (question.admits) {
    const std::vector<bool> admitted = question.admits(result.nodes);
    keep_if(result, [&](size_t place) { return admitted[place]; });
  }
  if (question.sorted) sort_by_value(result.nodes, result.values);
  const double steps = setting.measure.steps.value_or(0);
  if (times) {
    for (double& value : result.values) value = steps - value;
  }
  if (times) result.within += kRounding * steps * static_cast<double>(result.nodes.size());
  const bool converged = result.within <= question.tolerance;
  if (!converged && result.nodes.empty()) context.blame_any_limit();
  result.report = context.report(method, converged);
  return result;
}

}  // namespace biwalk::query
