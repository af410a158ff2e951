// The best few nodes. A screen bounds every node at once; those that might be among the best are
// then scored closely, until no other can beat the last of them by more than the tolerance.
#include <algorithm>
#include <cmath>
#include <unordered_set>
#include <utility>

#include "biwalk/error.h"
#include "plugin/query/bidirectional/estimator.h"
#include "plugin/query/exact/solver.h"
#include "plugin/query/ops/candidates.h"
#include "plugin/query/ops/planner.h"
#include "plugin/query/ops/upper_bounds.h"
#include "plugin/query/query.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {
namespace {

// What ranking locally tends to cost, for each result and as much again for the first ten.
constexpr double kCostByWalks = 7e4;
constexpr double kCostByPush = 2e4;
constexpr double kDenseCost = 2e7;

bool better(const Candidate& one, const Candidate& other) {
  return std::pair(one.outcome.value, other.node) > std::pair(other.outcome.value, one.node);
}

class Ranker {
 public:
  Ranker(QueryContext& context, const Setting& setting, const TopQuestion& top)
      : context_(context),
        setting_(setting),
        top_(top),
        heaviest_(top.toward_anchor ? heaviest_weight({&top.anchor, 1}) : 1),
        question_(ask(setting.accuracy)),
        eligibility_(context.chain(), top) {}

  Ranking run() {
    Method method = question_.method;
    if (method != Method::kExact && method != Method::kPush) {
      const auto nodes = static_cast<double>(context_.shape().node_count);
      const bool dense = top_.anchor.empty() || static_cast<double>(top_.anchor.size()) > nodes / 4;
      const double solving = solving_cost(context_, question_, 1, 1) * (top_.toward_anchor ? 2 : 1);
      const double for_each = top_.toward_anchor && !question_.restart ? kCostByPush : kCostByWalks;
      const double least_local =
          (dense ? kDenseCost : 0) + for_each * (static_cast<double>(top_.k) + 10);
      give_up_cost_ = local_allowance(context_, question_, solving, least_local);
      const bool answered = give_up_cost_ > 0 && rank_by_estimates();
      if (method == Method::kAuto) method = answered ? Method::kBidirectional : Method::kExact;
    }
    if (method == Method::kExact || method == Method::kPush) rank_by_sweeps(method);

    Ranking ranking;
    for (const Candidate& candidate : best_) {
      ranking.results.push_back({candidate.node, as_score(setting_.measure, candidate.outcome)});
      settled_ = settled_ && candidate.outcome.converged;
    }
    ranking.report = context_.report(method, settled_);
    return ranking;
  }

 private:
  // Two values each within e / (2 + e) of their truths order those truths to within e.
  Problem ask(Accuracy accuracy) const {
    Problem question(setting_.measure, accuracy, context_.shape(), false, heaviest_);
    question.tolerance.epsilon /= 2 + question.tolerance.epsilon;
    question.tolerance.delta /= 2;
    return question;
  }

  void offer(std::span<const Candidate> candidates) {
    for (const Candidate& candidate : candidates) {
      if (candidate.outcome.value > 0) {
        best_.push_back(candidate);
      } else {
        passed_over_ = std::max(passed_over_, candidate.outcome.upper);
      }
    }
    std::ranges::sort(best_, better);
    for (; best_.size() > top_.k; best_.pop_back()) {
      passed_over_ = std::max(passed_over_, best_.back().outcome.upper);
    }
  }

  double last_value() const { return best_.size() < top_.k ? 0 : best_.back().outcome.value; }
  // No node that is left out unscored may be above this.
  double bar() const { return last_value() + question_.tolerance.at(last_value()); }
  bool beats_the_rest(double rest) const {
    return rest <= bar() && passed_over_ - last_value() <= question_.tolerance.at(passed_over_);
  }

