// The best few nodes: chooses between the rankers, and scoring a short list of nodes pair by pair.
#include <algorithm>
#include <cmath>
#include <deque>
#include <mutex>

#include "plugin/query/bidirectional/estimator.h"
#include "plugin/query/exact/solver.h"
#include "plugin/query/exact/sweep.h"
#include "plugin/query/ops/planner.h"
#include "plugin/query/query.h"
#include "plugin/query/ranking/last_step.h"
#include "plugin/query/ranking/rankers.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {
namespace {

// Below this cost a graph is simply solved to every digit.
constexpr double kTrivialCost = 30'000;
constexpr double kCostOfAPair = 30'000;
constexpr size_t kMostPairs = 1024;

// What the rankings of one request share.
struct Request {
  const Setting& setting;
  TopQuestion question;
  size_t rankings;
  const DegreeFactors& factors;
  mutable InWeights in_weights{setting, factors, rankings};
  NodeLists lists{question};
};

Problem problem_for(const QueryContext& context, const Setting& setting, double heaviest,
                    size_t index) {
  Accuracy accuracy = setting.accuracy;
  if (index > 0) accuracy.seed = Random::branch(accuracy.seed, index);
  Problem problem(setting.measure, accuracy, context.shape(), false, heaviest);
  if (problem.method != Method::kAuto ||
      local_allowance(context, problem, solving_cost(context, problem, 1, 1), kTrivialCost) > 0) {
    return problem;
  }
  accuracy.method = Method::kExact;
  return {setting.measure, accuracy, context.shape(), false, heaviest};
}

// How many share their sweeps. That changes no value, except where they would share a limit on
// work.
size_t rankings_together(const QueryContext& context, const Accuracy& accuracy, size_t count) {
  constexpr uint64_t kBytesPerNode = 256;  // of one ranking's scratch, at the most
  const storage::GraphShape& shape = context.shape();
  if (accuracy.max_work || !shape.finite) return 1;
  const size_t fitting = context.max_bytes() / context.threads() / (kBytesPerNode * shape.id_bound);
  const size_t per_thread = (count + context.threads() - 1) / context.threads();
  return std::clamp<size_t>(std::min(fitting, per_thread), 1, kMostLanes);
}

class OneRanking {
 public:
  OneRanking(QueryContext& context, const Request& request, const NodeSet& anchor, size_t index)
      : context_(context),
        request_(request),
        anchor_(anchor),
        toward_(request.question.toward_anchor),
        heaviest_(toward_ ? heaviest_weight({&anchor, 1}) : 1),
        problem_(
            problem_for(context, request.setting, heaviest_ * request.factors.largest(), index)),
        selection_(context, problem_, request.question,
                   NodeFilter(context.chain(), request.question, request.lists, anchor),
                   request.factors, heaviest_ * request.factors.largest()),
        risk_(request.setting.accuracy),
        rescoring_risk_(risk_.take(problem_.push_threshold ? kRescoringRisk : 0)) {}

  // Answers at once if it can. Else it joins those that are run together.
  void begin(std::vector<WantedRanking>& together) {
    if (rank_by_pairs()) return;
    together.push_back(
        {problem_, selection_, request_.in_weights, anchor_, risk_.split(1), ranking_});
  }

  Ranking finish() {
    if (problem_.push_threshold && !by_pairs_) rescore();
    for (RankedNode& result : ranking_.results) {
      result.score = as_score(request_.setting.measure, {result.score, result.score.converged});
    }
    return std::move(ranking_);
  }

