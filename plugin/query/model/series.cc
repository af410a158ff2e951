#include "plugin/query/model/series.h"

#include <algorithm>
#include <numeric>

#include "plugin/query/model/invariant.h"

namespace biwalk::query {
namespace {

// Only a damping above 0.99999 gets here; the interval then allows for the rest.
constexpr size_t kMaxLength = 2'000'000;

// The distribution with weight(l + 1) = weight(l) * ratio(l). Built outward from its mode, it
// neither overflows nor underflows where it matters.
template <class Ratio>
std::vector<double> from_mode(size_t mode, const Ratio& ratio) {
  std::vector<double> weights(mode + 1);
  weights[mode] = 1;
  for (size_t steps = mode; steps > 0; --steps) {
    weights[steps - 1] = weights[steps] / ratio(static_cast<double>(steps - 1));
  }
  while (weights.back() > 1e-305) {
    weights.push_back(weights.back() * ratio(static_cast<double>(weights.size() - 1)));
  }
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return weights;
}

}  // namespace

Series::Series(const Measure& measure, bool by_step, double negligible) : by_step_(by_step) {
  const size_t steps = measure.steps.value_or(0);
  const auto horizon = static_cast<double>(steps);
  switch (measure.kind) {
    case Measure::Kind::kPageRank:
      damping_ = measure.damping;
      cut_ = 1;
      do {
        weights_.push_back(cut_ * (1 - damping_));
        cut_ *= damping_;
      } while (cut_ > std::max(negligible, 1e-305) && weights_.size() < kMaxLength);
      break;
    case Measure::Kind::kHeat:
      weights_ = from_mode(static_cast<size_t>(measure.time),
                           [&](double length) { return measure.time / (length + 1); });
      cut_tail(negligible);
      break;
    case Measure::Kind::kStationary:
      // The lazy chain moves in a binomial number of its steps.
      weights_ =
          from_mode(steps / 2, [&](double moves) { return (horizon - moves) / (moves + 1); });
      cut_tail(negligible);
      break;
    case Measure::Kind::kTransition:
      weights_.resize(steps + 1);
      weights_.back() = 1;
      break;
    case Measure::Kind::kDiffusion:
      weights_ = measure.weights;
      weights_.push_back(0);
      if (const double largest = std::ranges::max(weights_); largest > 0) scale_ = largest;
      for (double& weight : weights_) weight /= scale_;
      cut_tail(0);
      break;
    case Measure::Kind::kHit:
      absorbing_ = true;
      weights_.assign(steps + 1, 1);
      weights_.front() = 0;
      break;
    case Measure::Kind::kHittingTime:
      absorbing_ = true;
      scale_ = std::max(horizon, 1.0);
      weights_.resize(std::max<size_t>(steps, 1));
      for (size_t length = 1; length < steps; ++length) {
        weights_[length] = static_cast<double>(steps - length) / scale_;
      }
      break;
  }
  invariant(std::ranges::min(weights_) >= 0 && std::ranges::max(weights_) <= 1);
  tails_.resize(weights_.size());
  std::partial_sum(weights_.rbegin(), weights_.rend(), tails_.rbegin());
  while (shortest_ < length() && weights_[shortest_] == 0) ++shortest_;
}

void Series::cut_tail(double negligible) {
  while (weights_.size() > 1 && cut_ + weights_.back() <= negligible) {
    cut_ += weights_.back();
    weights_.pop_back();
  }
}

double Series::mean_steps_after(size_t steps) const {
  if (memoryless()) return 1 / (1 - damping_);
  double sum = 0;
  for (size_t later = steps + 1; later <= length(); ++later) sum += tail(later);
  return sum > 0 ? sum / tail(steps + 1) : 1;
}

double Series::reach(size_t steps) const {
  // An absorbed walk counts once, and the weights of both such measures fall from step 1 on.
  return absorbing_ ? weight(std::max<size_t>(steps, 1)) : tail(steps) + cut_;
}

}  // namespace biwalk::query
