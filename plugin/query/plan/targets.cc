#include "plugin/query/plan/targets.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/plan/iteration.h"
#include "plugin/query/plan/method.h"

namespace biwalk::query::plan {
namespace {

// Walks may cost this many times the push before pushing on is the better buy. A push is the dearer
// for its price, and gains less and less.
constexpr double kWalksPerPush = 10;
// Pushing is always worth this share of the cost of sweeps, as they start from what it found, and
// never more than this.
constexpr double kFreePushShare = 1.0 / 32;
constexpr double kMostPushShare = 0.25;

// About what it costs to reach a few times k nodes.
double places_cost(size_t k) {
  constexpr double kCostPerPlace = 60;
  constexpr size_t kPlacesToBegin = 16;
  return kCostPerPlace * static_cast<double>(k + kPlacesToBegin);
}

}  // namespace

// Products are exact, and often cheaper than any estimate. Gain: 6.3 for RP3beta.
double product_allowance(const PlanInput& input, const Problem& problem, size_t k) {
  constexpr double kTypicalPushes = 150;  // that an estimate costs, in first budgets
  const Series& series = problem.series;
  if (series.memoryless() || series.length() > kShortSeries ||
      (problem.method != Method::kAuto && problem.method != Method::kSweeps)) {
    return 0;
  }
  // Where lists are dear, an estimate's walks would read most of those of the products anyway.
  return kTypicalPushes * places_cost(k) * input.costs.push / Costs({}).push;
}

bool has_dense_products(const PlanInput& input, size_t rankings) {
  constexpr uint64_t kAlwaysDense = 1 << 22;
  constexpr uint64_t kNodesPerRanking = 4096;
  return input.shape.finite && iteration_fits(input) &&
         input.shape.id_bound <= std::max(kAlwaysDense, kNodesPerRanking * rankings);
}

// Gain: 3.0 for RP3beta.
bool prunes_last_step(const PlanInput& input, double least_cost, size_t rankings) {
  constexpr double kCheapSweep = 50'000;   // which is quicker than sorting the probabilities
  constexpr double kTypicalSaving = 8;     // times the cost of reading the lists
  constexpr uint64_t kBytesPerNode = 112;  // with the iteration's
  const double in_weights_cost = input.shape.id_bound / static_cast<double>(rankings);
  return input.costs.sweep > kCheapSweep && kTypicalSaving * least_cost > in_weights_cost &&
         input.fits(kBytesPerNode);
}

double pruning_allowance(const PlanInput& input, double least_cost, double product_allowance) {
  constexpr double kTimesAProduct = 4;  // as most of a pruned step is never taken
  constexpr double kCostOfSorting = 3;  // times that of reading the lists
  const double allowance = std::min(kTimesAProduct * product_allowance, input.costs.sweep);
  return kCostOfSorting * least_cost > allowance ? 0 : allowance;
}

// It must save half of what is left, and cost less than going on for about a doubling.
double gathering_allowance(const PruningState& state) {
  constexpr double kShareOfSpent = 0.7;
  if (state.all_classes <= state.spent / 2) return 0;
  return std::min(state.all_classes / 2, kShareOfSpent * state.spent + state.next_class);
}

double first_pruning_look(size_t k) {
  constexpr double kShareOfPlacesCost = 2.0 / 3;
  return kShareOfPlacesCost * places_cost(k);
}

std::optional<double> first_push_budget(const PlanInput& input, size_t k, size_t source_nodes,
                                        double sweep_cost) {
  const auto nodes = static_cast<double>(source_nodes);
  const double lists = input.costs.push * nodes;
  const double edges = nodes * static_cast<double>(input.shape.edge_count) /
                       static_cast<double>(input.shape.node_count);
  const double free = kFreePushShare * sweep_cost;
  if (lists > free || edges > 2 * free) return std::nullopt;
  return std::min(places_cost(k) + 2 * lists, free);
}

// Where walks stay close, as on a web crawl, pushing on until the counts of the walks settle the
// ranking is cheaper than stepping back into hubs. Gain: 1.6.
StepsBack counts_on(const LocalState& state, StepsBack possible) {
  constexpr double kGainOfQuickPush = 0.1;
  return state.can_push && state.gain > kGainOfQuickPush ? StepsBack::kNone : possible;
}

bool walks_may_pay(const LocalState& state) {
  // The first forecast is hopeful, so the first trial may risk less.
  constexpr double kFirstTrialShare = 0.32;
  constexpr double kLaterTrialShare = 0.55;
  const double share = state.trials == 0 ? kFirstTrialShare : kLaterTrialShare;
  return state.walk_cost < share * state.sweep_cost && state.spent < state.sweep_cost;
}

LocalMove next_local_move(const LocalState& state) {
  constexpr double kShareWithStepsBack = 0.8;
  // After a trial the forecast is good, and another push would spoil it.
  constexpr double kReluctanceAfterTrial = 3;
  const bool walks_pay = walks_may_pay(state) && (std::isinf(state.sweep_cost) ||
                                                  state.walk_cost + state.steps_back_cost <
                                                      kShareWithStepsBack * state.sweep_cost);
  const double balance = kWalksPerPush * (state.trials == 0 ? 1 : kReluctanceAfterTrial);
  const bool lags = walks_pay ? state.walk_cost > balance * state.budget
                              : state.budget < kFreePushShare * state.sweep_cost;
  const double cost_to_finish = std::min(state.walk_cost, state.sweep_cost);
  const bool saves = std::isinf(cost_to_finish) || state.gain * cost_to_finish > state.budget;
  if (state.can_push && state.budget < kMostPushShare * state.sweep_cost && (lags || saves)) {
    return LocalMove::kPush;
  }
  return walks_pay || std::isinf(state.sweep_cost) ? LocalMove::kWalk : LocalMove::kSweep;
}

double next_push_budget(const LocalState& state) {
  constexpr double kLeastGrowth = 2;
  constexpr double kMostGrowth = 4;
  const double aim = std::min(state.walk_cost / kWalksPerPush, kFreePushShare * state.sweep_cost);
  return std::clamp(aim, kLeastGrowth * state.budget, kMostGrowth * state.budget);
}

// With little pushed, the k-th value is not known until walks have shown it. So trials start small.
double walks_without_pushing(double wanted, const TrialHistory& history) {
  constexpr double kFirstWalks = 1000;
  constexpr double kGrowth = 8;
  return std::min(wanted, kGrowth * history.last_walks + kFirstWalks);
}

double steps_back_allowance(double sweep_cost) {
  constexpr double kShareOfSweeps = 0.7;
  return kShareOfSweeps * sweep_cost;
}

bool may_settle_without_walks(const Residuals& residuals) {
  return residuals.mass <= std::max(2 * residuals.allowed, kUnderflowing);
}

bool looks_again(double residual_mass, double mass_at_last_look) {
  constexpr double kShrinkage = 30;
  return residual_mass < mass_at_last_look / kShrinkage;
}

// They do if they cost less than one more sweep would save of them. Gain: 6.3 after the solver, and
// 2.1 after steps.
bool walks_after_sweep(const Costs& costs, const TrialHistory& history, const Residuals& residuals,
                       double mass_before) {
  constexpr double kBestRate = 0.3;
  constexpr double kWorstRate = 0.9;
  // With damping near 1, even the fewest walks cost more than sweeping on to the end.
  constexpr double kSweepsToTheEnd = 20;
  const double rate = std::clamp(residuals.mass / mass_before, kBestRate, kWorstRate);
  const double saved = history.walks_for(residuals.mass) - history.walks_for(residuals.mass * rate);
  return std::max(saved, kLeastTrialWalks / kSweepsToTheEnd) * walk_cost(costs, residuals) <=
         costs.sweep;
}

bool walks_after_steps(const Problem& problem) {
  return problem.method != Method::kExact && problem.series.length() > kShortSeries;
}

double rounding_allowed(const Problem& problem) {
  constexpr double kShareOfEpsilon = 1.0 / 16;
  return problem.method == Method::kExact ? 0 : kShareOfEpsilon * problem.tolerance.epsilon;
}

}  // namespace biwalk::query::plan
