// The first choice of every request: between local work and passes over the whole graph.
#pragma once

#include "plugin/query/model/kernel_options.h"
#include "plugin/query/model/problem.h"
#include "plugin/query/plan/costs.h"

namespace biwalk::query::plan {

struct PairCounts {
  size_t sources = 1;
  size_t targets = 1;
};

// What the exact method would cost if it reached the whole graph, and from which end.
double exact_cost(const PlanInput& input, const Problem& problem, PairCounts counts);
bool iterates_backward(const PlanInput& input, const Problem& problem, PairCounts counts);
// What the estimator may spend on pairs before they are solved exactly instead: 0 if that is
// cheaper from the start, and infinity if the limits or the method rule it out.
double estimating_allowance(const PlanInput& input, const Problem& problem, PairCounts counts);

// The method `push` for pairs starts again with a lower threshold while an interval is `excess`
// times too wide.
inline constexpr double kFirstPairThreshold = 1e-5;
double next_pair_threshold(double threshold, double excess);

// Whether the graph is so small that `auto` simply ranks by every digit.
bool ranks_exactly(const PlanInput& input, const Problem& problem);
// About what a ranking by sweeps costs, or infinity if the limits or the method rule it out.
double ranking_sweep_cost(const PlanInput& input, const Problem& problem);
// Whether a ranking among so many nodes scores each of them as a pair.
bool ranks_by_pairs(const PlanInput& input, const Problem& problem, size_t nodes);
// While nodes are missing, `delta` shrinks by this, then by its square, and so on.
inline constexpr double kFirstDeltaShrinkage = 0.01;
// The work that a ranking may spend on scores below the default delta.
uint64_t refining_allowance(const storage::GraphShape& shape, size_t k, bool is_short);

// Whether `degree_power` works out every node's factor for these rankings, or only those it needs.
bool tabulates_degrees(const storage::GraphShape& shape, std::span<const NodeSet> anchors);
// Without a table it knows only a bound on the least degree, which is `looseness` times below a
// typical edge. Whether that will do.
bool bound_on_degrees_serves(const Measure& measure, double looseness);
// Whether a ranking from every node begins by listing them, which a push needs.
bool lists_every_node(const PlanInput& input, const Problem& problem);

// What a forward push assumes of a list that it has not read.
ListGuess typical_list(const storage::GraphShape& shape);
// Whether so many plain pushes tell one another the sizes of the lists that they read.
bool shares_list_sizes(const PlanInput& input, const Accuracy& accuracy, size_t rankings);

// Whether an error is so far inside the tolerance that, if a ranking has still not converged,
// rounding must be the cause.
bool is_only_rounding(double error, double allowed);

// A series of up to so many steps is taken as sparse products.
inline constexpr size_t kShortSeries = 4;

// What a part of a request is taken to cost, to decide whether threads pay.
inline constexpr double kTypicalPartCost = 30'000;

}  // namespace biwalk::query::plan
