#include "plugin/query/ranking/counted_walks.h"

#include <algorithm>

#include "plugin/query/runtime/random.h"

namespace biwalk::query {

Estimate bounded_sum(const Problem& problem, const Approximation& approximation, double known,
                     Estimate plus, Estimate minus) {
  const double relative = approximation.rounding.relative;
  const auto certain = [&](Estimate part) {
    part.upper = std::min(part.upper, approximation.residual_mass);
    return widened(part, relative);
  };
  plus = certain(plus);
  minus = certain(minus);
  Estimate sum{known + plus.value - minus.value, std::max(0.0, known + plus.lower - minus.upper),
               std::max(0.0, known + plus.upper - minus.lower) + approximation.cut};
  sum = approximation.rounding.widen(sum, problem.series.tail(0));
  sum.lower = std::min(sum.lower, sum.upper);
  sum.value = std::clamp(sum.value, sum.lower, sum.upper);
  return sum;
}

CountedWalks::CountedWalks(QueryContext& context, const Problem& problem,
                           const Approximation& approximation, double walks, uint64_t seed)
    : context_(context),
      problem_(problem),
      approximation_(approximation),
      seed_(seed),
      each_(approximation.residual_mass / walks),
      drawn_(context, problem.series, approximation, each_, Random::branch(seed, 0)),
      ends_(context.shape()) {
  double steps = 0;
  for (const auto& residual : approximation.residuals) {
    steps = std::max(steps, problem.series.mean_steps_after(residual.step));
  }
  skew_ = approximation.residual_mass * (steps + 1) * kCoinSkew;
}

template <class Place>
std::vector<double> CountedWalks::count(LayeredSparseVector& counts, const Place& place) const {
  std::vector<std::vector<NodeId>> by_level(2);
  for (const std::vector<WalkEnd>& some : walked_) {
    for (const WalkEnd& end : some) {
      const auto [level, node] = place(end);
      if (by_level.size() <= level) by_level.resize(level + 1);
      by_level[level].push_back(node);
    }
  }
  std::vector<double> totals;
  for (const std::vector<NodeId>& nodes : by_level) {
    counts.open({.level = static_cast<uint32_t>(totals.size())});
    const EdgeList list{nodes.data(), static_cast<uint32_t>(nodes.size())};
    counts.scatter({&list, 1}, std::array{1.0});
    totals.push_back(list.size);
  }
  return totals;
}

bool CountedWalks::run() {
  auto walked = run_walks(context_, problem_.series, drawn_.groups, Random::branch(seed_, 1),
                          approximation_.is_signed);
  if (!walked) return false;
  walked_ = std::move(*walked);
  by_sign_ = count(*ends_, [](const WalkEnd& end) { return std::pair(end.tag, end.node); });
  return true;
}

const LayeredSparseVector& CountedWalks::before_ends() {
  if (before_ends_) return **before_ends_;
  LayeredSparseVector& counts = *before_ends_.emplace(context_.shape());
  count(counts, [by_step = !problem_.series.memoryless()](const WalkEnd& end) {
    return std::pair(by_step ? end.step - 1 : 0, end.previous);
  });
  return counts;
}

Estimate CountedWalks::walked_part(const Estimate& scores, double range) const {
  const double skew = skew_ * range;
  const Estimate part = widened(scores, 1e-9);
  return {part.value * each_, std::max(0.0, part.lower * each_ - skew), part.upper * each_ + skew};
}

Estimate CountedWalks::sum_of(double known, double plus, double minus,
                              double log_inverse_risk) const {
  return bounded_sum(
      problem_, approximation_, known, walked_part(count_bounds(plus, log_inverse_risk)),
      approximation_.is_signed ? walked_part(count_bounds(minus, log_inverse_risk)) : Estimate());
}

Estimate CountedWalks::normalizer(double log_inverse_risk) const {
  if (approximation_.is_signed) {
    return problem_.normalizer_from_total(
        sum_of(approximation_.total, by_sign_[0], by_sign_[1], log_inverse_risk));
  }
  // Few walks are lost, as a rule, so that count is the surer one.
  const Estimate lost =
      walked_part(count_bounds(static_cast<double>(drawn_.starts) - by_sign_[0], log_inverse_risk));
  return problem_.normalizer_from_total(bounded_sum(
      problem_, approximation_, approximation_.total + approximation_.residual_mass, {}, lost));
}

}  // namespace biwalk::query
