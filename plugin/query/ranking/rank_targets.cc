#include <algorithm>
#include <cmath>
#include <deque>

#include "biwalk/error.h"
#include "plugin/query/exact/pagerank_solver.h"
#include "plugin/query/exact/power_iteration.h"
#include "plugin/query/ranking/forward_push.h"
#include "plugin/query/ranking/last_step.h"
#include "plugin/query/ranking/rankers.h"
#include "plugin/query/ranking/rescoring.h"
#include "plugin/query/ranking/walk_ends.h"
#include "plugin/query/ranking/walk_trial.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {
namespace {

constexpr double kWalksPerPush = 12;  // the balance of their costs, where pushing on gains little
constexpr double kSpareWalks = 1.5;   // over the forecast, so that one more trial is enough
constexpr double kLeastTrialWalks = 64;
constexpr double kTypicalNats = 20;
constexpr size_t kShortSeries = 4;
constexpr double kCheapSweep = 50'000;  // in lanes, quicker than pruning a step
constexpr double kCountingSteps = 4;    // what it costs to start a walk and to count its end

class TargetRanker {
 public:
  TargetRanker(QueryContext& context, WantedRanking& wanted)
      : context_(context),
        problem_(wanted.problem),
        series_(problem_.series),
        selection_(wanted.selection),
        in_weights_(wanted.in_weights),
        source_(as_source(wanted.anchor.empty() ? unweighted(context.chain().all_nodes())
                                                : wanted.anchor)),
        risk_(std::move(wanted.risk)),
        best_(wanted.result) {}

  // Each of these stages takes the rankings that the one before left open.
  static void rank(std::vector<TargetRanker*> open) {
    std::erase_if(open, [](TargetRanker* one) { return one->ends_locally(); });
    if (open.empty()) return;
    const Problem& problem = open.front()->problem_;
    if (problem.method != Method::kExact && problem.series.memoryless() &&
        open.front()->context_.period() == 1) {
      const double float_error =
          PageRankSolver<float>::rounding_at(problem.series.damping()).relative;
      if (float_error < problem.tolerance.epsilon / 16) solve<float>(open);
      if (!open.empty()) solve<double>(open);
    }
    std::vector<PowerIteration*> iterations;
    iterations.reserve(open.size());
    for (TargetRanker* one : open) iterations.push_back(&one->iteration());
    PowerIteration::finish(iterations);
    for (TargetRanker* one : open) one->end_iteration();
  }

 private:
  bool ends_locally() {
    const bool chooses = problem_.method == Method::kAuto;
    method_ = chooses ? Method::kSweeps : problem_.method;
    if (method_ == Method::kExact) return false;
    double sweeping = sweeping_cost(context_, problem_);
    // The few steps of a short series are sparse products, and often cheaper than any estimate.
    const bool is_short =
        !series_.memoryless() && series_.length() <= kShortSeries && std::isfinite(sweeping);
    if (is_short) {
      const double product = 150 * first_budget();
      if (ends_by_products(product)) return true;
      if (iteration_->step() + 1 == series_.length())
        sweeping = std::min(sweeping, context_.costs().sweep);
      if (sweeping < product) return false;
    }
    if (chooses) method_ = Method::kBidirectional;
    const bool answered = rank_locally(push_.emplace(context_, series_, source_), sweeping);
    if (answered || !series_.memoryless()) push_.reset();
    if (chooses && !answered) method_ = Method::kSweeps;
    trials_before_sweeps_ = trials_;
    last_walks_ = 0;
    return answered;
  }

  // False if a step would cost more than `max_cost`, or than a sweep.
  bool ends_by_products(double max_cost) {
    const storage::GraphShape& shape = context_.shape();
    const double sweep = context_.costs().sweep;
    PowerIteration& steps = iteration();
    const double least_cost = steps.advance(max_cost, series_.length() - 1);
    const bool prunes = steps.step() + 1 == series_.length() && sweep > kCheapSweep &&
                        8 * least_cost > in_weights_.cost(shape) &&
                        shape.id_bound * kLastStepBytesPerNode <= context_.max_bytes();
    if (prunes) {
      max_cost = std::min(4 * max_cost, sweep);
      if (3 * least_cost > max_cost) return false;
      const auto trial = last_step_trial(context_, selection_, series_, in_weights_,
                                         {**sums_, steps.chances(), steps.result()}, max_cost);
      if (!trial || !trial->verdict.converged) return false;
      keep(*trial, 0);
      ended_early_ = true;
    } else if (steps.advance(max_cost) > 0) {
      return false;
    }
    end_iteration();
    return true;
  }

