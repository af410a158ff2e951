#include "plugin/query/bidirectional/round_planner.h"

#include <algorithm>
#include <cmath>

namespace biwalk::query {
namespace {

constexpr double kFirstThreshold = 4e-3;
constexpr double kFirstCost = 4000;
constexpr double kLeastCost = 200;  // of a push, however little it does
constexpr double kPrefixShare = 0.25;
// Each round pushes from scratch, so the last should dwarf those before it. But a forecast is only
// good for so far.
constexpr double kLongestJump = 24;
constexpr double kLastJump = 10;
constexpr double kOverrun = 1.4;
constexpr double kLeastWalks = 32;

// How much further than now a target must push if the neediest grows by `growth`.
double growth_of(const Demand& demand, size_t target, double neediest, double growth) {
  return std::max(1.0, growth * demand.walks[target] / neediest);
}

template <class Wish>
std::vector<double> more_walks(const Demand& demand, const Wish& wish_in_all) {
  std::vector<double> more;
  more.reserve(demand.sources.size());
  for (const Demand::Source& source : demand.sources) {
    more.push_back(
        std::clamp(std::ceil(wish_in_all(source)) - source.done, 0.0, source.affordable));
  }
  return more;
}

}  // namespace

RoundPlanner::RoundPlanner(size_t sources, size_t targets, std::vector<PushRule> fixed_rules)
    : plan_{.kind = RoundKind::kOnly, .rules = std::move(fixed_rules)}, pushes_(targets) {
  // Many targets share the walks, so each pushes less; many sources share a push, so it goes on.
  const double tilt = std::sqrt(static_cast<double>(targets) / static_cast<double>(sources));
  const double cost = std::max(kFirstCost / tilt, 4 * kLeastCost);
  plan_.push_cost = cost / 2 * static_cast<double>(targets);
  if (!plan_.rules.empty()) return;
  plan_.kind = RoundKind::kScouting;
  plan_.rules.assign(targets, {.threshold = kFirstThreshold * tilt, .soft_cost = cost});
  plan_.prefix_cost = plan_.push_cost * kPrefixShare;
}

// Even a result that the push alone has settled gets a few walks: without them its value would be
// the interval's lower end.
std::vector<double> RoundPlanner::first_walks(const Demand& demand) const {
  const double allowance = plan_.push_cost * (plan_.kind == RoundKind::kAimed ? 1.5 : 0.25) /
                           static_cast<double>(demand.sources.size());
  return more_walks(demand, [&](const Demand::Source& source) {
    return std::max(kLeastWalks, std::min(source.needed, allowance / source.cost_each));
  });
}

std::vector<double> RoundPlanner::next_walks(const Demand& demand) const {
  const double growth = plan_.kind == RoundKind::kOnly ? 4 : 16;
  return more_walks(demand, [&](const Demand::Source& source) {
    return std::min(source.needed, growth * source.done + kLeastWalks);
  });
}

void RoundPlanner::observe(size_t target, const PushResult& result, double cost) {
  History& push = pushes_[target];
  PushRule& rule = plan_.rules[target];
  cost = std::max(result.throttled ? rule.soft_cost : kLeastCost, cost);
  // Once a push has reached all that it can, going further costs little more. Small pushes are too
  // lumpy to tell.
  const bool comparable = push.cost > 10 * kLeastCost && !result.throttled && result.worth > 0 &&
                          result.worth < push.last_worth / 3;
  const double exponent = std::log(cost / push.cost) / std::log(push.last_worth / result.worth);
  push = {cost, comparable ? std::clamp(1.3 * exponent, 0.4, 1.0) : 1, result.worth};
  if (result.worth > 0) rule.threshold = result.worth;
}

double RoundPlanner::ideal_growth(const Demand& demand) const {
  const double neediest = std::ranges::max(demand.walks);
  double cost = plan_.prefix_cost / 3;  // whole steps use only a part of their allowance
  for (size_t target = 0; target < pushes_.size(); ++target) {
    cost += pushes_[target].cost * demand.walks[target] / neediest;
  }
  return std::max(2.0, std::sqrt(demand.whole_cost / cost));
}

double RoundPlanner::round_cost(const Demand& demand, double growth) const {
  const double neediest = std::ranges::max(demand.walks);
  double cost = plan_.prefix_cost / 3 * growth;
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
  if (plan_.kind == RoundKind::kOnly) return false;
  const double growth = ideal_growth(demand);
  return affordable_growth(demand, growth, max_cost) >= 2 &&
         round_cost(demand, growth) + demand.whole_cost / growth < demand.remaining_cost;
}

void RoundPlanner::advance(const Demand& demand, double max_cost) {
  double growth = affordable_growth(demand, ideal_growth(demand), max_cost);
  const double jump = round_cost(demand, growth) / round_cost(demand, 1);
  plan_.kind = jump <= kLongestJump ? RoundKind::kAimed : RoundKind::kScouting;
  if (jump > kLongestJump) growth *= std::min(jump / kLastJump, kLongestJump / 2) / jump;

  plan_.push_cost = round_cost(demand, growth);
  // The prefix must keep growing even where the push cannot, as it alone settles dead ends.
  plan_.prefix_cost =
      std::max(plan_.push_cost * kPrefixShare, plan_.prefix_cost * std::sqrt(2 * growth));
  const double neediest = std::ranges::max(demand.walks);
  for (size_t target = 0; target < pushes_.size(); ++target) {
    const History& push = pushes_[target];
    const double own_growth = growth_of(demand, target, neediest, growth);
    plan_.rules[target].threshold /= std::pow(own_growth, 1 / push.elasticity);
    plan_.rules[target].soft_cost = kOverrun * push.cost * own_growth;
  }
}

}  // namespace biwalk::query
