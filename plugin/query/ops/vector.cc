// Every node's score, by power iteration, with a certain bound on the sum of the errors.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "plugin/query/exact/power_iteration.h"
#include "plugin/query/model/short_decimal.h"
#include "plugin/query/ops/planner.h"
#include "plugin/query/query.h"
#include "plugin/query/ranking/node_filter.h"
#include "plugin/query/ranking/sort_by_value.h"

namespace biwalk::query {
namespace {

// Of the tolerance, for what the iteration may miss. The rest is for rounding. The second is for
// a tolerance so small that rounding takes more.
constexpr double kMissedShare = 0.9;
constexpr double kLeastMissedShare = 0.01;

class VectorSolver {
 public:
  VectorSolver(QueryContext& context, const Setting& setting, const VectorQuestion& question,
               const DegreeFactors& factors)
      : context_(context),
        question_(question),
        factors_(factors),
        heaviest_(factors_.largest() *
                  (question.toward_anchor ? heaviest_weight({&question.anchor, 1}) : 1)),
        problem_(setting.measure, {.delta = question.tolerance / spread()}, context.shape(), false,
                 heaviest_),
        series_(problem_.series),
        scale_(series_.scale() * heaviest_) {}

  // Lists the nodes that were reached, or all.
  ScoreVector solve(double missed_share, bool lists_all) {
    const Borrowed<SparseAccumulator> values(context_.shape());
    const double may_miss = missed_share * question_.tolerance / scale_;
    ScoreVector result{.within = question_.toward_anchor ? toward_target(may_miss, *values)
                                                         : from_source(may_miss, *values)};
    const auto reached = values->nodes();
    result.nodes =
        lists_all ? context_.chain().all_nodes() : std::vector(reached.begin(), reached.end());
    result.values.resize(result.nodes.size());
    std::ranges::transform(result.nodes, result.values.begin(),
                           [data = values->data()](NodeId node) { return data[node]; });
    return result;
  }

 private:
  // Forward an error is shared among the nodes; backward each can have all of it.
  double spread() const {
    return question_.toward_anchor ? static_cast<double>(context_.shape().node_count) : 1;
  }

  // These two fill `values` and return the bound.
  double from_source(double may_miss, SparseAccumulator& values) {
    // With restarts the sums are divided by their own total, which can double their error.
    const double doubling = problem_.restart ? 2 : 1;
    const IterationGoal goal{.negligible = may_miss / doubling, .of_the_total = problem_.restart};
    const IterationResult result = iterate_forward(context_, problem_, question_.anchor, {}, goal,
                                                   summing(context_, series_, values));
    values.resume_listing();
    const Estimate total = result.bounds(result.found_total, series_, 0);
    const double divisor = problem_.restart ? total.value : 1;
    const double times = scale_ / divisor;
    for (const NodeId node : values.nodes()) values.data()[node] *= times * factors_.of(node);
    const double error = (total.upper - total.value) / divisor * doubling +
                         (factors_.rounding() + 8 * kRounding) * total.upper / divisor;
    return std::min(error, problem_.restart ? 2.01 : error) * scale_;
  }

  double toward_target(double may_miss, SparseAccumulator& values) {
    const double least_divisor = problem_.restart ? series_.weight(0) : 1;
    const double allowed = may_miss * least_divisor / (problem_.restart ? 2 : 1);
    const IterationResult result =
        iterate_backward(context_, problem_, question_.anchor, {.negligible = allowed / spread()},
                         summing(context_, series_, values));
    values.resume_listing();
    const Borrowed<SparseAccumulator> divisors(context_.shape());
    IterationResult all;
    if (problem_.restart) {
      double sum = 0;
      for (const NodeId node : values.nodes()) sum += values[node];
      const double negligible = allowed * least_divisor / std::max(sum, 1e-3);
      all = iterate_backward(context_, problem_, {}, {.negligible = negligible},
                             summing(context_, series_, *divisors));
    }
    const double missed = result.missed(series_, 0);
    const double missed_of_all = all.missed(series_, 0);
    const double unlisted = spread() - static_cast<double>(values.nodes().size());
    double error = unlisted * result.around(0, missed, series_).upper / least_divisor * scale_;
    for (const NodeId node : values.nodes()) {
      const Estimate sum = factors_.times(node, result.around(values[node], missed, series_));
      const Estimate divisor =
          problem_.divisor(all.around((*divisors)[node], missed_of_all, series_));
      const Outcome score = problem_.conclude(sum, divisor, 0, heaviest_);
      values.data()[node] = score.value;
      error += std::max(score.upper - score.value, score.value - score.lower);
    }
    return error * (1 + kRounding * (spread() + 8));
  }

  QueryContext& context_;
  const VectorQuestion& question_;
  const DegreeFactors& factors_;
  const double heaviest_;
  const Problem problem_;
  const Series& series_;
  const double scale_;
};

// Digits that are far below the error bound say nothing, and a reply is mostly digits.
void shorten(ScoreVector& scores, double tolerance) {
  const double error =
      ShortDecimal::kError * std::reduce(scores.values.begin(), scores.values.end());
  if (!(20 * error < scores.within && scores.within + error <= tolerance)) return;
  scores.within += error;
  for (double& value : scores.values) {
    if (const auto decimal = ShortDecimal::nearest(value)) value = decimal->value();
  }
}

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

ScoreVector score_vector(const Setting& setting, const VectorQuestion& question) {
  QueryContext context(setting, dead_end_rule(setting.measure));
  const storage::GraphShape& shape = context.shape();
  if (shape.finite && shape.node_count == 0)
    return {.report = context.report(Method::kSweeps, true)};
  // A time is never 0: a node that cannot reach the target takes all the steps.
  const bool times = setting.measure.kind == Measure::Kind::kHittingTime;
  const bool lists_all = question.zeros || times;
  if (question.anchor.empty() || lists_all || question.toward_anchor) require_listable(shape);

  const DegreeFactors factors(context, setting, question.degree_power);
  if (!factors.known())
    return {.within = DBL_MAX, .report = context.report(Method::kSweeps, false)};

  VectorSolver solver(context, setting, question, factors);
  ScoreVector result = solver.solve(kMissedShare, lists_all);
  if (result.within > question.tolerance && result.within < 2 * question.tolerance) {
    ScoreVector closer = solver.solve(kLeastMissedShare, lists_all);
    if (closer.within < result.within) result = std::move(closer);
  }
  shorten(result, question.tolerance);
  const NodeLists lists(question);
  const NodeFilter filter(context.chain(), question, lists, question.anchor);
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
  result.report = context.report(Method::kSweeps, result.within <= question.tolerance);
  return result;
}

}  // namespace biwalk::query
