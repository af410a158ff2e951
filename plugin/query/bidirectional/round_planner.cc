#include "plugin/query/bidirectional/round_planner.h"

#include <algorithm>
#include <cmath>

namespace biwalk::query {
namespace {

constexpr double kFirstThreshold = 2e-3;
constexpr double kFirstCost = 8000;
constexpr double kLeastCost = 200;  // of a push, however little it does
constexpr double kPrefixShare = 0.25;
// Each round pushes from scratch, so the last should dwarf those before it. But a forecast is only
// good for so far.
constexpr double kLongestJump = 24;
constexpr double kLastJump = 10;
constexpr double kOverrun = 1.4;
constexpr double kBalance = 1;

constexpr double kFirstAimedRisk = 0.75;
constexpr double kLaterAimedRisk = 0.15;
constexpr double kScoutingRisk = 0.1;

// These add up to 1 over the rounds 1, 2, 3...
double portion(double round) {
  return 1 / (round * (round + 1));
}

// How much further than now a target must push if the neediest grows by `growth`.
double growth_of(const Demand& demand, size_t target, double neediest, double growth) {
  return std::max(1.0, growth * demand.walks[target] / neediest);
}

}  // namespace

RoundPlanner::RoundPlanner(size_t sources, size_t targets)
    : risk_share_(kScoutingRisk * portion(1)) {
  // Many targets share the walks, so each pushes less; many sources share a push, so it goes on.
  const double tilt = std::sqrt(static_cast<double>(targets) / static_cast<double>(sources));
  const double cost = std::max(kFirstCost / tilt, 4 * kLeastCost);
  pushes_.assign(targets, {kFirstThreshold * tilt, cost});
  push_cost_ = cost / 2 * static_cast<double>(targets);
  prefix_cost_ = push_cost_ * kPrefixShare;
}

PushRule RoundPlanner::rule(size_t target) const {
  return {.threshold = pushes_[target].threshold, .soft_cost = pushes_[target].soft_cost};
}

double RoundPlanner::first_walks_cost() const {
  return push_cost_ * (aimed_ ? 1.5 : 0.25);
}

void RoundPlanner::observe(size_t target, const PushResult& result, double cost) {
  Push& push = pushes_[target];
  cost = std::max(result.throttled ? push.soft_cost : kLeastCost, cost);
  // Once a push has reached all that it can, going further costs little more. Small pushes are too
  // lumpy to tell.
  const bool comparable = push.cost > 10 * kLeastCost && !result.throttled && result.worth > 0 &&
                          result.worth < push.last_worth / 3;
  const double exponent = std::log(cost / push.cost) / std::log(push.last_worth / result.worth);
  push.elasticity = comparable ? std::clamp(1.3 * exponent, 0.4, 1.0) : 1;
  push.cost = cost;
  push.last_worth = result.worth;
  if (result.worth > 0) push.threshold = result.worth;
}

double RoundPlanner::ideal_growth(const Demand& demand) const {
  const double neediest = std::ranges::max(demand.walks);
  double cost = prefix_cost_ / 3;  // whole steps use only a part of their allowance
  for (size_t target = 0; target < pushes_.size(); ++target) {
    cost += pushes_[target].cost * demand.walks[target] / neediest;
  }
  return std::max(2.0, std::sqrt(demand.whole_cost / (cost * kBalance)));
}

double RoundPlanner::round_cost(const Demand& demand, double growth) const {
  const double neediest = std::ranges::max(demand.walks);
  double cost = prefix_cost_ / 3 * growth;
  for (size_t target = 0; target < pushes_.size(); ++target) {
    if (demand.walks[target] == 0) continue;
    cost += pushes_[target].cost * growth_of(demand, target, neediest, growth);
  }
  return cost;
}

double RoundPlanner::affordable_growth(const Demand& demand, double growth, double max_cost) const {
  return growth * std::min(1.0, max_cost / round_cost(demand, growth));
}

bool RoundPlanner::favours_pushing(const Demand& demand, double max_cost) const {
  const double growth = ideal_growth(demand);
  return affordable_growth(demand, growth, max_cost) >= 2 &&
         round_cost(demand, growth) * kBalance + demand.whole_cost / growth < demand.remaining_cost;
}

void RoundPlanner::advance(const Demand& demand, double max_cost) {
  double growth = affordable_growth(demand, ideal_growth(demand), max_cost);
  const double jump = round_cost(demand, growth) / round_cost(demand, 1);
  aimed_ = jump <= kLongestJump;
  if (!aimed_) {
    growth *= std::min(jump / kLastJump, kLongestJump / 2) / jump;
    risk_share_ = kScoutingRisk * portion(++scouting_rounds_);
  } else {
    risk_share_ = aimed_rounds_ == 0 ? kFirstAimedRisk : kLaterAimedRisk * portion(aimed_rounds_);
    ++aimed_rounds_;
  }

  push_cost_ = round_cost(demand, growth);
  // The prefix must keep growing even where the push cannot, as it alone settles dead ends.
  prefix_cost_ = std::max(push_cost_ * kPrefixShare, prefix_cost_ * std::sqrt(2 * growth));
  const double neediest = std::ranges::max(demand.walks);
  for (size_t target = 0; target < pushes_.size(); ++target) {
    Push& push = pushes_[target];
    const double own_growth = growth_of(demand, target, neediest, growth);
    push.threshold /= std::pow(own_growth, 1 / push.elasticity);
    push.soft_cost = kOverrun * push.cost * own_growth;
  }
}

}  // namespace biwalk::query