  double first_budget() const { return 60 * static_cast<double>(selection_.k() + 16); }

  // False if it is time for the rest, which costs `sweeping`.
  bool rank_locally(ForwardPush& push, double sweeping) {
    const Method method = problem_.method;
    const double cost_before = context_.cost_so_far();
    const bool walks_allowed = method != Method::kPush && method != Method::kSweeps;
    const bool steps_back =
        method != Method::kWalks && context_.period() == 1 && context_.shape().finite;
    const double from_source = context_.costs().push * static_cast<double>(source_.size());
    const double seeds_edges = static_cast<double>(source_.size()) *
                               static_cast<double>(context_.shape().edge_count) /
                               static_cast<double>(context_.shape().node_count);
    if (from_source > sweeping / 32 || seeds_edges > sweeping / 16) return false;
    double budget = std::min(first_budget() + 2 * from_source, sweeping / 32);
    double gain = 1;  // the share of the unknown weight that the last doubling of the push removed
    double last_budget = 0;
    Approximation approximation = push.approximation();
    Leaders leaders;
    for (bool pushing = method != Method::kWalks, first = true;; first = false) {
      if (pushing) {
        const double before = approximation.unknown;
        push.advance(budget, context_.work_left() / (walks_allowed ? 2 : 1));
        approximation = push.approximation();
        if (!first)
          gain = 1 - std::pow(approximation.unknown / before, 1 / std::log2(budget / last_budget));
        last_budget = budget;
      }
      if (pushing || first) leaders = leaders_of(approximation);
      if (ends_without_walks(approximation, leaders)) return true;

      level_ = std::max(level_, leaders.last);
      if (trials_ == 0) forecast_ = first_local_forecast(approximation, steps_back);
      double walks = walks_for(approximation.unknown);
      const double cost = walks_allowed ? walks * walk_cost(approximation) : INFINITY;
      const bool stuck = method == Method::kWalks || push.capped();
      // The first trial is hopeful, so it may risk only a part of what sweeps would cost.
      const bool local = cost < sweeping * (trials_ == 0 ? 0.4 : 0.55) &&
                         context_.cost_so_far() - cost_before < sweeping &&
                         (!steps_back || std::isinf(sweeping) ||
                          cost + cost_of_steps_back(leaders, walks) < 0.8 * sweeping);
      pushing = !stuck && budget < sweeping / 4 &&
                ((local ? cost > (trials_ == 0 ? 1 : 3) * kWalksPerPush * budget
                        : budget < sweeping / 32) ||
                 gain * std::min(cost, sweeping) > budget || std::isinf(std::min(cost, sweeping)));
      if (pushing) {
        budget *= std::clamp(std::min(cost / kWalksPerPush, sweeping / 32) / budget, 2.0, 4.0);
        continue;
      }
      if (!local && std::isfinite(sweeping) && !context_.expired()) return false;
      // With little pushed, the k-th value is not known until walks have shown it.
      if (stuck) walks = std::min(walks, 8 * last_walks_ + 1000);
      if (!walks_allowed ||
          !try_walks(approximation, leaders, walks, steps_back ? 0.7 * sweeping : 0)) {
        keep(certain_trial(selection_, problem_, approximation, leaders), approximation.unknown);
        return true;
      }
      if (best_.converged) return true;
    }
  }

  // Until a trial has shown which nodes are in doubt, they are taken to be the leaders.
  double cost_of_steps_back(const Leaders& leaders, double walks) {
    uint64_t edges = forecast_.edges_back;
    std::vector<uint32_t> waiting;
    in_batches(trials_ == 0 ? leaders.best.size() : 0, [&](size_t first, size_t count) {
      const auto some = std::span(leaders.best).subspan(first, count);
      edges += total_size(context_.chain().predecessors(0, some, waiting));
      return !context_.expired();
    });
    return static_cast<double>(edges) * cost_per_edge_back(context_.shape(), walks);
  }

