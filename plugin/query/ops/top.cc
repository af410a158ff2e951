// The best few nodes: chooses between the rankers, and scoring a short list of nodes pair by pair.
#include <algorithm>
#include <cmath>
#include <mutex>

#include "plugin/query/kernels/reachability.h"
#include "plugin/query/pair/answer.h"
#include "plugin/query/pair/estimator.h"
#include "plugin/query/plan/method.h"
#include "plugin/query/query.h"
#include "plugin/query/ranking/rankers.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {
namespace {

// What the rankings of one request share.
struct Request {
  const Setting& setting;
  std::span<const NodeSet> anchors;
  TopQuestion question;
  const DegreeFactors& factors;
  SharedWork& shared;
  NodeLists lists{question};
};

// Each use of a ranking's seed has a random stream of its own.
enum Stream : uint64_t { kWalkStream, kPairStream, kRescoringStream };

Problem problem_for(const QueryContext& context, const Measure& measure, Accuracy accuracy,
                    double heaviest) {
  accuracy.seed = Random::branch(accuracy.seed, kWalkStream);
  Problem problem(measure, accuracy, context.shape(), false, heaviest);
  if (!plan::ranks_exactly(context.plan_input(), problem)) return problem;
  accuracy.method = Method::kExact;
  return {measure, accuracy, context.shape(), false, heaviest};
}

// One ranking at one accuracy.
class Attempt {
 public:
  Attempt(QueryContext& context, const Request& request, size_t index, const Accuracy& accuracy,
          RiskBudget risk)
      : context_(context),
        request_(request),
        anchor_(request.anchors[index]),
        seed_(accuracy.seed),
        toward_(request.question.toward_anchor),
        heaviest_(toward_ ? heaviest_weight({&anchor_, 1}) : 1),
        problem_(problem_for(context, request.setting.measure, accuracy,
                             heaviest_ * request.factors.largest())),
        selection_(context, problem_, request.question,
                   NodeFilter(context.chain(), request.question, request.lists, anchor_, index),
                   request.factors, heaviest_ * request.factors.largest()),
        risk_(std::move(risk)),
        rescoring_risk_(risk_.take(rescores() ? kRescoringRisk : 0)) {}

  BoundedRanking rank(bool is_first) {
    if (auto ranking = rank_by_pairs()) return std::move(*ranking);
    const RankingTask task{context_, problem_,        selection_,
                           anchor_,  request_.shared, is_first && heaviest_ == 1};
    BoundedRanking ranking = (toward_ ? rank_sources : rank_targets)(task, risk_.split(1));
    if (rescores()) rescore(ranking);
    return ranking;
  }

  // False only if no eligible node that `ranking` leaves out scores above 0.
  bool may_have_more(QueryContext& context, const BoundedRanking& ranking) {
    if (ranking.others_at_most == 0) return false;
    const NodeLookup listed(ids_of(ranking.results));
    const auto has_another = [&](std::vector<NodeId> nodes) {
      std::erase_if(nodes, [&](NodeId node) { return listed.contains(node); });
      return selection_.has_eligible(std::move(nodes));
    };
    const auto& among = request_.lists.among;
    if (among && !has_another({among->nodes().begin(), among->nodes().end()})) return false;
    return may_reach(context, problem_.series, anchor_, toward_, has_another);
  }

 private:
  bool rescores() const { return problem_.push_threshold && !is_plain_push(problem_); }

  // Picking the largest values favours lucky ones, so the risk is split over all that are scored.
  std::optional<std::vector<Candidate>> score_pairs(std::span<const NodeId> nodes, RiskBudget risk,
                                                    Stream stream, double give_up_cost) {
    std::vector<Candidate> candidates;
    if (nodes.empty()) return candidates;
    // Two values each within under half the tolerance order their truths to within it.
    Problem problem = problem_;
    problem.seed = Random::branch(seed_, stream);
    problem.tolerance.epsilon /= 2.1 + 2 * problem.tolerance.epsilon;
    problem.tolerance.delta /= 2.5 * request_.factors.largest();
    std::vector<NodeSet> sets;
    for (const NodeId node : nodes) sets.push_back({{node, 1}});
    const std::span<const NodeSet> anchor(&anchor_, 1);
    const auto answers = estimate(context_, problem, risk.split(static_cast<double>(nodes.size())),
                                  toward_ ? sets : anchor, toward_ ? anchor : sets, give_up_cost);
    if (!answers) return std::nullopt;
    const double scale = problem.series.scale() * heaviest_;
    for (size_t index = 0; index < nodes.size(); ++index) {
      const Outcome& score = answers->outcomes[index];
      const Estimate sum{score.value / scale, score.lower / scale, score.upper / scale};
      candidates.push_back(selection_.candidate(nodes[index], widened(sum, 2 * kRounding)));
    }
    return candidates;
  }

