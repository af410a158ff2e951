// Balances the two halves of the estimator. Pushing to a threshold t costs about 1/t and leaves
// walks that cost about t, so the total is least where the two are equal. No guarantee rests on
// anything here but the shares of the risk, which add up to at most 1.
#pragma once

#include <cstddef>
#include <vector>

#include "plugin/query/bidirectional/reverse_push.h"

namespace biwalk::query {

// The walks that would finish the job with the residuals as they are.
struct Demand {
  std::vector<double> walks;  // by target, for its neediest source; 0 once it is done
  double whole_cost = 0;      // of all those walks
  double remaining_cost = 0;  // of those that have not been run
};

class RoundPlanner {
 public:
  RoundPlanner(size_t sources, size_t targets);

  // For the present round.
  PushRule rule(size_t target) const;
  double prefix_cost() const { return prefix_cost_; }  // for all sources together
  double push_cost() const { return push_cost_; }      // expected
  double first_walks_cost() const;
  double risk_share() const { return risk_share_; }

  void observe(size_t target, const PushResult& push, double cost);

  // Whether pushing again, further, beats walking on. No round may cost more than `max_cost`.
  bool favours_pushing(const Demand& demand, double max_cost) const;
  // Plans that round.
  void advance(const Demand& demand, double max_cost);

 private:
  struct Push {
    double threshold;
    double soft_cost;
    double cost = 0;
    double elasticity = 1;  // how the cost has grown with 1/threshold, as an exponent
    double last_worth = 0;
  };

  double ideal_growth(const Demand& demand) const;
  // What a round would cost, walks aside, that needs 1/growth of the walks.
  double round_cost(const Demand& demand, double growth) const;
  double affordable_growth(const Demand& demand, double growth, double max_cost) const;

  std::vector<Push> pushes_;
  double prefix_cost_;
  double push_cost_;
  bool aimed_ = false;  // whether this round is expected to be the last
  double aimed_rounds_ = 0;
  double scouting_rounds_ = 1;
  double risk_share_;
};

}  // namespace biwalk::query
