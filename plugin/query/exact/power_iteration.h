// Power iteration, one step at a time: forward from a source, or backward from a target. It visits
// only the nodes that it has reached, until those are so many that sweeps are quicker; PageRank
// then goes to its solver. With a threshold, it is the forward push of Kloster and Gleich.
//
// Invariant: the truth is what the visitor was given, plus at most `missed`, give or take `slack`.
#pragma once

#include <cmath>
#include <functional>
#include <vector>

#include "plugin/query/model/problem.h"
#include "plugin/query/runtime/query_context.h"
#include "plugin/query/runtime/sparse_accumulator.h"

namespace biwalk::query {

struct IterationResult {
  // What was counted at a step, but not moved on from there.
  struct Left {
    size_t step;
    double amount;   // forward, the total chance; backward, the largest
    double density;  // the most for each unit of a node's out-weight, or infinity
  };

  // The most that was missed of an output, and of the same for a target whose out-weights, times
  // its own weights, add up to `volume` in a symmetric graph.
  double missed(const Series& series, size_t output, double volume = INFINITY) const;
  Estimate bounds(double found, const Series& series, size_t output,
                  double volume = INFINITY) const;
  // The same, given what `missed` returns.
  Estimate around(double found, double missed, const Series& series) const;
  Rounding all_rounding(const Series& series) const;

  std::vector<Left> left;
  double found_total = 0;  // forward, the series' sum over all nodes
  Rounding rounding;
  double slack = 0;          // absolute and either way, where the rest of the series was forecast
  bool interrupted = false;  // by a limit
  bool backward = false;

  // The most that an amount of 1 can add after `step`. Forward it is a chance, which a walk that
  // ends uses up; backward it bounds the chance of each later length anew.
  double worth_after(const Series& series, size_t step) const {
    return backward ? series.tail(step + 1) + series.cut() : series.reach(step + 1);
  }
};

// Gets the number of steps, the chances after that many, and how many times those count.
using StepVisitor = std::function<void(size_t, const SparseAccumulator&, double)>;

// Adds up the series at every node. Afterwards `sums` may have stopped listing.
StepVisitor summing(const Series& series, SparseAccumulator& sums);

struct IterationGoal {
  double negligible = 0;        // it ends once no more than this is missed
  bool of_the_total = false;    // forward: that is a share of the sum over all nodes
  double rounding_allowed = 0;  // relative; if enough, sweeps are in floats
  // Forward, a node is left where it is if it would move no more of the series along each edge.
  double threshold = 0;
  // Forward, it may end the iteration after a visit. Gets the step, its chances and their sum.
  std::function<bool(size_t, const SparseAccumulator&, double, const IterationResult&)> done = {};
};

// The chances of being at each node. Walks end on arriving at `ends`.
IterationResult iterate_forward(QueryContext& context, const Problem& problem,
                                const NodeSet& source, const NodeLookup& ends,
                                const IterationGoal& goal, const StepVisitor& visit);

// The chances, from each node, of being at the target. An empty target is every node.
IterationResult iterate_backward(QueryContext& context, const Problem& problem,
                                 const NodeSet& target, const IterationGoal& goal,
                                 const StepVisitor& visit);

// Whether the memory limit leaves room for a sweep.
bool iteration_fits(const QueryContext& context);

}  // namespace biwalk::query
