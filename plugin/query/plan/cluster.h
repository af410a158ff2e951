// How far the push for a community goes, and when its order is swept for the best cut.
#pragma once

#include <vector>

#include "plugin/query/plan/costs.h"

namespace biwalk::query::plan {

// A node is in the order if its score for each edge is above this share of the threshold.
inline constexpr double kOrderedShare = 0.04;
// Scores below this count as 0.
inline constexpr double kLeastScore = 1e-200;

// What a solve of the whole graph may miss in all, and the least score for each edge that it
// orders.
inline constexpr double kSolvedWithin = 1e-5;
inline constexpr double kLeastSolvedScore = 1e-8;

class ClusterPlan {
 public:
  // The seeds have about so many edges.
  ClusterPlan(const storage::GraphShape& shape, size_t max_size, double seed_edges);

  // Whether to try solving the whole graph before any push.
  bool solves_first(const PlanInput& input) const;
  double threshold() const { return threshold_; }
  // Whether to sweep, now that the push has reached the threshold at this cost in all.
  bool sweeps(double cost) const;
  // Takes note of a sweep, and says whether it is the last. `last_score` is that for each edge of
  // the node at which the allowed prefixes end, or 0 if they may go on beyond the order.
  bool ends_with(double cost, double conductance, double last_score);
  void lower_threshold(double cost);

 private:
  struct Swept {
    double cost;
    double conductance;
  };

  // Whether the threshold falls further whatever the cuts are.
  bool goes_deeper(double cost) const;

  double aim_;  // the threshold that is always reached
  double cheap_cost_;
  bool has_reached_depth_ = false;
  double threshold_;
  double fall_;
  double last_cost_ = 1;
  double last_threshold_ = 1;
  std::vector<Swept> sweeps_;
};

}  // namespace biwalk::query::plan
