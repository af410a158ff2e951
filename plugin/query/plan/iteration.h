// How an iteration goes over the whole graph: by sparse steps, sweeps or the solver, and in which
// precision.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "plugin/query/model/kernel_options.h"
#include "plugin/query/model/problem.h"
#include "plugin/query/plan/costs.h"

namespace biwalk::query::plan {

// Of a power iteration: four vectors, with their lists of nodes.
inline constexpr uint64_t kIterationBytesPerNode = 4 * (sizeof(double) + sizeof(NodeId));

bool iteration_fits(const PlanInput& input);

// The cost of a sparse step above which sweeps take over, or infinity if they cannot.
double sweep_threshold(const PlanInput& input, bool solver_follows);
// Whether a sparse step will reach so many nodes that listing them as it goes does not pay. `edges`
// is 0 if they have not been counted.
bool reaches_most(const storage::GraphShape& shape, uint64_t nodes, uint64_t edges);
// Whether floats will do for every step, if the result may be off by so much, relative and in all.
bool steps_in_floats(const storage::GraphShape& shape, const Series& series, double relative,
                     double absolute);

// The solver works in floats and then, if need be, in doubles. Either may be left out.
struct SolverPlan {
  std::optional<SolverOptions> floats = {};
  std::optional<SolverOptions> doubles = {};
};

bool solver_serves(const PlanInput& input, const Series& series);
// For the rest of an iteration that may miss `negligible`.
SolverPlan solver_for_iteration(const PlanInput& input, double negligible);
// For a ranking, whose walks start from the solver's changes.
SolverPlan solver_for_ranking(const PlanInput& input, const Problem& problem);

// Floats hand over to doubles after so many sweeps, or at this share of the accuracy, as the first
// sweep in doubles gains the rest.
inline constexpr size_t kMostSweepsInFloats = 200;
inline constexpr double kShareLeftToDoubles = 0.6;
// Plain steps are as precise about tiny values as about large ones, which the solver is not. They
// take its place where that matters, unless the damping is so near 1 that there are more than this.
inline constexpr size_t kMostPlainSteps = 20'000;

// The pages that the solver sweeps a few more times before its next whole sweep, ascending. It is
// given each page's change in the last of `sweeps`, and its edges.
std::vector<uint32_t> active_pages(size_t sweeps, std::span<const double> changes,
                                   std::span<const uint64_t> edges);

// Whether `vector` pushes from its source, in place of iterating, until `goal` is all that it
// misses.
class VectorPush {
 public:
  // Pushing a list takes as long as ten of its edges, however short it is. Gain: 1.2.
  static constexpr ListGuess kGuess = {.overhead = 10};

  VectorPush(const PlanInput& input, const Series& series, size_t source_nodes, double goal);

  bool begins() const { return solve_cost_ > 0; }
  double first_budget() const;
  // These two take what the push still misses after that budget.
  bool goes_on(double budget, double missed) const;
  double next_budget(double budget, double missed) const;

 private:
  double goal_;
  double solve_cost_ = 0;
};

}  // namespace biwalk::query::plan
