#include "plugin/query/plan/pair_rounds.h"

#include <algorithm>
#include <cmath>

namespace biwalk::query::plan {
namespace {

// The first round is small, and shows how much is needed.
constexpr double kFirstThreshold = 4e-3;
constexpr double kFirstCost = 4000;
constexpr double kLeastCost = 200;  // of a push, however little it does
// Of the pushes' cost, for the exact first steps, which gain 1.4. Whole steps use only a part of
// it.
constexpr double kPrefixShare = 0.25;
constexpr double kPrefixUsed = 1.0 / 3;
// Each round pushes from scratch, so the last should dwarf those before it. But a forecast is only
// good for so far.
constexpr double kLongestJump = 24;
constexpr double kLastJump = 10;
constexpr double kOverrun = 1.4;  // of its planned cost, before a push is held back
constexpr double kLeastWalks = 32;
constexpr size_t kFewTargets = 8;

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

// Plans aim well inside delta. A second look is then rare, and scores of about delta or less, which
// are the usual ones between unrelated nodes, are still good enough to rank by.
Tolerance aimed_tolerance(const Problem& problem, size_t targets) {
  constexpr double kShareOfDelta = 0.75;
  // Of many targets, most get more walks than they ask for.
  constexpr double kShareAmongMany = 0.9;
  Tolerance aim = problem.tolerance;
  if (problem.method != Method::kWalks) {
    aim.delta *= targets > kFewTargets ? kShareAmongMany : kShareOfDelta;
  }
  return aim;
}

// Looking at a neighbour costs little unless it has residuals, as most do when there are many
// targets. In the same time, the error of a small score is 1.7 times as large without them.
uint32_t siblings(size_t targets) {
  return targets > kFewTargets ? 1 : kMostSiblings;
}

double walks_to_finish(double needed, uint64_t done) {
  constexpr double kLeastGrowth = 1.08;
  return std::max(needed, kLeastGrowth * static_cast<double>(done) + kLeastWalks / 2);
}

double pair_walk_cost(const Costs& costs, double steps, size_t targets) {
  constexpr double kPerDoublingOfTargets = 0.2;  // as a step meets more residuals
  return steps * (costs.step + kPerDoublingOfTargets * std::log2(static_cast<double>(targets)));
}

double round_allowance(const Costs& costs, uint64_t max_edges) {
  constexpr double kEdgesPerList = 32;
  return static_cast<double>(max_edges) * (1 + costs.push / kEdgesPerList);
}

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
  // Times the cost of the pushes.
  constexpr double kIfAimed = 1.5;
  constexpr double kIfScouting = 0.25;
  const double allowance = plan_.push_cost *
                           (plan_.kind == RoundKind::kAimed ? kIfAimed : kIfScouting) /
                           static_cast<double>(demand.sources.size());
  return more_walks(demand, [&](const Demand::Source& source) {
    return std::max(kLeastWalks, std::min(source.needed, allowance / source.cost_each));
  });
}

std::vector<double> RoundPlanner::next_walks(const Demand& demand) const {
  // Without a push of the plan's own, early forecasts are poor.
  constexpr double kGrowthOfOnlyRound = 4;
  constexpr double kUsualGrowth = 16;
  const double growth = plan_.kind == RoundKind::kOnly ? kGrowthOfOnlyRound : kUsualGrowth;
  return more_walks(demand, [&](const Demand::Source& source) {
    return std::min(source.needed, growth * source.done + kLeastWalks);
  });
}

void RoundPlanner::observe(size_t target, double cost, double worth, bool throttled) {
  // Once a push has reached all that it can, going further costs little more. Small pushes, and
  // small changes of threshold, are too lumpy to tell.
  constexpr double kTellingCost = 10 * kLeastCost;
  constexpr double kTellingChange = 3;
  constexpr double kCaution = 1.3;
  constexpr double kLeastElasticity = 0.4;
  History& push = pushes_[target];
  PushRule& rule = plan_.rules[target];
  cost = std::max(throttled ? rule.soft_cost : kLeastCost, cost);
  const bool comparable = push.cost > kTellingCost && !throttled && worth > 0 &&
                          worth < push.last_worth / kTellingChange;
  const double exponent = std::log(cost / push.cost) / std::log(push.last_worth / worth);
  push = {cost, comparable ? std::clamp(kCaution * exponent, kLeastElasticity, 1.0) : 1, worth};
  if (worth > 0) rule.threshold = worth;
}

double RoundPlanner::ideal_growth(const Demand& demand) const {
  const double neediest = std::ranges::max(demand.walks);
  double cost = kPrefixUsed * plan_.prefix_cost;
  for (size_t target = 0; target < pushes_.size(); ++target) {
    cost += pushes_[target].cost * demand.walks[target] / neediest;
  }
  return std::max(2.0, std::sqrt(demand.whole_cost / cost));
}

double RoundPlanner::round_cost(const Demand& demand, double growth) const {
  const double neediest = std::ranges::max(demand.walks);
  double cost = kPrefixUsed * plan_.prefix_cost * growth;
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

}  // namespace biwalk::query::plan