  // Nothing unless the nodes are listed, and so few that this is the cheaper way.
  std::optional<BoundedRanking> rank_by_pairs() {
    const auto& among = request_.lists.among;
    const PlanInput input = context_.plan_input();
    if (!among || !plan::ranks_by_pairs(input, problem_, among->nodes().size()))
      return std::nullopt;
    std::vector<NodeId> nodes;
    std::ranges::unique_copy(among->nodes(), std::back_inserter(nodes));
    std::erase_if(nodes, [&](NodeId node) { return !selection_.allows(node); });
    auto candidates = score_pairs(nodes, risk_.take(kPairsRisk), kPairStream,
                                  plan::ranking_sweep_cost(input, problem_));
    if (!candidates) return std::nullopt;
    const TopVerdict verdict = selection_.judge(*candidates, 0, kNoNormalizer);
    BoundedRanking ranking = selection_.ranking(*candidates, verdict);
    ranking.method = problem_.method == Method::kAuto ? Method::kBidirectional : problem_.method;
    return ranking;
  }

  // The winners are known, and `push_threshold` says how their values are to be found.
  void rescore(BoundedRanking& ranking) {
    const auto again =
        score_pairs(ids_of(ranking.results), rescoring_risk_.split(1), kRescoringStream, INFINITY);
    for (size_t index = 0; again && index < again->size(); ++index) {
      const Outcome score = selection_.outcome((*again)[index].sum, kNoNormalizer);
      if (score.converged && score.value > 0) {
        ranking.results[index].score = {score, ranking.converged};
      }
    }
    std::ranges::stable_sort(ranking.results, std::greater(),
                             [](const RankedNode& winner) { return winner.score.value; });
  }

  QueryContext& context_;
  const Request& request_;
  const NodeSet& anchor_;
  const uint64_t seed_;
  const bool toward_;
  const double heaviest_;
  const Problem problem_;
  TopSelection selection_;
  RiskBudget risk_;
  RiskBudget rescoring_risk_;
};

// One anchor's ranking. Where the request has no `delta`, and the default hides nodes or their
// order, it is found again at smaller ones.
class OneRanking {
 public:
  OneRanking(QueryContext& context, const Request& request, size_t index)
      : context_(context),
        request_(request),
        question_(request.question),
        index_(index),
        anchor_(request.anchors[index]),
        refines_(!request.setting.accuracy.delta && !is_plain_push(request.setting.accuracy)),
        accuracy_(first_accuracy(question_.first_index + index)),
        risk_(accuracy_),
        first_(context, request, index, accuracy_, risk_.take(refines_ ? 1 - kRefiningRisk : 1)) {}

  Ranking rank() {
    BoundedRanking ranking = first_.rank(true);
    const bool is_short = ranking.results.size() < question_.k;
    if (ranking.converged && (is_short || ranking.results.back().score.value < *accuracy_.delta)) {
      context_.run_within(plan::refining_allowance(context_.shape(), question_.k, is_short),
                          [&](QueryContext& own) { refine(own, ranking); });
    } else if (is_short) {
      ranking.shortfall = Shortfall::kLimit;
    }
    for (RankedNode& result : ranking.results) {
      result.score = as_score(request_.setting.measure, {result.score, result.score.converged});
    }
    return ranking;
  }

 private:
  static constexpr double kLeastDelta = 1e-286;  // below it, scores are lost to underflow

  Accuracy first_accuracy(size_t index) const {
    Accuracy accuracy = request_.setting.accuracy;
    if (index > 0) accuracy.seed = Random::branch(accuracy.seed, kRescoringStream + index);
    const double heaviest = question_.toward_anchor ? heaviest_weight({&anchor_, 1}) : 1;
    accuracy.delta = accuracy.delta.value_or(
        default_delta(context_.shape()) *
        unit_of_scores(request_.setting.measure, heaviest, request_.factors));
    return accuracy;
  }

