// A reverse push, or sweeps, bound the sum from every source at once, and with certainty. With
// restarts each source also has a divisor of its own, which only the candidates need. They walk for
// it, unless the dead ends are few enough to push from.
#include <algorithm>
#include <cmath>
#include <deque>
#include <unordered_map>

#include "plugin/query/exact/power_iteration.h"
#include "plugin/query/ranking/pushed_sums.h"
#include "plugin/query/ranking/rankers.h"
#include "plugin/query/ranking/walk_ends.h"
#include "plugin/query/runtime/random.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

// What is known of the sums: each is at least `found` and at most `bounds(found).upper`.
struct SourceSums {
  NodeValues found;
  std::function<Estimate(double)> bounds;
};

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
        members_(wanted.anchor),
        risk_(std::move(wanted.risk)),
        best_(wanted.result),
        // Where every edge has a reverse, a walk that can leave its source is never lost.
        uncertain_divisors_(problem_.restart && !context.shape().symmetric) {}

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

 private:
  struct Source {
    Estimate sum;
    Estimate divisor;
    double walks = 0;
  };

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
    double unknown = pushed.unknown + series_.cut();
    double error = 0;
    if (pushed_divisors_) {
      for (const NodeId node : pushed_divisors_->nodes()) {
        if (const uint32_t mark = sums.mark(node); sums.leads_to_entry(mark))
          sums.entries()[sums.place(mark)].value /= pushed_divisors_->of(node);
      }
      rounding.underflow = rounding.widen({}, 1).upper / series_.weight(0);
      unknown = pushed.unknown + series_.cut() / series_.weight(0);
      error = pushed_divisors_->error();
    }
    return {{sums.size(), found}, [=, most = series_.tail(0)](double sum) {
              return rounding.widen({sum, sum * (1 - error), sum * (1 + error) + unknown}, most);
            }};
  }

  // False if it is time for sweeps.
  bool rank_locally() {
    cost_before_ = context_.cost_so_far();
    try_pushing_divisors(
        std::min(cost_of_divisors(selection_.k()) / 4, context_.costs().sweep / 4));
    sweeping_ = cost_of_sweeping();
    // The method `sweeps` pushes only to learn how accurate it must be.
    const bool only_scouts = problem_.method == Method::kSweeps;
    double max_cost = sweeping_ / (only_scouts ? 20 : 6);
    // A push this wide is slower than the costs of pairs allow for.
    constexpr double kSlowdown = 3.5;
    // The more the target weighs, the higher the k-th score, and the more a push costs.
    double weight = 0;
    for (const WeightedNode& member : target_) weight += member.weight;
    double threshold = std::min(0.1, 0.02 * weight / static_cast<double>(selection_.k() + 10));
    double share = uncertain_divisors_ ? 0.3
                   : pushed_divisors_  ? 0.65
                                       : 0.9;  // of the tolerance, for the sums
    while (true) {
      const PushedSums pushed(context_, series_, target_, threshold, max_cost / kSlowdown);
      const PushResult& push = pushed.push;
      const double unknown = pushed.unknown + series_.cut();
      const SourceSums known = bounds_from(pushed);
      level_ = std::max(level_, selection_.leaders(known.found, 1).last);
      const double allowed = selection_.tolerance(level_, 1);
      const double wanted =
          std::min(share * allowed, (level_ + allowed) * least_divisor(false) / 2);
      const bool sweeps_next = std::isfinite(sweeping_) && !context_.expired();
      const bool last = push.capped || push.worth == 0 || context_.expired();
      if (sweeps_next && (push.capped || only_scouts)) return false;
      if (unknown <= wanted || last) {
        list_sources(known);
        if (!walk_for_divisors()) return false;
        if (best_.report.converged || last || gave_up_ || unknown < allowed / 1000) return true;
        share /= 3;
      }
      const double growth = std::clamp(1.2 * unknown / wanted, 2.0, 12.0);
      // Once there are k, it is known how much further the push must go.
      const double pushing = context_.costs().of(push.effort) *
                             std::max(growth, level_ > 0 ? std::pow(unknown / wanted, 0.8) : 0);
      const double spent = context_.cost_so_far() - cost_before_;
      const double walking = cost_of_divisors(std::min(selection_.k(), known.found.size));
      if (sweeps_next && kSlowdown * (spent + pushing) + 1.4 * walking > sweeping_) return false;
      max_cost = sweeping_;
      threshold = std::min(threshold, push.worth) / growth;
    }
  }

  double cost_of_divisors(size_t winners) const {
    constexpr double kWalksEach = 500;
    const double walks = uncertain_divisors_ ? kWalksEach * static_cast<double>(winners) : 0;
    return walks * mean_steps_after(series_, 0) * context_.costs().step;
  }

  IterationGoal goal_for(double share, double negligible) const {
    if (problem_.method == Method::kExact) return {.negligible = problem_.negligible};
    return {.negligible = share * negligible * (uncertain_divisors_ ? least_divisor(true) : 1),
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
    return iteration_.emplace(context_, problem_, Flow::kBackward, target_, NodeLookup(),
                              goal_for(share, selection_.tolerance(level_, 1)),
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
      known.bounds = [quotient = Quotient(result, series_),
                      error = Quotient(of_divisors, series_).bounds(1).upper - 1](double score) {
        return quotient.bounds(score, error);
      };
      interrupted = interrupted || of_divisors.interrupted;
    } else if (pushed_divisors_) {
      for (const NodeId node : pushed_divisors_->nodes())
        sums.divide(node, pushed_divisors_->of(node));
      known.bounds = [quotient = Quotient(result, series_), error = pushed_divisors_->error()](
                         double score) { return quotient.bounds(score, error); };
    }
    level_ = std::max(level_, known.bounds(selection_.leaders(known.found, 1).last).lower);
    list_sources(known);
    judge();
    return best_.report.converged || method_ == Method::kExact || interrupted || share < 1e-3;
  }

  // A walk from a node that can reach the target takes at least one step, unless it is the target.
  double least_divisor(bool member) const {
    if (!problem_.restart || divisors_ != nullptr || pushed_divisors_ ||
        (!member && !uncertain_divisors_))
      return 1;
    return series_.weight(0) * (member ? 1 : 1 + series_.damping()) * (1 - 4 * kRounding);
  }

  // Lists those that may reach `level_`, which the k-th best does.
  void list_sources(const SourceSums& known) {
    sources_.clear();
    candidates_.clear();
    const double floor = level_ * (1 - 1e-6);
    const double error = known.bounds(floor).upper - floor;
    const double cutoff = std::max(0.0, floor * least_divisor(true) - error);
    rest_ = std::max(known.bounds(0).upper / least_divisor(false), cutoff > 0 ? floor : 0);
    for (const auto& [node, found] : selection_.above(known.found, cutoff)) {
      const bool member = problem_.restart && members_.contains(node);
      Source source{selection_.candidate(node, known.bounds(found)).sum,
                    {1, least_divisor(member), 1}};
      if (source.sum.upper / source.divisor.lower < floor) {
        rest_ = std::max(rest_, source.sum.upper / source.divisor.lower);
        continue;
      }
      if (member && context_.shape().symmetric) {
        const bool alone = context_.chain().successors(0, {&node, 1}).front().size == 0;
        source.divisor = alone ? problem_.divisor({0, 0, series_.weight(0)}) : kNoDivisor;
      }
      sources_.emplace(node, source);
      candidates_.push_back({node, {}});
    }
  }

  Verdict judge() {
    for (auto& [node, score] : candidates_) {
      const auto& [sum, divisor, walks] = sources_[node];
      score =
          widened({sum.value / divisor.value, sum.lower / divisor.upper, sum.upper / divisor.lower},
                  problem_.restart ? 2 * kRounding : 0);
    }
    const Verdict verdict = selection_.judge(candidates_, rest_, kNoDivisor);
    best_ = selection_.ranking(candidates_, verdict);
    best_.report.method = method_;
    return verdict;
  }

  // Gives more walks to the candidates that stand in the way. False if sweeps would be cheaper.
  bool walk_for_divisors() {
    for (Verdict verdict = judge(); uncertain_divisors_ && !verdict.converged; verdict = judge()) {
      WalkGroup group;
      std::vector<Source*> walked;
      double total = 0;
      for (size_t place = 0; place < candidates_.size(); ++place) {
        Source& source = sources_[candidates_[place].node];
        const double walks =
            walks_wanted(source, candidates_[place].sum, place < verdict.winners, verdict);
        if (walks == 0) continue;
        walked.push_back(&source);
        total += source.walks = walks;
      }
      if (walked.empty()) return true;
      const double steps = total * mean_steps_after(series_, 0);
      if ((context_.cost_so_far() - cost_before_) + steps * context_.costs().step > sweeping_ &&
          !context_.expired()) {
        return false;
      }
      gave_up_ = true;
      if (total * kBytesPerWalk > static_cast<double>(context_.max_bytes())) return true;
      for (size_t place = 0, next = 0; next < walked.size(); ++place) {
        if (&sources_[candidates_[place].node] != walked[next]) continue;
        group.starts.insert(group.starts.end(), static_cast<size_t>(walked[next]->walks),
                            {candidates_[place].node, static_cast<uint32_t>(next)});
        ++next;
      }
      const auto ends =
          run_walks(context_, series_, {&group, 1}, Random::branch(problem_.seed, ++rounds_));
      if (!ends) return true;
      gave_up_ = false;
      std::vector<double> arrived(walked.size());
      for (const std::vector<WalkEnd>& some : *ends) {
        for (const WalkEnd& end : some) ++arrived[end.tag];
      }
      const double nats = risk_.next(rounds_ == 1 ? RoundKind::kScouting : RoundKind::kAimed)
                              .split(4 * static_cast<double>(walked.size()))
                              .spend();
      for (size_t index = 0; index < walked.size(); ++index)
        narrow(*walked[index], arrived[index], nats);
    }
    return true;
  }

  // 0 if it is not in the way, or if its sum is the larger part of its error.
  double walks_wanted(const Source& source, const Estimate& score, bool winner,
                      const Verdict& verdict) const {
    constexpr double kFirstWalks = 96;
    if (source.walks == 0) return winner || score.upper > verdict.bar ? kFirstWalks : 0;
    const double gap = std::abs(score.value - verdict.last);
    const double at_last = selection_.tolerance(verdict.last, 1);
    const double allowed = std::min(winner ? 0.65 * selection_.tolerance(score.value, 1) : INFINITY,
                                    gap + 0.3 * at_last);
    const double above = score.value * (source.divisor.value / source.divisor.lower - 1);
    const double below = score.value * (1 - source.divisor.value / source.divisor.upper);
    const bool in_the_way = winner ? !selection_.outcome(score, kNoDivisor).converged ||
                                         score.lower < verdict.last - 0.3 * at_last
                                   : score.upper > verdict.last + 0.65 * at_last;
    const double excess =
        winner ? std::max(above / (0.65 * selection_.tolerance(score.value, 1)), below / allowed)
               : above / allowed;
    if (!in_the_way || excess < 0.5) return 0;
    return std::ceil(source.walks * std::clamp(1.1 * std::pow(excess, 1.6), 2.0, 12.0));
  }

  void narrow(Source& source, double arrived, double nats) const {
    // Each weighted step is drawn with a 32-bit coin, so its chances are off by up to 2^-32.
    const double skew = (mean_steps_after(series_, 0) + 1) * 0x1p-31;
    const Estimate lost = count_bounds(source.walks - arrived, nats);
    const Estimate kept = count_bounds(arrived, nats);
    const auto divisor = [&](double walks) {
      return series_.weight(0) + series_.damping() * walks / source.walks;
    };
    const double lower = divisor(std::max(kept.lower, source.walks - lost.upper)) - skew;
    const double upper = divisor(std::min(kept.upper, source.walks - lost.lower)) + skew;
    source.divisor = intersection(source.divisor, {divisor(arrived), lower, upper});
  }

  QueryContext& context_;
  const Problem& problem_;
  const Series& series_;
  Selection& selection_;
  const NodeSet target_;
  const NodeLookup members_;
  RiskByRound risk_;
  Ranking& best_;

  bool uncertain_divisors_;
  std::unique_ptr<PushedDivisors> pushed_divisors_;  // if any, all sums are divided by them
  double spent_on_divisors_ = 0;                     // at the most, on the last try at those
  double sweeping_ = 0;
  Method method_ = problem_.method;  // that is at work
  double cost_before_ = 0;
  std::optional<Borrowed<SparseAccumulator>> sums_;
  std::optional<PowerIteration> iteration_;
  Divisors* divisors_ = nullptr;  // likewise
  double level_ = 0;              // the k-th best score is at least about this
  std::unordered_map<NodeId, Source> sources_;
  std::vector<Candidate> candidates_;  // their sums are divided
  double rest_ = 0;
  uint64_t rounds_ = 0;
  bool gave_up_ = false;  // on walks, at a limit
};

}  // namespace

void rank_sources(QueryContext& context, std::span<WantedRanking> rankings) {
  std::deque<SourceRanker> rankers;
  std::vector<SourceRanker*> all;
  for (WantedRanking& wanted : rankings) all.push_back(&rankers.emplace_back(context, wanted));
  SourceRanker::rank(std::move(all));
}

}  // namespace biwalk::query
