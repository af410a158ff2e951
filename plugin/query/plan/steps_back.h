// Which nodes a trial scores again by steps back, and how deep. Steps back gain up to 28, and going
// deeper than one step up to 11 more.
#pragma once

#include "plugin/query/model/kernel_options.h"
#include "plugin/query/plan/costs.h"

namespace biwalk::query::plan {

// Each depth halves the threshold of the push.
inline constexpr size_t kDepths = 10;

inline constexpr double kTypicalPushBackCost = 500;

// The winners are brought within this share of the tolerance below the k-th value, which leaves the
// rest of it for their rivals. Their own intervals aim at this share of their tolerance.
inline constexpr double kWinnersShare = 0.4;
inline constexpr double kAimWithinTolerance = 0.85;

// What is known of a node that is in doubt, in the units of its score.
struct NodeMargins {
  double walked = 0;  // the part of its value that came from walks
  double unseen = 0;  // the most that walks may have missed of it, without a step back
  double below = 0;   // how far its lower end may be from its value
  double above = 0;
};
// A guess at the least depth that keeps it within those.
size_t depth_for(const NodeMargins& margins, size_t least);
// Whether a node first gets a single step, whatever its margins.
bool starts_with_one_step(uint64_t predecessors, double walks);
PushRule push_back_rule(const Costs& costs, size_t depth, uint64_t predecessors, double walks,
                        size_t max_entries);

// What a step back costs for each edge into a node, after so many walks.
double cost_per_edge_back(const storage::GraphShape& shape, double walks);
double step_back_cost(const PlanInput& input, uint64_t predecessors, double walks);
// Whether deep pushes along so many edges are cheaper than new walks, and within `max_cost`.
bool pushes_deep(const Costs& costs, double edges, double walks, double max_cost);

// A trial's bound on a node that is no candidate is about so many times that on a node without
// walks. The next trial aims to keep it under this share of the bar.
inline constexpr double kRestOverUnseen = 1.5;
inline constexpr double kRestShareOfBar = 0.6;

// A node is a candidate if it may have this share of the k-th value. One that no more than so many
// walks end at is not looked up, as most are like that.
inline constexpr double kCandidateShare = 0.8;
inline constexpr double kFewWalks = 2;

}  // namespace biwalk::query::plan
