#include "plugin/query/plan/cluster.h"

#include <algorithm>
#include <cstdlib>

#include "plugin/query/plan/method.h"

namespace biwalk::query::plan {
namespace {

double E2(const char* n, double d) {
  const char* v = std::getenv(n);
  return v ? std::atof(v) : d;
}
// By Andersen, Chung and Lang's analysis, a set of volume V shows at a threshold of about 1 / V.
const double kEdgesPerVolume = E2("C_VOL", 4);
constexpr double kUsualFall = 2;
// The search goes on while the conductance falls by this share as the cost grows so many times.
const double kLeastGain = E2("C_GAIN", 0.05);
const double kPatience = E2("C_PAT", 3);
// Up to this cost, which nobody waits for, it goes on in any case.
constexpr double kFreeCost = 100'000;

}  // namespace

ClusterPlan::ClusterPlan(const storage::GraphShape& shape, size_t max_size, double seed_edges)
    : fall_(kUsualFall) {
  constexpr double kFirstEdges = 1000;
  const auto nodes = static_cast<double>(std::min<uint64_t>(max_size, shape.node_count));
  aim_ = 1 / (kEdgesPerVolume * (seed_edges + 2 * typical_list(shape).edges * nodes));
  threshold_ = std::max(aim_, 1 / (kFirstEdges + seed_edges));
}

bool ClusterPlan::sweeps(double cost) const {
  return sweeps_.empty() || threshold_ == aim_ || threshold_ <= kLeastScore ||
         cost >= kPatience * sweeps_.back().cost;
}

bool ClusterPlan::ends_with(double cost, double conductance, double last_score) {
  // What is left to push could change the order only among nodes whose scores agree to so much.
  constexpr double kSettledShare = 1e-7;
  const auto earlier = std::find_if(sweeps_.rbegin(), sweeps_.rend(),
                                    [&](const Swept& one) { return kPatience * one.cost <= cost; });
  const bool gains =
      earlier == sweeps_.rend() || conductance < (1 - kLeastGain) * earlier->conductance;
  sweeps_.push_back({cost, conductance});
  return threshold_ <= std::max(kLeastScore, kSettledShare * last_score) ||
         (threshold_ <= aim_ && cost >= kFreeCost && !gains);
}

// Where walks stay close, the cost grows slowly, and the threshold can fall the faster.
void ClusterPlan::lower_threshold(double cost) {
  constexpr double kSlowGrowth = 1.3;
  constexpr double kMostFall = 256;
  fall_ = cost < kSlowGrowth * last_cost_ ? std::min(2 * fall_, kMostFall) : kUsualFall;
  last_cost_ = cost;
  threshold_ = std::max(threshold_ / fall_, threshold_ > aim_ ? aim_ : kLeastScore);
}

}  // namespace biwalk::query::plan
