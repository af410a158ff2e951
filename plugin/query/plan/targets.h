// A ranking of targets, stage by stage: sparse products if the series is short, a push with walks
// while that is cheaper than sweeps, and sweeps until walks are cheaper than the next.
#pragma once

#include <optional>

#include "plugin/query/model/problem.h"
#include "plugin/query/plan/walks.h"

namespace biwalk::query::plan {

// The most that one step may cost if the series is taken as sparse products, or 0 if it is not.
double product_allowance(const PlanInput& input, const Problem& problem, size_t k);
// Whether the products of so many rankings use vectors over all nodes. If not they are hashed,
// which is slower, but takes no memory for the nodes that they do not reach.
bool has_dense_products(const PlanInput& input, size_t rankings);
// Whether the last product moves only its largest probabilities, which needs all in-weights once
// for the request's `rankings`. `least_cost` is that of reading its lists.
bool prunes_last_step(const PlanInput& input, double least_cost, size_t rankings);
// What that may cost, or 0 if it is not worth a try.
double pruning_allowance(const PlanInput& input, double least_cost, double product_allowance);

// A pruned step has moved some classes of probabilities, the largest first.
struct PruningState {
  double spent = 0;
  double next_class = 0;   // its cost
  double all_classes = 0;  // the cost of all that are left
};
// What gathering for the nodes still in doubt may cost, in place of moving on. 0 if it cannot pay.
double gathering_allowance(const PruningState& state);
// It looks at every node that can still gain this share of the bar, and at those with the rest.
inline constexpr double kGainShareOfBar = 0.7;
// The cost at which it first looks for those nodes. It looks again at each doubling.
double first_pruning_look(size_t k);

// The budget of the first push, or nothing if the source is so wide that sweeps come first.
// `sweep_cost` is that of the whole ranking by sweeps, here and below.
std::optional<double> first_push_budget(const PlanInput& input, size_t k, size_t source_nodes,
                                        double sweep_cost);

struct LocalState {
  double sweep_cost = 0;
  double budget = 0;  // of the last push
  double spent = 0;
  double gain = 1;  // the share of the residual mass that the last doubling of the push removed
  bool can_push = true;
  uint64_t trials = 0;
  double walk_cost = 0;        // of all the next trial's walks; infinity if there may be none
  double steps_back_cost = 0;  // it matters only if `walks_may_pay`
};

enum class LocalMove { kPush, kWalk, kSweep };

// The steps back that the first trial is planned for.
StepsBack counts_on(const LocalState& state, StepsBack possible);
bool walks_may_pay(const LocalState& state);
LocalMove next_local_move(const LocalState& state);
double next_push_budget(const LocalState& state);
// The walks of a trial when the push can go no further.
double walks_without_pushing(double wanted, const TrialHistory& history);
// What a trial may spend on steps back.
double steps_back_allowance(double sweep_cost);

// Whether the residuals may be small enough for the certain bounds alone to settle the ranking.
bool may_settle_without_walks(const Residuals& residuals);
// Whether the k-th score is looked for again, which takes a pass over all nodes.
bool looks_again(double residual_mass, double mass_at_last_look);
// Whether a trial of walks comes before the next sweep. `mass_before` is of the sweep before.
bool walks_after_sweep(const Costs& costs, const TrialHistory& history, const Residuals& residuals,
                       double mass_before);
// Whether a ranking by steps considers walks after each.
bool walks_after_steps(const Problem& problem);
// The relative rounding that it allows, which may let it use floats.
double rounding_allowed(const Problem& problem);

}  // namespace biwalk::query::plan
