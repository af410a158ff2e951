// A reverse push, or sweeps, bound the sum from every source at once, and with certainty. With
// restarts each source also has a normalizer of its own. Only the candidates need theirs, unless
// the dead ends are few enough to push from, or sweeps are due anyway.
#include <algorithm>
#include <cmath>

#include "plugin/query/plan/method.h"
#include "plugin/query/ranking/pushed_sums.h"
#include "plugin/query/ranking/source_candidates.h"

namespace biwalk::query {
namespace {

// Bounds on a sum over its source's true normalizer. What an iteration leaves undone reaches a
// source only through its walks that are not lost, so a small normalizer does not enlarge that
// error.
class Quotient {
 public:
  Quotient(const IterationResult& result, const Series& series)
      : rounding_(result.all_rounding(series)),
        below_(result.slack * (1 + rounding_.relative)),
        above_(below_ + result.missed(series, 0) * (1 + rounding_.relative)) {
    rounding_.relative /= std::max(1 - rounding_.relative, kRounding);
    rounding_.underflow = rounding_.widen({}, series.tail(0)).upper / series.weight(0);
  }

  // `found` is within a share `error` of the iteration's sum over the true normalizer.
  Estimate bounds(double found, double error = 0) const {
    return rounding_.widen(
        {found, std::max(0.0, found * (1 - error) - below_), found * (1 + error) + above_}, 1);
  }

 private:
  Rounding rounding_;
  double below_;
  double above_;
};

class SourceRanker {
 public:
  SourceRanker(const RankingTask& task, RiskBudget risk)
      : task_(task),
        context_(task.context),
        problem_(task.problem),
        series_(problem_.series),
        target_(as_target(task.anchor)),
        candidates_(task, std::move(risk)) {}

  BoundedRanking rank() {
    const Method method = problem_.method;
    const bool local = method != Method::kExact && try_local_ranking();
    for (const double share : plan::kSweepShares) {
      if (local || try_iteration(share)) break;
    }
    BoundedRanking& result = candidates_.result();
    result.method = method != Method::kAuto ? method
                    : local                 ? Method::kBidirectional
                                            : Method::kSweeps;
    return std::move(result);
  }

 private:
  plan::Normalizers normalizers() const {
    using enum plan::Normalizers;
    if (pushed_normalizers_) return kPushed;
    return has_uncertain_normalizers(context_, problem_) ? kUncertain : kKnown;
  }
  bool uncertain() const { return normalizers() == plan::Normalizers::kUncertain; }

  double normalizer_cost(size_t winners) const {
    return uncertain() ? plan::normalizer_walk_cost(context_.costs(), series_, winners) : 0;
  }

  // Another try needs at least twice the cost of the last.
  void try_pushing_normalizers(double alternative) {
    if (!uncertain()) return;
    const plan::DeadEndPush push =
        plan::dead_end_push(context_.plan_input(), problem_, alternative);
    if (push.max_cost <= 2 * last_dead_end_cost_) return;
    last_dead_end_cost_ = push.max_cost;
    pushed_normalizers_ = PushedNormalizers::find(context_, series_, push);
  }

  // Divides them, if the normalizers are known.
  SourceSums bounds_from(const PushedSums& pushed) const {
    LayeredSparseVector& sums = *pushed.found;
    const auto found = [&sums](size_t place) {
      return WeightedNode{sums.nodes()[place], sums.entries()[place].value};
    };
    Rounding rounding = pushed.rounding;
    // A residual can be above 1, but all that the residuals add from any node is part of that
    // node's score, which cannot. So the tail of the series adds no more than its own weight.
    double missed = pushed.residual_bound + series_.cut();
    double error = 0;
    double per_normalizer = 0;
    if (pushed_normalizers_) {
      for (const NodeId node : pushed_normalizers_->nodes()) {
        if (const uint32_t mark = sums.mark(node); sums.leads_to_entry(mark))
          sums.entries()[sums.place(mark)].value /= pushed_normalizers_->of(node);
      }
      rounding.underflow = rounding.widen({}, 1).upper / series_.weight(0);
      missed = pushed.residual_bound + series_.cut() / series_.weight(0);
      error = pushed_normalizers_->error();
    } else if (uncertain()) {
      missed = series_.cut();
      per_normalizer = pushed.residual_bound * (1 + rounding.relative);
    }
    const auto bounds = [=, most = series_.tail(0)](double sum) {
      return rounding.widen({sum, sum * (1 - error), sum * (1 + error) + missed}, most);
    };
    return {{sums.size(), found}, bounds, per_normalizer, pushed_normalizers_ != nullptr};
  }

