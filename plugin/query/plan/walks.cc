#include "plugin/query/plan/walks.h"

#include <algorithm>
#include <cmath>

namespace biwalk::query::plan {
namespace {

// A trial takes this many times the forecast, so that it is seldom followed by another.
constexpr double kSpareWalks = 1.5;

}  // namespace

double typical_log_inverse_risk(double risk) {
  constexpr double kClaims = 80'000;
  return std::log(kClaims / risk);
}

double WalkForecast::walks_for(double residual_mass) const {
  const double half = root * residual_mass / 2;
  const double square_root = half + std::sqrt(half * half + linear * residual_mass);
  return square_root * square_root;
}

// It hopes that the leaders are mostly known, so that only the bound on what no walk has shown
// matters. Stepping back shrinks that bound, the more the deeper it can go.
WalkForecast forecast_after_push(const Residuals& residuals, StepsBack steps_back) {
  constexpr double kShareOfTheBar = 0.4;
  const double tolerances = steps_back == StepsBack::kNone            ? 0.6
                            : steps_back == StepsBack::kOne           ? 1.1
                            : steps_back == StepsBack::kDeepWithSteps ? 3
                                                                      : INFINITY;
  const double unseen = std::min(kShareOfTheBar * (residuals.kth_score + residuals.allowed),
                                 tolerances * residuals.allowed);
  return {.linear = residuals.log_inverse_risk / unseen / kSpareWalks};
}

// A node's share of the walks is about its share of the score.
WalkForecast forecast_after_sweeps(const Residuals& residuals) {
  constexpr double kDeviations = 3;  // for both ends of the k-th node and of its rival
  const double share = residuals.kth_score / residuals.known_total;
  return {(residuals.is_signed ? 2 : 1) * residuals.log_inverse_risk / residuals.allowed,
          kDeviations * std::sqrt(residuals.log_inverse_risk * share) / residuals.allowed};
}

double TrialHistory::walks_for(double residual_mass) const {
  return std::max({kLeastTrialWalks, kSpareWalks * forecast.walks_for(residual_mass),
                   kSpareWalks * last_walks * residual_mass / last_mass});
}

double walk_cost(const Costs& costs, const Residuals& residuals) {
  constexpr double kStepsToCount = 4;  // what it costs to start a walk and to count its end
  constexpr double kSlowdown = 1.2;    // beside the walks of a pair, for which a step is priced
  // Half of the solver's walks end at their first step.
  const double steps = kSlowdown * residuals.mean_steps / (residuals.is_signed ? 2 : 1);
  return costs.step * (kStepsToCount + steps);
}

AffordableWalks affordable_walks(const PlanInput& input, const TrialHistory& history,
                                 const Residuals& residuals, double wanted) {
  constexpr double kRoomForLongWalks = 1.5;
  constexpr double kClearlyMore = 1.2;
  const double steps = walk_cost(input.costs, residuals) / input.costs.step;
  const double within_work = static_cast<double>(input.work_left) / steps / kRoomForLongWalks;
  const double within_memory = static_cast<double>(input.max_bytes) / 2 / kBytesPerWalk;
  const double most = std::min(within_work, within_memory);
  const bool futile = most < std::max(kLeastTrialWalks, kClearlyMore * history.last_walks);
  return {futile ? 0 : std::min(wanted, most), within_memory < std::min(wanted, within_work)};
}

}  // namespace biwalk::query::plan
