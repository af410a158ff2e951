#include "plugin/query/plan/cluster.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/plan/iteration.h"
#include "plugin/query/plan/method.h"

namespace biwalk::query::plan {
namespace {

// By Andersen, Chung and Lang's analysis, a set of volume V shows at a threshold of about 1 / V. In
// a sparse graph a community's nodes have many more edges than a typical one.
constexpr double kEdgesPerVolume = 3;
constexpr double kLeastEdgesPerNode = 90;
constexpr double kUsualFall = 2;
// It goes so many times below that as long as the push costs at most this for each node allowed.
constexpr double kCheapDepth = 4;
constexpr double kCheapCostPerNode = 40;
// Beyond that it goes on while the conductance was higher by this share at half of the cost.
constexpr double kLeastGain = 0.2;
constexpr double kPatience = 2;
// Up to this cost, which nobody waits for, it goes on in any case.
constexpr double kFreeCost = 100'000;

}  // namespace

ClusterPlan::ClusterPlan(const storage::GraphShape& shape, size_t max_size, double seed_edges)
    : fall_(kUsualFall) {
  constexpr double kFirstEdges = 1000;
  const auto nodes = static_cast<double>(std::min<uint64_t>(max_size, shape.node_count));
  const double mean_edges = 2 * typical_list(shape).edges;
  aim_ = 1 / (kEdgesPerVolume * seed_edges +
              std::max(kLeastEdgesPerNode, kEdgesPerVolume * mean_edges) * nodes);
  cheap_cost_ = kCheapCostPerNode * nodes;
  threshold_ = std::max(aim_, 1 / (kFirstEdges + seed_edges));
}

// The push would cover a small graph many times over. Gain: 4.
bool ClusterPlan::solves_first(const PlanInput& input) const {
  constexpr double kSweepsToSolve = 8;
  constexpr double kLeastSolveCost = 25'000;  // below which the push takes little time too
  constexpr double kRoomForMoreSweeps = 8;
  const double cost = kSweepsToSolve * input.costs.sweep;
  return cost > kLeastSolveCost && cost < 1 / aim_ && iteration_fits(input) &&
         input.affords(kRoomForMoreSweeps * cost);
}

bool ClusterPlan::goes_deeper(double cost) const {
  // It grows as the same power of the threshold as it did in the last fall.
  const double power = std::log(cost / last_cost_) / std::log(last_threshold_ / threshold_);
  const double next_cost = cost * std::pow(kUsualFall, power);
  return threshold_ > aim_ || (threshold_ > aim_ / kCheapDepth && next_cost <= cheap_cost_);
}

bool ClusterPlan::sweeps(double cost) const {
  return sweeps_.empty() || threshold_ <= kLeastScore || cost >= kPatience * sweeps_.back().cost ||
         (!goes_deeper(cost) && !has_reached_depth_);
}

bool ClusterPlan::ends_with(double cost, double conductance, double last_score) {
  // What is left to push could change the order only among nodes whose scores agree to so much.
  constexpr double kSettledShare = 1e-7;
  const auto earlier = std::find_if(sweeps_.rbegin(), sweeps_.rend(),
                                    [&](const Swept& one) { return kPatience * one.cost <= cost; });

  const bool gains =
      earlier == sweeps_.rend() || earlier->conductance > (1 + kLeastGain) * conductance;
  sweeps_.push_back({cost, conductance});
  has_reached_depth_ = has_reached_depth_ || !goes_deeper(cost);
  return threshold_ <= std::max(kLeastScore, kSettledShare * last_score) ||
         (has_reached_depth_ && cost >= kFreeCost && !gains);
}

// Where walks stay close, the cost grows slowly, and the threshold can fall the faster.
void ClusterPlan::lower_threshold(double cost) {
  constexpr double kSlowGrowth = 1.3;
  constexpr double kMostFall = 256;
  fall_ = cost < kSlowGrowth * last_cost_ ? std::min(2 * fall_, kMostFall) : kUsualFall;
  last_cost_ = cost;
  last_threshold_ = threshold_;
  threshold_ = threshold_ > aim_ ? std::max(threshold_ / (kUsualFall * fall_), aim_)
                                 : std::max(threshold_ / fall_, kLeastScore);
}

}  // namespace biwalk::query::plan
