#include "plugin/query/model/confidence_sequence.h"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>
#include <numeric>

namespace biwalk::query {
namespace {

// Below this, squares of scores underflow and say nothing.
constexpr double kTiny = 1e-140;

// One of the martingales of the proof, which stakes a fixed fraction of its wealth on every score.
struct Bet {
  double stake;
  double penalty;            // log(1 + stake * x) >= stake * x - penalty * x^2 for every x >= -1
  double log_inverse_share;  // of the risk
};

// -log(x), given 1 - x too, by the series of the inverse hyperbolic tangent. The table is made by
// the compiler, since a lock around its first use could be left held in a forked child.
constexpr double minus_log(double x, double complement) {
  const double ratio = complement / (1 + x);
  double sum = 0;
  for (int odd = 1999; odd > 0; odd -= 2) sum = sum * ratio * ratio + 1.0 / odd;
  return 2 * ratio * sum;
}

// Large stakes win where rare large scores are the worry, and small ones where the variance is.
constexpr auto kBets = [] {
  constexpr std::array kFirstStakes = {0.9, 0.6, 0.35};
  std::array<Bet, kStakeRisks.size()> made{};
  double stake = 0;
  for (size_t index = 0; index < made.size(); ++index) {
    stake = index < kFirstStakes.size() ? kFirstStakes[index] : stake / 2;
    made[index] = {stake, (minus_log(1 - stake, stake) - stake) * (1 + 1e-9),
                   minus_log(kStakeRisks[index], 1 - kStakeRisks[index]) * (1 + 1e-9)};
  }
  return made;
}();
static_assert(std::accumulate(kStakeRisks.begin(), kStakeRisks.end(), 0.0) < 1 + 1e-12);

// The least x > 0 with a x^2 - b x + c <= 0, or infinity.
double first_root(double a, double b, double c) {
  const double discriminant = b * b - 4 * a * c;
  return b > 0 && discriminant >= 0 ? 2 * c / (b + std::sqrt(discriminant)) : INFINITY;
}

}  // namespace

double Moments::variance(uint64_t count) const {
  const double mean = sum / static_cast<double>(count);
  const double mean_square = squares / static_cast<double>(count);
  // The subtraction can cancel, so it errs on the large side.
  return std::max(0.0, mean_square * (1 + 1e-9) - mean * mean);
}

ConfidenceSequence::ConfidenceSequence(RiskBudget risk)
    : upper_log_inverse_risk_(risk.take(kUpperEndRisk).spend()),
      lower_log_inverse_risk_(risk.spend()) {}

Estimate ConfidenceSequence::interval(const Moments& moments, uint64_t count, double range) const {
  if (count == 0) return {0, 0, range};
  const auto scores = static_cast<double>(count);
  invariant(moments.squares <= moments.sum * range * (1 + 1e-6) + DBL_MIN);
  const double mean = std::min(moments.sum / scores, range);
  if (range < kTiny) return {mean, 0, range};
  const double variance = moments.variance(count);
  const double spread = variance / (range * range);
  const double relative_spread = mean > kTiny ? variance / (mean * mean) : INFINITY;

  double above = INFINITY;  // (upper - mean) / range
  double below = INFINITY;  // (mean - lower) / lower
  for (const auto& [stake, penalty, log_inverse_share] : kBets) {
    above = std::min(above, first_root(penalty, stake,
                                       penalty * spread +
                                           (upper_log_inverse_risk_ + log_inverse_share) / scores));
    below = std::min(
        below, first_root(penalty * (1 + relative_spread), stake - 2 * penalty * relative_spread,
                          penalty * relative_spread +
                              (lower_log_inverse_risk_ + log_inverse_share) / scores));
  }
  return {mean, mean / (1 + below), std::min(range, mean + above * range)};
}

double ConfidenceSequence::count_for(double margin, double range, double deviation) const {
  const double gap = std::min(margin / range, 0.3);
  const double spread = deviation * deviation / (range * range) + gap * gap;
  double count = INFINITY;
  for (const auto& [stake, penalty, log_inverse_share] : kBets) {
    const double gain = stake * gap - penalty * spread;
    if (gain > 0) count = std::min(count, (upper_log_inverse_risk_ + log_inverse_share) / gain);
  }
  return std::min(count, 1e18);
}

}  // namespace biwalk::query
