// A reverse push, or sweeps, bound the sum from every source at once, and with certainty. With
// restarts each source also has a divisor of its own. Only the candidates need theirs, unless the
// dead ends are few enough to push from, or sweeps are due anyway.
#include <algorithm>
#include <cmath>
#include <deque>

#include "plugin/query/exact/power_iteration.h"
#include "plugin/query/ranking/pushed_sums.h"
#include "plugin/query/ranking/rankers.h"
#include "plugin/query/ranking/source_candidates.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

// Bounds on a sum over its source's true divisor. What an iteration leaves undone reaches a source
// only through its walks that are not lost, so a small divisor does not enlarge that error.
class Quotient {
 public:
  Quotient(const IterationResult& result, const Series& series)
      : rounding_(result.all_rounding(series)),
        below_(result.slack * (1 + rounding_.relative)),
        above_(below_ + result.missed(series, 0) * (1 + rounding_.relative)) {
    rounding_.relative /= std::max(1 - rounding_.relative, kRounding);
    rounding_.underflow = rounding_.widen({}, series.tail(0)).upper / series.weight(0);
  }

  // `found` is within a share `error` of the iteration's sum over the true divisor.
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
  SourceRanker(QueryContext& context, WantedRanking& wanted)
      : context_(context),
        problem_(wanted.problem),
        series_(problem_.series),
        selection_(wanted.selection),
        target_(as_target(wanted.anchor)),
        best_(wanted.result),
        candidates_(context, wanted),
        uncertain_divisors_(has_uncertain_divisors(context, problem_)) {}

  static void rank(std::vector<SourceRanker*> open) {
    std::erase_if(open, [](SourceRanker* one) {
      if (one->method_ == Method::kExact) return false;
      if (one->method_ == Method::kAuto) one->method_ = Method::kBidirectional;
      return one->rank_locally();
    });
    // `share` is that of the tolerance which the iteration may miss.
    for (double share = 0.3; !open.empty(); share /= 30) {
      std::vector<PowerIteration*> iterations;
      iterations.reserve(open.size());
      std::deque<Divisors> divisors;
      for (SourceRanker* one : open) iterations.push_back(&one->begin_iteration(share, divisors));
      // Where there is room, the divisors share the sweeps.
      const QueryContext& context = open.front()->context_;
      const bool has_room = (open.size() + divisors.size()) * PowerIteration::kBytesWithSolver <=
                            context.max_bytes() / context.shape().id_bound;
      for (Divisors& one : divisors) {
        has_room ? iterations.push_back(&one.iteration)
                 : PowerIteration::finish(std::array{&one.iteration});
      }
      PowerIteration::finish(iterations);
      std::erase_if(open, [&](SourceRanker* one) { return one->ends_iteration(share); });
    }
  }

  void name_method() { best_.method = method_; }

 private:
  // Every node's, by an iteration. Rankings that ask for the same digits share them.
  struct Divisors {
    Divisors(QueryContext& context, const Problem& problem, const IterationGoal& goal)
        : negligible(problem.negligible),
          method(problem.method),
          sums(context.shape()),
          iteration(context, problem, Flow::kBackward, {}, {}, goal,
                    summing(context, problem.series, *sums)) {}

    const double negligible;
    const Method method;
    const Borrowed<SparseAccumulator> sums;
    PowerIteration iteration;
  };

  double cost_of_sweeping() const {
    const double solves = uncertain_divisors_ ? 1.4 : series_.memoryless() ? 1 : 0.6;
    return context_.period() * solves * sweeping_cost(context_, problem_);
  }

  void try_pushing_divisors(double max_cost) {
    if (!uncertain_divisors_ || problem_.method == Method::kExact ||
        max_cost < 2 * spent_on_divisors_)
      return;
    spent_on_divisors_ = max_cost;
    pushed_divisors_ =
        PushedDivisors::find(context_, series_, problem_.tolerance.epsilon / 10, max_cost);
    uncertain_divisors_ = !pushed_divisors_;
  }