 private:
  // Picking the largest values favours lucky ones, so the risk is split over all that are scored.
  std::optional<std::vector<Candidate>> score_pairs(std::span<const NodeId> nodes, RiskBudget risk,
                                                    double give_up_cost) {
    std::vector<Candidate> candidates;
    if (nodes.empty()) return candidates;
    // Two values each within under half the tolerance order their truths to within it.
    Problem problem = problem_;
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

  // False unless the nodes are listed, and so few that this is the cheaper way.
  bool rank_by_pairs() {
    const Method method = problem_.method;
    const auto& among = request_.lists.among;
    const bool samples =
        method == Method::kAuto || method == Method::kBidirectional || method == Method::kWalks;
    if (!samples || !among || among->nodes().size() > kMostPairs) return false;
    std::vector<NodeId> nodes;
    std::ranges::unique_copy(among->nodes(), std::back_inserter(nodes));
    std::erase_if(nodes, [&](NodeId node) { return !selection_.allows(node); });
    const double sweeping = sweeping_cost(context_, problem_);
    if (kCostOfAPair * static_cast<double>(nodes.size()) > sweeping) return false;
    auto candidates = score_pairs(nodes, risk_.take(kPairsRisk), sweeping);
    if (!candidates) return false;
    const Verdict verdict = selection_.judge(*candidates, 0, kNoDivisor);
    ranking_ = selection_.ranking(*candidates, verdict);
    ranking_.report.method = method == Method::kAuto ? Method::kBidirectional : method;
    return by_pairs_ = true;
  }

  // The winners are known, and `push_threshold` says how their values are to be found.
  void rescore() {
    const auto again = score_pairs(ids_of(ranking_.results), rescoring_risk_.split(1), INFINITY);
    for (size_t index = 0; again && index < again->size(); ++index) {
      const Outcome score = selection_.outcome((*again)[index].sum, kNoDivisor);
      if (score.converged && score.value > 0) ranking_.results[index].score = {score, true};
    }
    std::ranges::stable_sort(ranking_.results, std::greater(),
                             [](const RankedNode& winner) { return winner.score.value; });
  }

  QueryContext& context_;
  const Request& request_;
  const NodeSet& anchor_;
  const bool toward_;
  const double heaviest_;
  const Problem problem_;
  Selection selection_;
  RiskBudget risk_;
  RiskBudget rescoring_risk_;
  Ranking ranking_;
  bool by_pairs_ = false;
};

}  // namespace

Rankings top_of_each(const Setting& setting, std::span<const NodeSet> anchors,
                     const TopQuestion& question) {
  QueryContext context(setting, dead_end_rule(setting.measure));
  const storage::GraphShape& shape = context.shape();
  Rankings all{std::vector<std::vector<RankedNode>>(anchors.size()), {}};
  if ((shape.finite && shape.node_count == 0) || question.k == 0 || anchors.empty()) {
    all.report = context.report(Method::kExact, true);
    return all;
  }
  if (std::ranges::any_of(anchors, &NodeSet::empty)) require_listable(shape);
  const DegreeFactors factors(context, setting, question.degree_power);
  if (!factors.known()) {
    const Method asked = setting.accuracy.method;
    all.report = context.report(asked == Method::kAuto ? Method::kSweeps : asked, false);
    return all;
  }
  Request request{setting, question, anchors.size(), factors};
  std::mutex one_at_a_time;
  if (question.admits) {
    request.question.admits = [&](std::span<const NodeId> nodes) {
      const std::lock_guard lock(one_at_a_time);
      return question.admits(nodes);
    };
  }

  std::vector<Report> reports(anchors.size());
  const size_t together = rankings_together(context, setting.accuracy, anchors.size());
  const size_t groups = (anchors.size() + together - 1) / together;
  context.run_parts(
      groups, kTrivialCost * static_cast<double>(anchors.size()),
      [&](size_t group, QueryContext& own) {
        const size_t first = group * together;
        std::deque<OneRanking> rankings;
        std::vector<WantedRanking> wanted;
        for (size_t index = first; index < std::min(anchors.size(), first + together); ++index) {
          // For one that is reached only when time has run out, even setting up takes too long.
          if (index > 0 && own.expired()) break;
          rankings.emplace_back(own, request, anchors[index], index).begin(wanted);
        }
        question.toward_anchor ? rank_sources(own, wanted) : rank_targets(own, wanted);
        for (size_t index = 0; index < rankings.size(); ++index) {
          Ranking ranking = rankings[index].finish();
          all.results[first + index] = std::move(ranking.results);
          reports[first + index] = ranking.report;
        }
      });
  // `auto` chooses for each ranking; the reply names the first one's method.
  all.report =
      context.report(reports.front().method, std::ranges::all_of(reports, &Report::converged));
  return all;
}

Ranking top(const Setting& setting, const TopQuestion& question) {
  Rankings one = top_of_each(setting, {&question.anchor, 1}, question);
  return {std::move(one.results.front()), one.report};
}

}  // namespace biwalk::query
