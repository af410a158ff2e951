// The stages of a ranking of targets. Each is run only if those before it have left the ranking
// open: sparse products, a push with walks, PageRank's solver, and steps over the whole graph.
#include <algorithm>
#include <cmath>

#include "biwalk/error.h"
#include "plugin/query/iteration/solver_driver.h"
#include "plugin/query/kernels/forward_push.h"
#include "plugin/query/kernels/uniform_start.h"
#include "plugin/query/plan/method.h"
#include "plugin/query/plan/steps_back.h"
#include "plugin/query/ranking/target_trials.h"

namespace biwalk::query {
namespace {

// A power iteration from the source, which tries to prove the ranking as it goes.
class SteppedRanking {
 public:
  SteppedRanking(const RankingTask& task, const NodeSet& source, TargetTrials& trials)
      : task_(task),
        series_(task.problem.series),
        trials_(trials),
        sums_(task.context.shape()),
        steps_(task.context, task.problem, Flow::kForward, source, {}, goal(),
               summing(task.context, series_, *sums_)) {}

  // Takes the steps of a short series as sparse products. False if one would cost more than
  // `max_cost`, or than a sweep.
  bool try_products(double max_cost) {
    const SharedRows* const rows = task_.has_usual_accuracy ? task_.shared.rows : nullptr;
    if (rows != nullptr && rows->serve(series_) && steps_.advance(INFINITY, 1) > 0 &&
        steps_.step() == 1) {
      rows->take_over(task_.context, steps_, *sums_);
    }
    const double least_cost = steps_.advance(max_cost, series_.length() - 1);
    const PlanInput input = task_.context.plan_input();
    if (!has_one_step_left() || !plan::prunes_last_step(input, least_cost, task_.shared.rankings)) {
      if (steps_.advance(max_cost) > 0) return false;
      finish();
      return true;
    }
    const double allowance = plan::pruning_allowance(input, least_cost, max_cost);
    if (allowance == 0) return false;
    SharedWork& shared = task_.shared;
    const auto trial = last_step_trial(
        task_.context, task_.selection, series_, {*sums_, steps_.probabilities(), steps_.result()},
        allowance, [&](uint32_t phase) -> const InWeights& {
          return shared.in_weights.get(task_.context, shared.setting, shared.factors, phase);
        });
    if (trial && trial->verdict.converged) trials_.keep(*trial, 0);
    return trials_.converged();
  }

  bool has_one_step_left() const { return steps_.step() + 1 == series_.length(); }

  void finish() {
    const IterationResult& result = steps_.finish();
    if (ended_early_) return;
    Approximation approximation = known_of(result);
    approximation.cut = result.missed(series_, 0);
    approximation.rounding.underflow += result.slack;
    trials_.keep_certain(approximation, trials_.leaders_of(approximation));
  }

 private:
  IterationGoal goal() {
    IterationGoal goal{.negligible = task_.problem.negligible,
                       .rounding_allowed = plan::rounding_allowed(task_.problem)};
    if (!plan::walks_after_steps(task_.problem)) return goal;
    goal.done = [this](size_t step, const SparseAccumulator& probabilities, double mass,
                       const IterationResult& result) {
      Approximation approximation = known_of(result);
      approximation.residuals = {{step, listed(probabilities)}};
      approximation.residual_mass = mass * series_.onward(step);
      approximation.cut = series_.memoryless() ? 0 : series_.cut();
      return ended_early_ = trials_.ends_after_sweep(approximation);
    };
    return goal;
  }

  Approximation known_of(const IterationResult& result) const {
    const SparseAccumulator& sums = *sums_;
    return {.known = listed(sums),
            .known_at = [&sums](NodeId node) { return sums[node]; },
            .total = result.found_total,
            .rounding = result.all_rounding(series_)};
  }

