#include "plugin/query/plan/steps_back.h"

#include <algorithm>
#include <cmath>

namespace biwalk::query::plan {
namespace {

// The first is below 1, so that the node itself is always pushed.
double threshold_at(size_t depth) {
  constexpr double kFirstThreshold = 0.9;
  return std::ldexp(kFirstThreshold, -static_cast<int>(depth));
}

}  // namespace

size_t depth_for(const NodeMargins& margins, size_t least) {
  constexpr double kTypicalScore = 0.15;  // of a walk that scores, as a share of the threshold
  size_t depth = least;
  for (; depth + 1 < kDepths; ++depth) {
    const double unseen = margins.unseen * threshold_at(depth);
    const double deviation = std::sqrt(2 * kTypicalScore * margins.walked * unseen);
    if (deviation <= margins.below && unseen + deviation <= margins.above) break;
  }
  return depth;
}

// A hub is costly to push, and a single step often does.
bool starts_with_one_step(uint64_t predecessors, double walks) {
  constexpr double kLeastEdges = 512;
  constexpr double kWalksPerEdge = 16;
  return static_cast<double>(predecessors) > std::max(kLeastEdges, walks / kWalksPerEdge);
}

// The cap on edges keeps a push that meets a hub from costing far more than was planned. But a
// hub's successors are settled only through it, so dear walks allow for a larger one. Gain: over 10
// for the global top 10 of 1.5 billion edges.
PushRule push_back_rule(const Costs& costs, size_t depth, uint64_t predecessors, double walks,
                        size_t max_entries) {
  constexpr uint64_t kEdgesPerPredecessor = 4;
  constexpr double kLeastSpareEdges = 512;
  constexpr double kWalkStepsPerSpareEdge = 800;
  const auto spare = static_cast<uint64_t>(
      std::max(kLeastSpareEdges, costs.step * walks / kWalkStepsPerSpareEdge));
  return {.threshold = threshold_at(depth),
          .raw = true,
          .max_edges = (kEdgesPerPredecessor * predecessors + spare) << depth,
          .max_entries = max_entries};
}

double cost_per_edge_back(const storage::GraphShape& shape, double walks) {
  // Most edges are ruled out by one bit. The others start where a walk has been, and are looked up.
  constexpr double kToRuleOut = 0.25;
  constexpr double kToLookUp = 9.5;
  return kToRuleOut - kToLookUp * std::expm1(-walks / static_cast<double>(shape.node_count));
}

double step_back_cost(const PlanInput& input, uint64_t predecessors, double walks) {
  constexpr double kListsToBegin = 4;
  return cost_per_edge_back(input.shape, walks) * static_cast<double>(predecessors) +
         kListsToBegin * input.costs.push;
}

bool pushes_deep(const Costs& costs, double edges, double walks, double max_cost) {
  constexpr double kCostPerEdge = 2;
  constexpr double kStepsPerNewWalk =
      16;  // what another trial would cost, for each walk of this one
  return edges <= kStepsPerNewWalk * costs.step * walks && kCostPerEdge * edges <= max_cost;
}

}  // namespace biwalk::query::plan
