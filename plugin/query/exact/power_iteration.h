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

#include "plugin/query/exact/iteration_result.h"
#include "plugin/query/exact/pagerank_solver.h"
#include "plugin/query/model/problem.h"
#include "plugin/query/runtime/scratch_pool.h"
#include "plugin/query/runtime/sparse_accumulator.h"

namespace biwalk::query {

// Gets the number of steps, the chances after that many, and how many times those count. The
// chances may have stopped listing.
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
  // Forward, it may end the iteration after a visit. Gets the step, its chances and their sum.
  std::function<bool(size_t, const SparseAccumulator&, double, const IterationResult&)> done = {};
};

class PowerIteration {
 public:
  static constexpr uint64_t kBytesPerNode = 4 * (sizeof(double) + sizeof(NodeId));
  static constexpr uint64_t kBytesWithSolver =
      kBytesPerNode + PageRankSolver<double>::bytes_per_node(PageRankSolver<double>::kDeep);

  // Forward, walks end on arriving at `ends`. An empty anchor is every node.
  PowerIteration(QueryContext& context, const Problem& problem, Flow flow, const NodeSet& anchor,
                 NodeLookup ends, IterationGoal goal, StepVisitor visit);

  // Takes steps until one would cost more than `max_cost`, is due for a sweep, or would pass
  // `last_step`. Returns the cost of that one, counted no further than it takes to tell, or 0 at
  // the end.
  double advance(double max_cost, size_t last_step = SIZE_MAX);
  size_t step() const { return step_; }
  const SparseAccumulator& chances() const { return *now_; }
  // Runs iterations of one measure and flow to their ends. They share their sweeps.
  static void finish(std::span<PowerIteration* const> iterations);
  IterationResult& result() { return result_; }

 private:
  using Group = std::vector<PowerIteration*>;

  void start();
  void arrive();
  void leave_off(double amount);
  double negligible(double more_found = 0) const;
  bool forecast_rest();
  const NodeLookup& ending() const;
  uint32_t phase() const;

  double cost_of_step(double enough);
  void take_sparse_step();
  bool charge(uint64_t pushes, uint64_t edges);
  bool push_forward(std::span<const NodeId> nodes, IterationResult::Left& left, double& extreme);
  bool push_backward(std::span<const NodeId> nodes);
  void moved_on();

  bool may_sweep() const;
  bool may_solve() const;
  template <class Real>
  static void take_dense_steps(Sweep<Real>& sweep, std::span<PowerIteration* const> group);
  static void solve_rest(Group group);
  template <class Real>
  static void solve_rest(Group& group, bool last);
  template <class Real>
  double residual_of(const PageRankSolver<Real>& solver) const;
  template <class Real>
  bool close_enough(const PageRankSolver<Real>& solver, double share_left = 1) const;
  template <class Real>
  void end_with(const PageRankSolver<Real>& solver);

  QueryContext& context_;
  Chain& chain_;
  const Series& series_;
  const NodeSet anchor_;
  const NodeLookup ends_;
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
  bool has_guess_ = false;  // in `next_`, for the solver
  uint64_t step_edges_ = 0;
  std::vector<NodeId> batch_;
  std::vector<EdgeList> lists_;
  std::vector<double> amounts_;
  std::vector<uint32_t> waiting_;
  IterationResult result_;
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