  // Divides them, if the divisors are known.
  SourceSums bounds_from(const PushedSums& pushed) const {
    LayeredSparseVector& sums = *pushed.found;
    const auto found = [&sums](size_t place) {
      return WeightedNode{sums.nodes()[place], sums.entries()[place].value};
    };
    Rounding rounding = pushed.rounding;
    // A residual can be above 1, but all that the residuals add from any node is part of that
    // node's score, which cannot. So the tail of the series adds no more than its own weight.
    double unknown = pushed.unknown + series_.cut();
    double error = 0;
    double per_divisor = 0;
    if (pushed_divisors_) {
      for (const NodeId node : pushed_divisors_->nodes()) {
        if (const uint32_t mark = sums.mark(node); sums.leads_to_entry(mark))
          sums.entries()[sums.place(mark)].value /= pushed_divisors_->of(node);
      }
      rounding.underflow = rounding.widen({}, 1).upper / series_.weight(0);
      unknown = pushed.unknown + series_.cut() / series_.weight(0);
      error = pushed_divisors_->error();
    } else if (uncertain_divisors_) {
      unknown = series_.cut();
      per_divisor = pushed.unknown * (1 + rounding.relative);
    }
    const auto bounds = [=, most = series_.tail(0)](double sum) {
      return rounding.widen({sum, sum * (1 - error), sum * (1 + error) + unknown}, most);
    };
    return {{sums.size(), found}, bounds, per_divisor, pushed_divisors_ != nullptr};
  }

  // Whether it is of PageRank, and has reached only a small part of the graph.
  bool is_narrow(const PushedSums& pushed) const {
    return series_.memoryless() && 16 * pushed.found->size() < context_.shape().node_count;
  }
  // A narrow push that goes round and round stays in the processor's cache, and grows slowly with
  // its accuracy. Sweeps, though, are slow to settle such a part of the graph.
  bool is_confined(const PushedSums& pushed) const {
    return is_narrow(pushed) && pushed.push.effort.edges > 10 * pushed.found->size();
  }

  // False if it is time for sweeps.
  bool rank_locally() {
    const double cost_before = context_.cost_so_far();
    try_pushing_divisors(
        std::min(cost_of_divisors(selection_.k()) / 4, context_.costs().sweep / 4));
    // The method `sweeps` pushes only to learn how accurate it must be.
    const bool only_scouts = problem_.method == Method::kSweeps;
    // A wide push is slower than the costs of pairs allow for.
    constexpr double kSlowdown = 2.5;
    const double usual_sweeping = cost_of_sweeping();
    double max_cost = usual_sweeping / (only_scouts ? 20 : 6) / kSlowdown;
    // The more the target weighs, the higher the k-th score, and the more a push costs.
    double weight = 0;
    for (const WeightedNode& member : target_) weight += member.weight;
    double threshold = std::min(0.1, 0.02 * weight / static_cast<double>(selection_.k() + 10));
    double share = uncertain_divisors_ ? 0.3
                   : pushed_divisors_  ? 0.65
                                       : 0.9;  // of the tolerance, for the sums
    while (true) {
      const PushedSums pushed(context_, series_, target_, threshold, max_cost);
      const PushResult& push = pushed.push;
      const double unknown = pushed.unknown + series_.cut();
      const SourceSums known = bounds_from(pushed);
      level_ = std::max(level_, selection_.leaders(known.found, 1).last);
      const double allowed = selection_.tolerance(level_, 1);
      const double wanted = std::min(share * allowed, (level_ + allowed) / 2);
      const bool confined = is_confined(pushed);
      const double sweeping = (confined ? 4 : 1) * usual_sweeping;
      const double slowdown = confined ? 1 : kSlowdown;
      const double max_cost_before = std::exchange(max_cost, sweeping / std::max(slowdown, 2.0));
      const bool sweeps_next = std::isfinite(sweeping) && !context_.expired();
      if (sweeps_next && only_scouts) return false;
      if (sweeps_next && push.capped) {
        if (confined && max_cost > max_cost_before) continue;
        return false;
      }
      const bool last = push.capped || push.worth == 0 || context_.expired();
      if (unknown <= wanted || last) {
        using enum SourceCandidates::Narrowing;
        candidates_.list(known, level_);
        const auto narrowing = candidates_.narrow(cost_before, sweeping);
        if (narrowing != kDone) return narrowing == kAtALimit;
        if (best_.converged || last || unknown < allowed / 1000) return true;
        share /= 3;
      }
      const double growth = std::clamp(1.2 * unknown / wanted, 2.0, 12.0);
      // Once there are k, it is known how much further the push must go.
      const double further = std::max(growth, level_ > 0 ? std::pow(unknown / wanted, 0.8) : 0);
      const double pushing = context_.costs().of(push.effort) * (confined ? 2 : further);
      const double spent = context_.cost_so_far() - cost_before;
      const double walking = cost_of_divisors(std::min(selection_.k(), known.found.size));
      // One more narrow push is cheap, and may show that it is confined.
      const bool tries_again = is_narrow(pushed) && growth * spent < sweeping / 10;
      if (sweeps_next && !tries_again && slowdown * (spent + pushing) + 1.4 * walking > sweeping)
        return false;
      threshold = std::min(threshold, push.worth) / growth;
    }
  }

