#include "plugin/query/model/problem.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "biwalk/error.h"
#include "plugin/query/model/invariant.h"

namespace biwalk::query {
namespace {

// An endless series is cut where the rest is this share of `delta`, or this much in all. The
// intervals allow for what is cut.
constexpr double kCutShareOfDelta = 1.0 / 128;
constexpr double kMostCut = 1e-7;
constexpr double kMostCutIfExact = 1e-11;

Tolerance tolerance_of(const Measure& measure, const Accuracy& accuracy,
                       const storage::GraphShape& shape) {
  const bool mirrored = measure.kind == Measure::Kind::kHittingTime;
  return {accuracy.epsilon, accuracy.delta.value_or(default_delta(shape)),
          mirrored ? static_cast<double>(measure.steps.value_or(0)) : 0};
}

NodeSet divided(NodeSet nodes, double total) {
  for (WeightedNode& member : nodes) member.weight /= total;
  return nodes;
}

}  // namespace

double Tolerance::at(double truth) const {
  return std::max(epsilon * (mirror > 0 ? std::min(truth, mirror - truth) : truth), delta);
}

// The error grows at least as fast as the tolerance, so the two ends are the worst cases.
bool Tolerance::accepts(const Estimate& estimate) const {
  const auto& [value, lower, upper] = estimate;
  return value - lower <= at(lower) && upper - value <= at(upper) &&
         upper - lower <= 3 * std::min(at(lower), at(upper));
}

Problem::Problem(const Measure& measure, const Accuracy& accuracy, const storage::GraphShape& shape,
                 bool by_step, double heaviest)
    : tolerance(tolerance_of(measure, accuracy, shape)),
      restart(dead_end_rule(measure) == DeadEnds::kRestart),
      is_probability(measure.kind != Measure::Kind::kDiffusion),
      seed(accuracy.seed),
      method(accuracy.push_threshold && accuracy.method == Method::kAuto ? Method::kBidirectional
                                                                         : accuracy.method),
      push_threshold(accuracy.push_threshold),
      negligible(std::min(tolerance.delta * kCutShareOfDelta,
                          method == Method::kExact ? kMostCutIfExact : kMostCut) /
                 heaviest * (restart ? 1 - measure.damping : 1)),
      series(measure, by_step, negligible) {
  negligible /= series.scale();
  if (!std::isfinite(series.scale() * heaviest * series.reach(0))) {
    throw Error(ErrorCode::kBadRequest,
                "the score could pass 1.8e308; scale down `weights` or the target's weights");
  }
}

double Problem::ceiling(size_t output) const {
  if (output + 1 < series.outputs()) return 1;
  return series.reach(0) * (1 + kRounding * static_cast<double>(series.length()) * 4);
}

Estimate Problem::normalizer_from_loss(const Estimate& loss) const {
  if (!restart) return {1, 1, 1};
  const double least = series.weight(0) * (1 - 2 * kRounding);  // no walk is lost at its start
  const double slack = loss.upper > 0 ? 2 * kRounding : 0;
  const double lower = std::max(1 - loss.upper - slack, least);
  const double upper = std::clamp(1 - loss.lower + slack, lower, 1.0);
  return {std::clamp(1 - loss.value, lower, upper), lower, upper};
}

Estimate Problem::normalizer_from_total(const Estimate& total, double pending) const {
  if (!restart) return {1, 1, 1};
  const double lower = std::clamp(total.lower, series.weight(0) * (1 - 2 * kRounding), 1.0);
  const double upper = std::clamp(total.upper * (1 + 2 * kRounding), lower, 1.0);
  return {std::clamp(total.value / std::max(1 - pending, DBL_MIN), lower, upper), lower, upper};
}

Outcome Problem::conclude(const Estimate& sum, const Estimate& normalizer, size_t output,
                          double heaviest) const {
  // A residual above 1, times a weight near the largest double, overflows.
  if (!std::isfinite(sum.value + sum.lower)) return trivial_outcome(output, heaviest);
  Estimate ratio = sum;
  // A walk that restarts spends the same shares of its time as one that stops, and none is lost.
  if (restart) {
    ratio = {sum.value / normalizer.value, sum.lower / normalizer.upper,
             sum.upper / normalizer.lower};
  }
  const double scale = series.scale() * heaviest;
  if (restart || scale != 1) ratio = widened(ratio, 4 * kRounding);
  ratio.upper = std::min(ratio.upper, ceiling(output));
  if (is_probability) ratio.upper = std::min(ratio.upper, 1.0);
  ratio.lower = std::clamp(ratio.lower, 0.0, ratio.upper);
  ratio.value = std::clamp(ratio.value, ratio.lower, ratio.upper);
  Estimate scaled{ratio.value * scale, ratio.lower * scale, ratio.upper * scale};
  if (scale != 1) scaled = Rounding().widen(scaled, 1);
  // The allowance for underflow alone should not hide that a target is out of reach.
  if (scaled.value == 0 && scaled.upper < std::min(kUnderflowing, tolerance.delta * 1e-200))
    scaled = {};
  invariant(0 <= scaled.lower && scaled.lower <= scaled.value && scaled.value <= scaled.upper);
  return {scaled, tolerance.accepts(scaled)};
}

Answers::Answers(const Problem& problem, size_t source_count, size_t target_count)
    : method(problem.method),
      targets(target_count),
      outputs(problem.series.outputs()),
      outcomes(source_count * targets * outputs),
      normalizers(source_count, {1, 1, 1}) {}

double default_delta(const storage::GraphShape& shape) {
  return std::min(1e-6, shape.finite ? 1 / static_cast<double>(shape.node_count) : 1);
}

DeadEnds dead_end_rule(const Measure& measure) {
  return measure.dead_ends.value_or(measure.kind == Measure::Kind::kPageRank ? DeadEnds::kRestart
                                                                             : DeadEnds::kStop);
}

double heaviest_weight(std::span<const NodeSet> sets) {
  double heaviest = 0;
  for (const NodeSet& nodes : sets) {
    for (const WeightedNode& member : nodes) heaviest = std::max(heaviest, member.weight);
  }
  return heaviest > 0 ? heaviest : 1;
}

NodeSet unweighted(std::span<const NodeId> nodes) {
  NodeSet set;
  set.reserve(nodes.size());
  for (const NodeId node : nodes) set.push_back({node, 1});
  return set;
}

NodeSet as_target(const NodeSet& nodes) {
  return divided(nodes, heaviest_weight({&nodes, 1}));
}

NodeSet as_source(const NodeSet& nodes) {
  NodeSet scaled = as_target(nodes);
  long double total = 0;
  for (const WeightedNode& member : scaled) total += member.weight;
  return divided(std::move(scaled), static_cast<double>(total));
}

}  // namespace biwalk::query