  // It hopes that the leaders are mostly known, and that a step back shrinks what is unseen.
  WalkForecast first_local_forecast(const Approximation& approximation, bool steps_back) const {
    const double allowed = selection_.tolerance(level_, divisor_floor(approximation));
    // Series with steps leave more of a leader's score to the walks.
    const double pushed_back = series_.memoryless() ? INFINITY : 3;
    const double unseen =
        std::min((level_ + allowed) / 2.5, allowed * (!steps_back                 ? 0.6
                                                      : approximation.residual_at ? pushed_back
                                                                                  : 1.1));
    return {.linear = kTypicalNats / unseen / kSpareWalks};
  }

  // Leaves open those for which Real will not do.
  template <class Real>
  static void solve(std::vector<TargetRanker*>& open) {
    QueryContext& context = open.front()->context_;
    const NodeId bound = context.shape().id_bound;
    using Solver = PageRankSolver<Real>;
    const size_t depth = sizeof(Real) < sizeof(double) ? Solver::kShallow : Solver::kDeep;
    if (bound * Solver::bytes_per_node(depth) > context.max_bytes() / 2) return;
    Sweep<Real> sweep(context, Flow::kForward, 0);
    if (!sweep.usable()) {
      if (context.expired())
        std::erase_if(open, [](TargetRanker* one) { return one->ends_with({}); });
      return;
    }
    std::deque<PageRankSolver<Real>> solvers;
    std::vector<PageRankSolver<Real>*> sweeping;
    for (const TargetRanker* one : open) {
      sweeping.push_back(
          &solvers.emplace_back(sweep, one->series_.damping(), depth, StaleEdges::kByColour));
      one->prime(solvers.back());
    }
    for (std::vector<TargetRanker*> rankers = std::exchange(open, {}); !rankers.empty();) {
      const bool in_time = PageRankSolver<Real>::sweep(sweeping);
      for (size_t place = 0; place < rankers.size(); ++place) {
        TargetRanker& one = *rankers[place];
        const PageRankSolver<Real>& solver = *sweeping[place];
        std::optional<Approximation> approximation;
        if (solver.sweeps() > 0) approximation = approximation_of(solver, bound);
        if (!in_time || !one.ends_after_sweep(*approximation)) {
          if (in_time && !solver.stalled()) continue;
          one.ends_with(std::move(approximation));
          if (in_time && !one.best_.converged) open.push_back(&one);
        } else if (!one.best_.converged) {
          open.push_back(&one);
        }
        rankers[place] = nullptr;
        sweeping[place] = nullptr;
      }
      std::erase(rankers, nullptr);
      std::erase(sweeping, nullptr);
    }
  }

  // The solver goes on from what the push found.
  template <class Real>
  void prime(const PageRankSolver<Real>& solver) const {
    for (const auto& [node, chance] : source_) solver.anchor()[node] = static_cast<Real>(chance);
    const NodeValues pushed = push_->approximation().known;
    NodeSet buffer;
    for (size_t chunk = 0; chunk < pushed.chunks(); ++chunk) {
      for (const auto& [node, known] : pushed.chunk(chunk, buffer)) {
        solver.guess()[node] = static_cast<Real>(known);
      }
    }
  }

  // Keeps what is certain, from the solver or the push, whichever got further. Returns true.
  bool ends_with(std::optional<Approximation> solved) {
    Approximation approximation = push_->approximation();
    if (solved && solved->unknown < approximation.unknown) approximation = std::move(*solved);
    keep(certain_trial(selection_, problem_, approximation, leaders_of(approximation)),
         approximation.unknown + approximation.rounding.underflow);
    return true;
  }

  // Step by step, to the end for `exact`.
  PowerIteration& iteration() {
    if (iteration_) return *iteration_;
    push_.reset();
    IterationGoal goal{.negligible = problem_.negligible};
    if (problem_.method != Method::kExact) {
      goal.rounding_allowed = problem_.tolerance.epsilon / 16;
    }
    if (problem_.method != Method::kExact && series_.length() > kShortSeries) {
      goal.done = [this](size_t step, const SparseAccumulator& chances, double mass,
                         const IterationResult& result) {
        const double unknown = mass * series_.onward(step);
        if (!worth_a_look(unknown, result.found_total)) return false;
        Approximation approximation = iterated(result);
        approximation.residuals = {{step, listed(chances)}};
        approximation.unknown = unknown;
        approximation.cut = series_.memoryless() ? 0 : series_.cut();
        return ended_early_ = ends_after_sweep(approximation);
      };
    }
    return iteration_.emplace(context_, problem_, Flow::kForward, source_, NodeLookup(), goal,
                              summing(context_, series_, *sums_.emplace(context_.shape())));
  }

