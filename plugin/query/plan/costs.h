// The terms of every plan: counted work, its price, and the limits.
//
// This folder holds every choice of method, each a plain function of a small state, and every
// number that is only tuning. No bound rests on anything here. Plans count work and never read the
// clock, so a seed gives the same values on any machine. The numbers were fitted to the benchmarks
// of docs/performance.md, and a gain is the time without the rule over the time with it.
#pragma once

#include <cstdint>

#include "storage/graph.h"

namespace biwalk::query {

// What was done, in a form that does not depend on the machine or the cache.
struct Effort {
  uint64_t pushes = 0;
  uint64_t edges = 0;
  uint64_t walks = 0;
  uint64_t steps = 0;
  uint64_t swept = 0;  // edges, in passes over the whole graph
  uint64_t sweeps = 0;
  uint64_t reads_by_clones = 0;  // for the report only

  uint64_t work() const { return edges + steps + swept; }
  Effort& operator+=(const Effort& more);
};

// The time that each kind of work takes. The unit is pushing back along one edge, about 8 ns.
struct Costs {
  explicit Costs(const storage::GraphShape& shape);

  double of(const Effort& effort) const;

  double push;     // reading one node's list
  double step;     // one step of a walk
  double sweep;    // one step of power iteration over the whole graph
  double scatter;  // one edge of a step that reaches only some of it
  double forward;  // one edge of a forward push
  double scan;     // looking at one node that a push has reached
};

// What every plan may know of a request.
struct PlanInput {
  // Whether work of this cost can be expected to end within the limits on time and work.
  bool affords(double cost) const;
  // Whether the limit on memory leaves so much for every node.
  bool fits(uint64_t bytes_per_node) const { return shape.id_bound * bytes_per_node <= max_bytes; }

  storage::GraphShape shape;
  Costs costs{shape};
  uint32_t period = 1;  // the number of steps in the path
  uint64_t max_bytes = UINT64_MAX;
  uint64_t work_left = UINT64_MAX;
  double timeout_ms = 1e300;
};

// A push finds its next round by a scan if that looks at no more than so many nodes for each edge
// of this round, as in Wu and others' PowerPush. Always scanning would take quadratic time where
// rounds stay short. Gain: 68 along a path of 100,000 nodes, and none on a web crawl.
inline constexpr size_t kScansPerEdge = 16;

// Starting a thread takes about as long as this much work, and waking one as this much.
inline constexpr double kWorthAThread = 50'000;
inline constexpr double kWorthAShare = 2'000;

}  // namespace biwalk::query