  std::optional<Shortfall> shortfall_of(QueryContext& context, const BoundedRanking& ranking) {
    if (ranking.results.size() == question_.k) return std::nullopt;
    if (question_.min_value >= *accuracy_.delta) {
      return ranking.others_at_most == 0 ? Shortfall::kNoMore : Shortfall::kMinValue;
    }
    return first_.may_have_more(context, ranking) ? Shortfall::kDelta : Shortfall::kNoMore;
  }

  // Leaves the last ranking that converged, and says why that is short if it is.
  void refine(QueryContext& context, BoundedRanking& ranking) {
    RiskByRound risks(risk_.split(1));
    for (double shrink = plan::kFirstDeltaShrinkage;; shrink *= shrink) {
      ranking.shortfall = shortfall_of(context, ranking);
      const double delta = *accuracy_.delta;
      double least = ranking.results.empty() ? INFINITY : ranking.results.back().score.value;
      if (ranking.shortfall == Shortfall::kDelta) least = question_.min_value;
      if (!refines_ || least >= delta || delta <= kLeastDelta) return;

      accuracy_.delta = std::max(
          least > 0 ? least * std::min(accuracy_.epsilon, 0.5) : delta * shrink, kLeastDelta);
      accuracy_.seed = Random(accuracy_.seed).next();
      BoundedRanking finer =
          Attempt(context, request_, index_, accuracy_, risks.next(RoundKind::kAimed)).rank(false);
      if (!finer.converged) break;
      ranking = std::move(finer);
    }
    // The clock must not decide an answer without saying so.
    if (!context.expired()) return;
    ranking.converged = false;
    for (RankedNode& result : ranking.results) result.score.converged = false;
    if (ranking.shortfall) ranking.shortfall = Shortfall::kLimit;
  }

  QueryContext& context_;
  const Request& request_;
  const TopQuestion& question_;
  const size_t index_;
  const NodeSet& anchor_;
  const bool refines_;
  Accuracy accuracy_;  // of the last attempt
  RiskBudget risk_;
  Attempt first_;
};

}  // namespace

Rankings top(const Setting& setting, std::span<const NodeSet> anchors,
             const TopQuestion& question) {
  QueryContext context(setting, dead_end_rule(setting.measure));
  const storage::GraphShape& shape = context.shape();
  if ((shape.finite && shape.node_count == 0) || question.k == 0 || anchors.empty()) {
    const Ranking empty{.shortfall = Shortfall::kNoMore, .converged = true};
    return {std::vector(anchors.size(), empty), context.report(Method::kExact, true)};
  }
  if (std::ranges::any_of(anchors, &NodeSet::empty)) require_listable(shape);

  const DegreeFactors factors(context, setting, question, anchors);
  const SharedRows rows(context, {setting.measure, setting.accuracy, shape, false, 1},
                        anchors.first(question.toward_anchor ? 0 : anchors.size()));
  std::optional<ListSizes> list_sizes;
  if (plan::shares_list_sizes(context.plan_input(), setting.accuracy, anchors.size())) {
    list_sizes.emplace(shape.id_bound);
  }
  SharedWork shared{setting, factors, anchors.size(), rows.empty() ? nullptr : &rows,
                    list_sizes ? &*list_sizes : nullptr};
  Request request{setting, anchors, question, factors, shared};
  std::mutex one_at_a_time;
  if (question.admits) {
    request.question.admits = [&](std::span<const NodeId> nodes) {
      const std::lock_guard lock(one_at_a_time);
      return question.admits(nodes);
    };
  }

  std::vector<Ranking> all(anchors.size());
  const double cost = plan::kTypicalPartCost * static_cast<double>(anchors.size());
  context.run_parts(anchors.size(), cost, [&](size_t index, QueryContext& own) {
    // For one that is reached only when time has run out, even setting up takes too long.
    if (index > 0 && own.expired()) return;
    all[index] = OneRanking(own, request, index).rank();
  });
  for (const Ranking& ranking : all) {
    if (!ranking.converged && ranking.results.empty()) context.blame_any_limit();
  }
  // `auto` chooses for each ranking; the reply names the first one's method.
  const Report report =
      context.report(all.front().method, std::ranges::all_of(all, &Ranking::converged));
  return {std::move(all), report};
}

}  // namespace biwalk::query