  // False if it is time for sweeps.
  bool try_local_ranking() {
    TopSelection& selection = task_.selection;
    const double cost_before = context_.cost_so_far();
    try_pushing_normalizers(normalizer_cost(selection.k()));
    const double sweep_cost =
        plan::source_sweep_cost(context_.plan_input(), problem_, normalizers());
    double weight = 0;
    for (const WeightedNode& member : target_) weight += member.weight;
    plan::ReverseRound round =
        plan::first_reverse_round(problem_, sweep_cost, weight, selection.k(), normalizers());
    while (true) {
      const PushedSums pushed(context_, series_, target_, round.threshold, round.max_cost);
      const PushResult& push = pushed.push;
      const SourceSums known = bounds_from(pushed);
      kth_score_ = std::max(kth_score_, selection.leaders(known.found, 1).last);
      plan::ReverseState state{
          .round = round,
          .sweep_cost = sweep_cost,
          .cost = context_.costs().of(push.effort),
          .edges = push.effort.edges,
          .reached = known.found.size,
          .node_count = context_.shape().node_count,
          .memoryless = series_.memoryless(),
          .worth = push.worth,
          .error = pushed.residual_bound + series_.cut(),
          .kth_score = kth_score_,
          .allowed = selection.tolerance(kth_score_, 1),
          .normalizer_cost = normalizer_cost(std::min(selection.k(), known.found.size))};
      round.max_cost = state.next_max_cost();
      const bool may_sweep = std::isfinite(sweep_cost) && !context_.expired();
      if (may_sweep && problem_.method == Method::kSweeps) return false;
      if (may_sweep && push.capped) {
        if (state.retries()) continue;
        return false;
      }

      const bool last = push.capped || push.worth == 0 || context_.expired();
      if (state.error <= state.wanted_error() || last) {
        using enum SourceCandidates::Narrowing;
        candidates_.list(known, kth_score_);
        const auto narrowing = candidates_.narrow(cost_before, state.sweep_cost_now());
        if (narrowing != kDone) return narrowing == kAtALimit;
        if (candidates_.result().converged || last ||
            plan::is_only_rounding(state.error, state.allowed)) {
          return true;
        }
        round.share /= plan::kShareShrinkage;
      }
      state.spent = context_.cost_so_far() - cost_before;
      if (may_sweep && state.sweeps_instead()) return false;
      round.threshold = state.next_threshold();
    }
  }

  IterationGoal goal_for(double share, double negligible) const {
    if (problem_.method == Method::kExact) return {.negligible = problem_.negligible};
    return {.negligible = share * negligible,
            .rounding_allowed = plan::kRoundingShare * share * problem_.tolerance.epsilon};
  }

  // Every node's normalizer, which is its sum towards every node.
  const SeriesSums& solve_normalizers(double share, std::optional<SeriesSums>& own) const {
    const IterationGoal goal = goal_for(share, problem_.tolerance.epsilon / 2);
    // Under a limit on work, the first ranking might leave rough ones to all the others.
    if (!task_.has_usual_accuracy || share != plan::kSweepShares.front() ||
        context_.limits_work()) {
      return own.emplace(context_, problem_, Flow::kBackward, NodeSet(), goal);
    }
    return task_.shared.normalizers.get(context_, problem_, Flow::kBackward, NodeSet(), goal);
  }

  // `share` is that of the tolerance which the iteration may miss. False if it needs a finer one.
  bool try_iteration(double share) {
    if (share == plan::kSweepShares.front()) try_pushing_normalizers(INFINITY);
    std::optional<SeriesSums> own;
    const SeriesSums* const normalizers =
        uncertain() && context_.shape().finite ? &solve_normalizers(share, own) : nullptr;
    // Without normalizers for all, the error of a sum is divided by what may be the least one.
    const double least = uncertain() && normalizers == nullptr ? series_.weight(0) : 1;
    const SeriesSums iterated(context_, problem_, Flow::kBackward, target_,
                              goal_for(share, least * task_.selection.tolerance(kth_score_, 1)));
    SparseAccumulator& sums = iterated.sums();
    const IterationResult& result = iterated.result();
    const double missed = result.missed(series_, 0);
    SourceSums known{.found = listed(sums),
                     .bounds = [&](double sum) { return result.around(sum, missed, series_); },
                     .divided = normalizers != nullptr || pushed_normalizers_};
    if (normalizers != nullptr) {
      const IterationResult& of_normalizers = normalizers->result();
      sums.for_each([&](NodeId node) { sums.divide(node, normalizers->sums()[node]); });
      // Normalizers that a limit cut short are too small, and would inflate the values.
      known.bounds = [quotient = Quotient(result, series_),
                      error = Quotient(of_normalizers, series_).bounds(1).upper - 1,
                      found_share = 1 - of_normalizers.missed(series_, 0)](double score) {
        Estimate bounds = quotient.bounds(score, error);
        bounds.value = std::max(bounds.value * found_share, bounds.lower);
        return bounds;
      };
    } else if (pushed_normalizers_) {
      for (const NodeId node : pushed_normalizers_->nodes()) {
        sums.divide(node, pushed_normalizers_->of(node));
      }
      known.bounds = [quotient = Quotient(result, series_), error = pushed_normalizers_->error()](
                         double score) { return quotient.bounds(score, error); };
    }
    kth_score_ =
        std::max(kth_score_, known.bounds(task_.selection.leaders(known.found, 1).last).lower);
    candidates_.list(known, kth_score_);
    return candidates_.judge().converged || problem_.method == Method::kExact ||
           result.interrupted || (normalizers != nullptr && normalizers->result().interrupted);
  }

  const RankingTask& task_;
  QueryContext& context_;
  const Problem& problem_;
  const Series& series_;
  const NodeSet target_;
  SourceCandidates candidates_;
  std::unique_ptr<PushedNormalizers> pushed_normalizers_;  // if any, all sums are divided by them
  double last_dead_end_cost_ = 0;
  double kth_score_ = 0;  // the k-th best has at least about this
};

}  // namespace

BoundedRanking rank_sources(const RankingTask& task, RiskBudget risk) {
  return SourceRanker(task, std::move(risk)).rank();
}

}  // namespace biwalk::query