  double cost_of_divisors(size_t winners) const {
    return uncertain_divisors_ ? candidates_.cost_of_walks(winners) : 0;
  }

  IterationGoal goal_for(double share, double negligible) const {
    if (problem_.method == Method::kExact) return {.negligible = problem_.negligible};
    return {.negligible = share * negligible,
            .rounding_allowed = share * problem_.tolerance.epsilon / 8};
  }

  PowerIteration& begin_iteration(double share, std::deque<Divisors>& shared) {
    if (problem_.method == Method::kAuto) method_ = Method::kSweeps;
    if (divisors_ == nullptr) try_pushing_divisors(context_.costs().sweep / 4);
    if (uncertain_divisors_ && context_.shape().finite) {
      const auto same = std::ranges::find_if(shared, [&](const Divisors& one) {
        return one.negligible == problem_.negligible && one.method == problem_.method;
      });
      divisors_ = same != shared.end()
                      ? &*same
                      : &shared.emplace_back(context_, problem_,
                                             goal_for(share, problem_.tolerance.epsilon / 2));
    }
    // Without divisors for all, the error of a sum is divided by what may be the least divisor.
    const double least = uncertain_divisors_ && divisors_ == nullptr ? series_.weight(0) : 1;
    return iteration_.emplace(context_, problem_, Flow::kBackward, target_, NodeLookup(),
                              goal_for(share, least * selection_.tolerance(level_, 1)),
                              summing(context_, series_, *sums_.emplace(context_.shape())));
  }

  // False if it needs a finer one.
  bool ends_iteration(double share) {
    SparseAccumulator& sums = **sums_;
    const IterationResult& result = iteration_->result();
    const double missed = result.missed(series_, 0);
    SourceSums known{listed(sums), [&](double sum) { return result.around(sum, missed, series_); }};
    bool interrupted = result.interrupted;
    if (divisors_ != nullptr) {
      const IterationResult& of_divisors = divisors_->iteration.result();
      sums.for_each([&](NodeId node) { sums.divide(node, (*divisors_->sums)[node]); });
      // Divisors that a limit cut short are too small, and would inflate the values.
      known.bounds = [quotient = Quotient(result, series_),
                      error = Quotient(of_divisors, series_).bounds(1).upper - 1,
                      found_share = 1 - of_divisors.missed(series_, 0)](double score) {
        Estimate bounds = quotient.bounds(score, error);
        bounds.value = std::max(bounds.value * found_share, bounds.lower);
        return bounds;
      };
      interrupted = interrupted || of_divisors.interrupted;
    } else if (pushed_divisors_) {
      for (const NodeId node : pushed_divisors_->nodes())
        sums.divide(node, pushed_divisors_->of(node));
      known.bounds = [quotient = Quotient(result, series_), error = pushed_divisors_->error()](
                         double score) { return quotient.bounds(score, error); };
    }
    level_ = std::max(level_, known.bounds(selection_.leaders(known.found, 1).last).lower);
    known.divided = divisors_ != nullptr || pushed_divisors_;
    candidates_.list(known, level_);
    candidates_.judge();
    return best_.converged || method_ == Method::kExact || interrupted || share < 1e-3;
  }

  QueryContext& context_;
  const Problem& problem_;
  const Series& series_;
  Selection& selection_;
  const NodeSet target_;
  BoundedRanking& best_;
  SourceCandidates candidates_;

  bool uncertain_divisors_;
  std::unique_ptr<PushedDivisors> pushed_divisors_;  // if any, all sums are divided by them
  double spent_on_divisors_ = 0;                     // at the most, on the last try at those
  Method method_ = problem_.method;                  // that is at work
  std::optional<Borrowed<SparseAccumulator>> sums_;
  std::optional<PowerIteration> iteration_;
  Divisors* divisors_ = nullptr;  // likewise
  double level_ = 0;              // the k-th best score is at least about this
};

}  // namespace

void rank_sources(QueryContext& context, std::span<WantedRanking> rankings) {
  std::deque<SourceRanker> rankers;
  std::vector<SourceRanker*> all;
  for (WantedRanking& wanted : rankings) all.push_back(&rankers.emplace_back(context, wanted));
  SourceRanker::rank(std::move(all));
  for (SourceRanker& one : rankers) one.name_method();
}

}  // namespace biwalk::query