  void rank_by_sweeps(Method method) {
    Accuracy accuracy = setting_.accuracy;
    accuracy.method = method;
    const Problem question = ask(accuracy);
    std::vector<Candidate> earlier;
    for (double threshold = first_push_threshold(question);;) {
      CandidateQueue queue(screen_by_sweep(question, threshold), eligibility_, question, heaviest_);
      earlier = std::exchange(best_, {});
      passed_over_ = 0;
      while (true) {
        const auto taken = queue.take(top_.k, last_value(), context_);
        offer(taken);
        if (taken.size() < top_.k || queue.seen_upper() <= bar() || !queue.exhausted()) break;
        if (context_.expired()) break;
      }
      settled_ = beats_the_rest(std::max(queue.seen_upper(), queue.unseen_upper())) &&
                 std::ranges::all_of(best_, [](const auto& one) { return one.outcome.converged; });
      if (settled_ || queue.exhausted()) break;
      threshold =
          next_push_threshold(threshold, queue.unseen_upper() / question.tolerance.at(bar()));
    }
    if (!settled_ && !earlier.empty() && (best_.empty() || better(earlier.back(), best_.back()))) {
      best_ = earlier;
    }
  }

  UpperBounds screen_by_sweep(const Problem& question, double threshold) {
    return top_.toward_anchor ? screen_by_backward_sweep(context_, question, top_.anchor)
                              : screen_by_forward_sweep(context_, question, top_.anchor, threshold);
  }

  // False if solving the whole graph has become the cheaper way.
  bool rank_by_estimates() {
    if (top_.candidates) return score_candidates();
    double cost = 3000 * static_cast<double>(top_.k) + 20'000;
    for (double round = 1;; ++round, cost *= 4) {
      if (context_.cost_so_far() + cost > give_up_cost_) return false;
      const double before = context_.cost_so_far();
      CandidateQueue queue(
          top_.toward_anchor
              ? screen_by_reverse_push(context_, question_, top_.anchor, 50 / cost)
              : screen_by_walks(context_, question_, top_.anchor, cost,
                                risk_.take(0.5 / (round * (round + 1))), next_seed()),
          eligibility_, question_, heaviest_);
      if (survival_) queue.share_survival(*survival_);
      const bool last = queue.exhausted() || context_.expired();
      const double allowance = last ? INFINITY : context_.cost_so_far() * 2 - before + cost;
      double pending = 0;
      if (!score_queue(queue, allowance, last, pending)) return false;
      settled_ = beats_the_rest(std::max({pending, queue.seen_upper(), queue.unseen_upper()}));
      if (settled_ || last || context_.expired()) return true;
    }
  }

  // Scores the queue's nodes while they may matter. `pending` gets the bound of any that were taken
  // and not scored.
  bool score_queue(CandidateQueue& queue, double allowance, bool last, double& pending) {
    for (size_t count = top_.k; context_.cost_so_far() <= allowance; count *= 2) {
      auto taken = queue.take(count, best_.size() < top_.k ? 0 : bar(), context_);
      if (taken.empty()) break;
      // While nodes that the screen never saw may be as good, it is too early to score any.
      const double likely = taken.size() < count ? 0 : taken.back().outcome.value;
      const double highest_bar = std::max(bar(), likely + question_.tolerance.at(likely));
      if (!last && best_.empty() &&
          queue.unseen_upper() * (question_.restart ? question_.series.weight(0) : 1) >
              highest_bar) {
        pending = taken.front().outcome.upper;
        break;
      }
      std::erase_if(taken, [&](const Candidate& one) { return scored_.contains(one.node); });
      if (!score_closely(taken)) return false;
      if (survival_) queue.share_survival(*survival_);
      if (context_.expired()) break;
    }
    return true;
  }

  bool score_candidates() {
    UpperBounds screen;
    for (const NodeId node : top_.candidates.value_or(std::vector<NodeId>())) {
      screen.seen.push_back({node, {0, 0, question_.ceiling(0)}, {1, 1, 1}});
    }
    CandidateQueue queue(std::move(screen), eligibility_, question_, heaviest_);
    auto all = queue.take(SIZE_MAX, 0, context_);
    if (!score_closely(all)) return false;
    settled_ = beats_the_rest(0);
    return true;
  }

