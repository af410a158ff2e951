// Power iteration, one step at a time: forward from a source, or backward from a target. It visits
// only the nodes that it has reached, until those are so many that sweeps are quicker; PageRank
// then goes to its solver. With a threshold, it is the forward push of Kloster and Gleich.
//
// Invariant: the truth is what the visitor was given, plus at most `missed`, give or take `slack`.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "plugin/query/iteration/iteration_result.h"
#include "plugin/query/kernels/forward_step.h"
#include "plugin/query/kernels/pagerank_solver.h"
#include "plugin/query/model/problem.h"
#include "plugin/query/runtime/scratch_pool.h"
#include "plugin/query/runtime/sparse_accumulator.h"

namespace biwalk::query {

// Gets the number of steps, the probabilities after that many, and how many times those count. The
// probabilities may have stopped listing.
using StepVisitor = std::function<void(size_t, const SparseAccumulator&, double)>;

// Adds up the series at every node. Afterwards `sums` may have stopped listing.
StepVisitor summing(QueryContext& context, const Series& series, SparseAccumulator& sums);

struct IterationGoal {
  double negligible = 0;  // it ends once no more than this is missed
  // Forward, the values are to be divided by their total. Then `negligible` is a share of that, and
  // `slack` bounds the errors of each sign apart.
  bool of_the_total = false;
  double rounding_allowed = 0;  // relative; if enough, sweeps are in floats
  // A sparse step must allow for a rounding for each of its lists, where a sweep counts only those
  // of the longest list. With this, sweeps take over early.
  bool few_roundings = false;
  // Forward, a node is left where it is if it would move no more of the series along each edge.
  double threshold = 0;
  // Forward, it may end the iteration after a visit. Gets the step, its probabilities and their
  // sum.
  std::function<bool(size_t, const SparseAccumulator&, double, const IterationResult&)> done = {};
};

class PowerIteration {
 public:
  // Forward, walks end on arriving at `ends`. An empty anchor is every node.
  PowerIteration(QueryContext& context, const Problem& problem, Flow flow, const NodeSet& anchor,
                 NodeLookup ends, IterationGoal goal, StepVisitor visit);

  // Takes steps until one would cost more than `max_cost`, is due for a sweep, or would pass
  // `last_step`. Returns the cost of that one, counted no further than it takes to tell, or 0 at
  // the end.
  double advance(double max_cost, size_t last_step = SIZE_MAX);
  size_t step() const { return step_; }
  const SparseAccumulator& probabilities() const { return *now_; }
  const IterationResult& result() const { return result_; }
  const IterationResult& finish();
  // Takes these nodes out of the present step. The caller adds their part, with that rounding.
  void withhold(std::span<const NodeId> nodes, const Rounding& rounding);

 private:
  void start();
  void arrive();
  void leave_off(double amount);
  double negligible(double more_found = 0) const;
  bool forecast_rest();
  const NodeLookup& ending() const;
  uint32_t phase() const;

  double cost_of_step(double enough);
  void take_sparse_step();
  bool step_forward(std::span<const NodeId> nodes, IterationResult::Left& left);
  bool step_backward(std::span<const NodeId> nodes, Effort& effort);
  void divide_by_out_weights(const Effort& effort);
  void moved_on();

  // These are in whole_graph_steps.cc.
  bool may_solve() const;
  template <class Real>
  bool take_dense_step(std::optional<Sweep<Real>>& kept);
  void solve_rest();
  template <class Real>
  double residual_of(const PageRankSolver<Real>& solver) const;
  template <class Real>
  bool close_enough(const PageRankSolver<Real>& solver, double share_left = 1) const;
  template <class Real>
  void end_with(const PageRankSolver<Real>& solver);

  QueryContext& context_;
  MarkovChain& chain_;
  const Series& series_;
  const NodeSet anchor_;
  const NodeLookup ends_;
  const NodeLookup no_ends_;  // a walk that starts at an end has not arrived there
  const IterationGoal goal_;
  const StepVisitor visit_;
  const Borrowed<SparseAccumulator> first_;
  const Borrowed<SparseAccumulator> second_;
  SparseAccumulator* now_ = &*first_;
  SparseAccumulator* next_ = &*second_;

  size_t step_ = 0;
  // Backward, walks of different lengths reach the target at different positions of the path, and
  // each position has an iteration of its own.
  uint32_t last_phase_ = 0;
  double amount_ = 0;   // of `now_` that goes on: forward the total, backward the largest
  size_t reached_ = 0;  // the nodes of `now_`
  bool ended_ = false;
  bool sweeps_usable_ = true;
  bool solver_usable_ = true;
  uint64_t step_edges_ = 0;  // of the next step, as far as they have been counted
  ForwardStep forward_;
  std::vector<NodeId> batch_;

  std::vector<double> amounts_;
  std::vector<uint32_t> waiting_;
  IterationResult result_;
};

// A whole iteration's sum of the series at every node.
class SeriesSums {
 public:
  SeriesSums(QueryContext& context, const Problem& problem, Flow flow, const NodeSet& anchor,
             const IterationGoal& goal)
      : sums_(context.shape()),
        result_(PowerIteration(context, problem, flow, anchor, {}, goal,
                               summing(context, problem.series, *sums_))
                    .finish()) {}

  SparseAccumulator& sums() const { return *sums_; }  // it may have stopped listing
  const IterationResult& result() const { return result_; }

 private:
  const Borrowed<SparseAccumulator> sums_;
  const IterationResult result_;
};

}  // namespace biwalk::query
