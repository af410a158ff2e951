// Plans the rounds, by balancing the two halves of the estimator. Pushing to a threshold t costs
// about 1/t and leaves walks that cost about t, so the total is least where the two are equal.
#pragma once

#include <cstddef>
#include <vector>

#include "plugin/query/model/kernel_options.h"
#include "plugin/query/model/problem.h"
#include "plugin/query/model/risk_budget.h"
#include "plugin/query/plan/costs.h"

namespace biwalk::query::plan {

struct RoundPlan {
  RoundKind kind = RoundKind::kScouting;
  std::vector<PushRule> rules;  // by target
  double push_cost = 0;         // expected
  double prefix_cost = 0;       // allowed, for all sources together
};

// The walks that would finish the job with the residuals as they are.
struct Demand {
  struct Source {
    double done;        // walks in this round
    double needed;      // in all
    double cost_each;   // of one walk
    double affordable;  // in one go, within the limits
  };

  std::vector<Source> sources;  // the open ones
  std::vector<double> walks;    // by target, for its neediest source; 0 once it is done
  double whole_cost = 0;        // of all those walks
  double remaining_cost = 0;    // of those that have not been run
};

// The most sources, and outputs of targets, that share their pushes and walks.
inline constexpr size_t kGroupSources = 512;
inline constexpr size_t kGroupCells = 256;

// The tolerance at which the number of walks aims, for so many targets at once.
Tolerance aimed_tolerance(const Problem& problem, size_t targets);
// How many neighbours each step of a walk scores.
uint32_t siblings(size_t targets);
// The walks to ask for in all if `done` have fallen short of a forecast of `needed`.
double walks_to_finish(double needed, uint64_t done);
// One walk of so many steps, which scores the residuals of so many targets.
double pair_walk_cost(const Costs& costs, double steps, size_t targets);
// The most that a round may cost if its pushes may take so many edges.
double round_allowance(const Costs& costs, uint64_t max_edges);

class RoundPlanner {
 public:
  // With `fixed_rules`, one for each target, there is one round and no exact prefix.
  RoundPlanner(size_t sources, size_t targets, std::vector<PushRule> fixed_rules);

  const RoundPlan& plan() const { return plan_; }
  // Takes note of a push: its cost, its largest residual, and whether the soft cost held it back.
  void observe(size_t target, double cost, double worth, bool throttled);

  // How many more walks each open source gets: at the start of a round, and after a look.
  std::vector<double> first_walks(const Demand& demand) const;
  std::vector<double> next_walks(const Demand& demand) const;

  // Whether pushing again, further, beats walking on. No round may cost more than `max_cost`.
  bool favours_pushing(const Demand& demand, double max_cost) const;
  // Plans that round.
  void advance(const Demand& demand, double max_cost);

 private:
  struct History {
    double cost = 0;
    double elasticity = 1;  // how the cost has grown with 1/threshold, as an exponent
    double last_worth = 0;
  };

  double ideal_growth(const Demand& demand) const;
  // What a round would cost, walks aside, that needs 1/growth of the walks.
  double round_cost(const Demand& demand, double growth) const;
  double affordable_growth(const Demand& demand, double growth, double max_cost) const;

  RoundPlan plan_;
  std::vector<History> pushes_;
};

}  // namespace biwalk::query::plan