  bool score_closely(std::vector<Candidate>& candidates) {
    // Once there is a bar, a rough score rules most nodes out.
    if (best_.size() == top_.k) {
      Problem rough = question_;
      rough.tolerance.delta = bar() / 4;
      if (!estimate_each(rough, candidates)) return false;
      std::erase_if(candidates, [&](const Candidate& one) {
        return one.outcome.upper <= bar() && scored_.insert(one.node).second;
      });
    }
    if (!estimate_each(question_, candidates)) return false;
    for (const Candidate& candidate : candidates) scored_.insert(candidate.node);
    offer(candidates);
    return true;
  }

  // Picking the largest values favours lucky ones, so the risk is split over all that are scored.
  bool estimate_each(Problem question, std::span<Candidate> candidates) {
    if (candidates.empty()) return true;
    std::vector<NodeSet> sets;
    for (const Candidate& candidate : candidates) sets.push_back({{candidate.node, 1}});
    ++batches_;
    const RiskBudget risk =
        risk_.take(0.5 / (batches_ * (batches_ + 1))).split(static_cast<double>(sets.size()));
    question.seed = next_seed();
    const std::span<const NodeSet> anchor(&top_.anchor, 1);
    const auto answers =
        estimate(context_, question, risk, top_.toward_anchor ? sets : anchor,
                 top_.toward_anchor ? anchor : sets, give_up_cost_ - context_.cost_so_far());
    if (!answers) return false;
    for (size_t index = 0; index < candidates.size(); ++index) {
      Outcome& outcome = candidates[index].outcome;
      const Outcome& close = answers->outcomes[index];
      // After a limit, the screen may know more.
      if (close.converged || close.upper - close.lower < outcome.upper - outcome.lower) {
        // A limit may leave a rough score standing, so each is judged by the real tolerance.
        outcome = {close, question_.tolerance.accepts(close)};
      }
    }
    const Estimate& survival = answers->survivals.front();
    if (!top_.toward_anchor && (!survival_ || survival.lower > survival_->lower))
      survival_ = survival;
    return true;
  }

  uint64_t next_seed() { return Random::branch(question_.seed, ++seeds_); }

  QueryContext& context_;
  const Setting& setting_;
  const TopQuestion& top_;
  const double heaviest_;
  const Problem question_;
  const Eligibility eligibility_;

  RiskBudget risk_{setting_.accuracy};
  std::vector<Candidate> best_;
  double passed_over_ = 0;  // the highest upper end among the nodes that were scored and dropped
  bool settled_ = false;
  std::unordered_set<NodeId> scored_;
  std::optional<Estimate> survival_;  // of the source, when targets are ranked
  double give_up_cost_ = INFINITY;
  double batches_ = 0;
  uint64_t seeds_ = 0;
};

}  // namespace

Ranking top(const Setting& setting, const TopQuestion& question) {
  const Measure::Kind kind = setting.measure.kind;
  const bool hitting = kind == Measure::Kind::kHit || kind == Measure::Kind::kHittingTime;
  if (hitting && !question.toward_anchor) {
    throw Error(ErrorCode::kBadRequest,
                "`hit` and `hitting_time` cannot rank targets, because each target ends the walks "
                "differently; give a `target` to rank sources, or use `score` with `targets`");
  }
  const bool forward_only =
      !setting.accuracy.push_threshold &&
      (setting.accuracy.method == Method::kPush || setting.accuracy.method == Method::kWalks);
  if (forward_only && question.toward_anchor) {
    throw Error(ErrorCode::kBadRequest,
                "the methods `walks` and `push` start from a source, so they cannot rank sources; "
                "use `auto`, `bidirectional` or `exact`");
  }
  QueryContext context(setting, dead_end_rule(setting.measure));
  const bool no_nodes = context.shape().finite && context.shape().node_count == 0;
  if (no_nodes || question.k == 0) return {{}, context.report(Method::kExact, true)};
  if (question.anchor.empty()) require_uniform_source(context.shape());
  return Ranker(context, setting, question).run();
}

}  // namespace biwalk::query