  Approximation iterated(const IterationResult& result) const {
    const SparseAccumulator& sums = **sums_;
    return {.known = listed(sums),
            .known_at = [&sums](NodeId node) { return sums[node]; },
            .total = result.found_total,
            .rounding = result.all_rounding(series_)};
  }

  void end_iteration() {
    if (!ended_early_) {
      const IterationResult& result = iteration_->result();
      Approximation approximation = iterated(result);
      approximation.cut = result.missed(series_, 0);
      approximation.rounding.underflow += result.slack;
      keep(certain_trial(selection_, problem_, approximation, leaders_of(approximation)),
           approximation.cut + result.slack);
    }
    // The next ranking finds their memory still in the processor's cache.
    iteration_.reset();
    sums_.reset();
  }

  static bool worth_a_look(double unknown, double total) { return unknown < total; }

  // Walks if that is cheaper than what one more sweep would save of them.
  bool ends_after_sweep(const Approximation& approximation) {
    const double unknown = approximation.unknown;
    const double rate = std::clamp(unknown / std::exchange(last_unknown_, unknown), 0.3, 0.9);
    if (!worth_a_look(unknown, approximation.total)) return false;
    std::optional<Leaders> leaders;
    const auto look = [&]() -> const Leaders& {
      if (!leaders) leaders = leaders_of(approximation);
      level_ = leaders->last;
      unknown_at_look_ = unknown;
      return *leaders;
    };
    if (unknown < unknown_at_look_ / 30) look();
    const double allowed = selection_.tolerance(level_, divisor_floor(approximation));
    if (unknown <= allowed && ends_without_walks(approximation, look())) return true;

    if (trials_ == trials_before_sweeps_) {
      // A node's share of the walks is about its share of the score, and each end of it can be off.
      const double share = level_ / approximation.total;
      forecast_ =
          approximation.is_signed
              ? WalkForecast{2 * kTypicalNats / allowed,
                             3 * std::sqrt(kTypicalNats * share) / allowed}
              : WalkForecast{kTypicalNats / allowed, 3 * std::sqrt(kTypicalNats * share) / allowed};
    }
    const double each = walk_cost(approximation);
    const double saving = (walks_for(unknown) - walks_for(unknown * rate)) * each;
    // With damping near 1, even the fewest walks cost more than sweeping on to the end.
    if (std::max(saving, kLeastTrialWalks * each / 20) > context_.costs().sweep) return false;
    try_walks(approximation, look(), walks_for(unknown), 0);
    return best_.converged;
  }

  // Whether what is known settles the ranking, or all that is left of its error is rounding.
  bool ends_without_walks(const Approximation& approximation, const Leaders& leaders) {
    const double allowed = selection_.tolerance(leaders.last, divisor_floor(approximation));
    if (approximation.unknown > 2 * allowed && approximation.unknown > 1e-290) return false;
    keep(certain_trial(selection_, problem_, approximation, leaders),
         approximation.unknown + approximation.rounding.underflow);
    return best_.converged || approximation.unknown <= std::max(allowed / 1000, 1e-290);
  }

  // False if the limits leave no room for more walks than the last trial had.
  bool try_walks(const Approximation& approximation, const Leaders& leaders, double walks,
                 double max_step_back_cost) {
    const double steps = walk_cost(approximation) / context_.costs().step;
    const double within_work = static_cast<double>(context_.work_left()) / steps / 1.5;
    const double within_memory = static_cast<double>(context_.max_bytes()) / 2 / kBytesPerWalk;
    if (within_memory < std::min(walks, within_work)) context_.note_memory_limit();
    const double most = std::min(within_work, within_memory);
    const bool futile = most < std::max(kLeastTrialWalks, last_walks_ * 1.2);
    if (futile || context_.expired()) return false;
    last_walks_ = std::min(walks, most);
    unknown_at_trial_ = approximation.unknown;
    const TrialPlan plan{last_walks_, Random::branch(problem_.seed, ++trials_), max_step_back_cost};
    const auto trial = walk_trial(context_, selection_, problem_, approximation, leaders, plan,
                                  risk_.next(RoundKind::kAimed));
    if (!trial) return false;
    forecast_ = trial->forecast;
    keep(*trial, approximation.unknown * std::min(1.0, kTypicalNats / plan.walks));
    return true;
  }