  const RankingTask& task_;
  const Series& series_;
  TargetTrials& trials_;
  bool ended_early_ = false;
  const Borrowed<SparseAccumulator> sums_;
  PowerIteration steps_;
};

plan::StepsBack steps_back_for(const RankingTask& task, const Approximation& approximation) {
  using enum plan::StepsBack;
  const QueryContext& context = task.context;
  if (task.problem.method == Method::kWalks || context.period() > 1 || !context.shape().finite) {
    return kNone;
  }
  if (!approximation.residual_at) return kOne;
  return task.problem.series.memoryless() ? kDeep : kDeepWithSteps;
}

// Until a trial has shown which nodes are in doubt, they are taken to be the leaders.
uint64_t edges_into(QueryContext& context, const Leaders& leaders) {
  uint64_t edges = 0;
  std::vector<uint32_t> waiting;
  in_batches(leaders.best.size(), [&](size_t first, size_t count) {
    const auto some = std::span(leaders.best).subspan(first, count);
    edges += total_size(context.chain().predecessors(0, some, waiting));
    return !context.expired();
  });
  return edges;
}

// Pushes and walks in turn. False if it is time for sweeps.
bool try_local_ranking(const RankingTask& task, ForwardPush& push, plan::LocalState state,
                       TargetTrials& trials) {
  QueryContext& context = task.context;
  const Method method = task.problem.method;
  const bool may_walk = method != Method::kPush && method != Method::kSweeps;
  const double cost_before = context.cost_so_far();
  plan::TrialHistory& history = trials.history();
  Approximation approximation = push.approximation();
  Leaders leaders;
  double kth_score = 0;
  double last_budget = 0;
  for (auto move = plan::LocalMove::kPush;;) {
    if (move == plan::LocalMove::kPush) {
      const double mass_before = approximation.residual_mass;
      if (method != Method::kWalks) {
        push.advance(state.budget, context.work_left() / (may_walk ? 2 : 1));
        approximation = push.approximation();
      }
      if (last_budget > 0) {
        state.gain = 1 - std::pow(approximation.residual_mass / mass_before,
                                  1 / std::log2(state.budget / last_budget));
      }
      last_budget = state.budget;
      leaders = trials.leaders_of(approximation);
      kth_score = std::max(kth_score, leaders.last);
      if (trials.ends_without_walks(approximation, leaders)) return true;
    }

    const plan::Residuals residuals = trials.residuals_of(approximation, kth_score);
    const plan::StepsBack steps_back = steps_back_for(task, approximation);
    const bool may_step_back = steps_back != plan::StepsBack::kNone;
    state.can_push = method != Method::kWalks && !push.capped();
    const plan::StepsBack counted_on = plan::counts_on(state, steps_back);
    if (history.trials == 0) history.forecast = plan::forecast_after_push(residuals, counted_on);
    double walks = history.walks_for(residuals.mass);
    state.spent = context.cost_so_far() - cost_before;
    if (!state.can_push) walks = plan::walks_without_pushing(walks, history);
    state.trials = history.trials;
    state.walk_cost = may_walk ? walks * plan::walk_cost(context.costs(), residuals) : INFINITY;
    if (may_step_back && std::isfinite(state.sweep_cost) && plan::walks_may_pay(state)) {
      const uint64_t edges =
          history.trials == 0 ? edges_into(context, leaders) : history.forecast.edges_back;
      state.steps_back_cost =
          static_cast<double>(edges) * plan::cost_per_edge_back(context.shape(), walks);
    }

    move = plan::next_local_move(state);
    if (move == plan::LocalMove::kPush) {
      state.budget = plan::next_push_budget(state);
      continue;
    }
    if (move == plan::LocalMove::kSweep && !context.expired()) {
      if (counted_on == steps_back || history.trials > 0) return false;
      // The push was quick, but not quick enough. Walks with steps back may still beat sweeps.
      state.gain = 0;
      continue;
    }
    const double allowance = may_step_back ? plan::steps_back_allowance(state.sweep_cost) : 0;
    if (!may_walk || !trials.try_walks(approximation, leaders, walks, allowance)) {
      trials.keep_certain(approximation, leaders);
      return true;
    }
    if (trials.converged()) return true;
  }
}

// False if the ranking needs plain steps: the solver does not serve, or is too coarse.
bool try_solver(const RankingTask& task, const NodeSet& source, const ForwardPush& push,
                TargetTrials& trials) {
  QueryContext& context = task.context;
  const NodeId bound = context.shape().id_bound;
  const auto keep_certain = [&](const Approximation& approximation) {
    trials.keep_certain(approximation, trials.leaders_of(approximation));
  };
  // Going on from what the push found gains up to 2.0.
  const auto begin = [&]<class Real>(const PageRankSolver<Real>& solver) {
    for (const auto& [node, weight] : source) solver.anchor()[node] = static_cast<Real>(weight);
    if (source.empty()) {
      const auto each = static_cast<Real>(1 / static_cast<double>(context.shape().node_count));
      std::fill_n(solver.anchor(), bound, each);
      for (const NodeId unused : context.chain().unused_ids()) solver.anchor()[unused] = 0;
    }
    const NodeValues pushed = push.approximation().known;
    NodeSet buffer;
    for (size_t chunk = 0; chunk < pushed.chunks(); ++chunk) {
      for (const auto& [node, known] : pushed.chunk(chunk, buffer)) {
        solver.guess()[node] = static_cast<Real>(known);
      }
    }
  };
  const auto enough = [&](const auto& solver) {
    return trials.ends_after_sweep(approximation_of(solver, bound));
  };
  const auto end = [&](const auto& solver, SweepsEnd why) {
    if (why != SweepsEnd::kEnough) {
      const Approximation pushed = push.approximation();
      const bool got_further = solver.sweeps() > 0 && solver.residual() < pushed.residual_mass;
      keep_certain(got_further ? approximation_of(solver, bound) : pushed);
    }
    return why == SweepsEnd::kInterrupted || trials.converged();
  };
  const Solved solved = drive_solver(context, Flow::kForward, task.problem.series.damping(),
                                     plan::solver_for_ranking(context.plan_input(), task.problem),
                                     begin, enough, end);
  if (solved != Solved::kUnusable || !context.expired()) return solved == Solved::kYes;
  keep_certain(push.approximation());
  return true;
}

// Empty for every node alike, if they are too many to list.
NodeSet source_of(const RankingTask& task) {
  const PlanInput input = task.context.plan_input();
  if (!task.anchor.empty() || !plan::lists_every_node(input, task.problem)) {
    return as_source(task.anchor);
  }
  if (!input.fits(LayeredSparseVector::kBytesPerEntry)) {
    throw Error(ErrorCode::kTooLarge,
                "ranking from every node needs more memory than a query may use; give a `source`");
  }
  return as_source(unweighted(task.context.chain().all_nodes()));
}

// One push to a fixed threshold, and what it shows with certainty. False if it was cut short.
bool push_once(const RankingTask& task, const NodeSet& source, double threshold, double max_cost,
               TargetTrials& trials) {
  const auto push = ForwardPush::make(task.context, task.problem.series, source,
                                      {.sizes = task.shared.list_sizes});
  const bool whole = push->push_down_to(threshold, task.context.work_left(), max_cost);
  const Approximation approximation = push->approximation();
  trials.keep_certain(approximation, trials.leaders_of(approximation));
  return whole;
}

}  // namespace

BoundedRanking rank_targets(const RankingTask& task, RiskBudget risk) {
  QueryContext& context = task.context;
  const Problem& problem = task.problem;
  const size_t k = task.selection.k();
  const NodeSet source = source_of(task);
  const auto named = [&](Method usual) {
    return problem.method == Method::kAuto ? usual : problem.method;
  };
  TargetTrials trials(task, std::move(risk));
  trials.begin_stage(named(Method::kSweeps));
  if (is_plain_push(problem)) {
    push_once(task, source, *problem.push_threshold, INFINITY, trials);
    return trials.take();
  }

  double sweep_cost = plan::ranking_sweep_cost(context.plan_input(), problem);
  const double product_allowance = plan::product_allowance(context.plan_input(), problem, k);
  std::optional<SteppedRanking> stepped;
  if (product_allowance > 0 && std::isfinite(sweep_cost) &&
      plan::has_dense_products(context.plan_input(), task.shared.rankings)) {
    if (stepped.emplace(task, source, trials).try_products(product_allowance)) return trials.take();
    if (stepped->has_one_step_left()) sweep_cost = std::min(sweep_cost, context.costs().sweep);
  } else if (product_allowance > 0 && !source.empty() && !context.limits_work()) {
    trials.begin_stage(named(Method::kPush));
    if (push_once(task, source, 0, product_allowance, trials)) return trials.take();
  }

  if (problem.method != Method::kExact && sweep_cost >= product_allowance) {
    const auto push = source.empty() ? std::make_unique<UniformStart>(context, problem.series)
                                     : ForwardPush::make(context, problem.series, source,
                                                         plan::typical_list(context.shape()));
    trials.begin_stage(named(Method::kBidirectional));
    const auto budget = plan::first_push_budget(context.plan_input(), k, source.size(), sweep_cost);
    if (budget && try_local_ranking(task, *push, {sweep_cost, *budget}, trials)) {
      return trials.take();
    }
    trials.begin_stage(named(Method::kSweeps));
    if (try_solver(task, source, *push, trials)) return trials.take();
  }

  trials.begin_stage(named(Method::kSweeps));
  if (!stepped) stepped.emplace(task, source, trials);
  stepped->finish();
  return trials.take();
}

}  // namespace biwalk::query