  // After a limit, the reply is from the trial that left the least `unseen`.
  void keep(const Trial& trial, double unseen) {
    if (!trial.verdict.converged && unseen > best_unseen_) return;
    best_unseen_ = unseen;
    best_ = selection_.ranking(trial.candidates, trial.verdict);
    best_.method = method_;
  }

  double walks_for(double unknown) const {
    const double more_than_last = 1.5 * last_walks_ * unknown / unknown_at_trial_;
    return std::max({kLeastTrialWalks, kSpareWalks * forecast_.walks_for(unknown), more_than_last});
  }
  // Half of the solver's walks end at their first step.
  double walk_cost(const Approximation& approximation) const {
    const size_t step = approximation.residuals.empty() ? 0 : approximation.residuals.back().step;
    const double steps = mean_steps_after(series_, step);
    return context_.costs().step * (kCountingSteps + steps * (approximation.is_signed ? 0.6 : 1.2));
  }
  Leaders leaders_of(const Approximation& approximation) const {
    const double total =
        approximation.total - (approximation.is_signed ? approximation.unknown : 0);
    return selection_.leaders(approximation.known,
                              problem_.restart ? std::max(total, series_.weight(0)) : 1);
  }
  double divisor_floor(const Approximation& approximation) const {
    return problem_.restart ? std::max(approximation.total, series_.weight(0)) : 1;
  }

  QueryContext& context_;
  const Problem& problem_;
  const Series& series_;
  Selection& selection_;
  InWeights& in_weights_;
  const NodeSet source_;
  RiskByRound risk_;
  BoundedRanking& best_;

  Method method_ = Method::kAuto;  // that is at work
  std::optional<ForwardPush> push_;
  std::optional<Borrowed<SparseAccumulator>> sums_;
  std::optional<PowerIteration> iteration_;
  bool ended_early_ = false;
  double best_unseen_ = INFINITY;
  double level_ = 0;  // about the k-th value
  WalkForecast forecast_;
  uint64_t trials_ = 0;
  uint64_t trials_before_sweeps_ = 0;
  double last_walks_ = 0;
  double unknown_at_trial_ = 1;
  double last_unknown_ = INFINITY;
  double unknown_at_look_ = INFINITY;
};

}  // namespace

double sweeping_cost(const QueryContext& context, const Problem& problem) {
  if (problem.method != Method::kAuto && problem.method != Method::kSweeps) return INFINITY;
  const Series& series = problem.series;
  // The first steps are cheap, and walks take over once little weight is left.
  double sweeps = 0;
  if (series.memoryless()) {
    sweeps = std::min(1.7 / std::sqrt(1 - series.damping()), 100.0);
  } else {
    for (size_t step = 3; step <= series.length() && series.tail(step) > 0.01 * series.tail(0);
         ++step) {
      ++sweeps;
    }
  }
  const double cost = (sweeps + 1.5) * context.costs().sweep;
  if (problem.method == Method::kSweeps) return cost;
  return context.shape().finite && iteration_fits(context) && context.affords(cost) ? cost
                                                                                    : INFINITY;
}

void rank_targets(QueryContext& context, std::span<WantedRanking> rankings) {
  std::deque<TargetRanker> rankers;
  std::vector<TargetRanker*> all;
  for (WantedRanking& wanted : rankings) {
    if (wanted.anchor.empty() &&
        context.shape().node_count * LayeredSparseVector::kBytesPerEntry > context.max_bytes()) {
      throw Error(
          ErrorCode::kTooLarge,
          "ranking from every node needs more memory than a query may use; give a `source`");
    }
    all.push_back(&rankers.emplace_back(context, wanted));
  }
  TargetRanker::rank(std::move(all));
}

}  // namespace biwalk::query
