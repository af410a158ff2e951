// The best few nodes: chooses between the rankers, and scoring a short list of nodes pair by pair.
#include <algorithm>
#include <cmath>

#include "plugin/query/bidirectional/estimator.h"
#include "plugin/query/exact/solver.h"
#include "plugin/query/ops/planner.h"
#include "plugin/query/query.h"
#include "plugin/query/ranking/rankers.h"

namespace biwalk::query {
namespace {

// Below this cost a graph is simply solved to every digit.
constexpr double kTrivialCost = 30'000;
constexpr double kCostOfAPair = 30'000;

// Picking the largest values favours lucky ones, so the risk is split over all that are scored.
std::optional<Answers> score_pairs(QueryContext& context, const Problem& problem,
                                   const TopQuestion& question, std::span<const NodeId> nodes,
                                   RiskBudget risk, double give_up_cost) {
  std::vector<NodeSet> sets;
  for (const NodeId node : nodes) sets.push_back({{node, 1}});
  const std::span<const NodeSet> anchor(&question.anchor, 1);
  return estimate(context, problem, risk.split(static_cast<double>(nodes.size())),
                  question.toward_anchor ? sets : anchor, question.toward_anchor ? anchor : sets,
                  give_up_cost);
}

// Nothing if sweeps would be cheaper.
std::optional<Ranking> rank_by_pairs(QueryContext& context, Problem problem, Selection& selection,
                                     const TopQuestion& question, std::vector<NodeId> nodes,
                                     double heaviest, RiskBudget risk) {
  std::erase_if(nodes, [&](NodeId node) { return !selection.allows(node); });
  const double sweeping = sweeping_cost(context, problem);
  if (kCostOfAPair * static_cast<double>(nodes.size()) > sweeping) return std::nullopt;
  std::vector<Candidate> candidates;
  if (!nodes.empty()) {
    // Two values each within under half the tolerance order their truths to within it.
    problem.tolerance.epsilon /= 2.1 + 2 * problem.tolerance.epsilon;
    problem.tolerance.delta /= 2.5;
    const auto answers = score_pairs(context, problem, question, nodes, std::move(risk), sweeping);
    if (!answers) return std::nullopt;
    const double scale = problem.series.scale() * heaviest;
    for (size_t index = 0; index < nodes.size(); ++index) {
      const Outcome& score = answers->outcomes[index];
      const Estimate sum{score.value / scale, score.lower / scale, score.upper / scale};
      candidates.push_back({nodes[index], widened(sum, 2 * kRounding)});
    }
  }
  const Verdict verdict = selection.judge(candidates, 0, kNoDivisor);
  Ranking ranking = selection.ranking(candidates, verdict);
  ranking.report.method = problem.method == Method::kAuto ? Method::kBidirectional : problem.method;
  return ranking;
}

// The winners are known, and `push_threshold` says how their values are to be found.
void rescore(QueryContext& context, const Problem& problem, const TopQuestion& question,
             RiskBudget risk, Ranking& ranking) {
  std::vector<NodeId> nodes;
  for (const RankedNode& winner : ranking.results) nodes.push_back(winner.node);
  const auto answers = score_pairs(context, problem, question, nodes, std::move(risk), INFINITY);
  for (size_t index = 0; answers && index < nodes.size(); ++index) {
    const Outcome& score = answers->outcomes[index];
    if (score.converged && score.value > 0) ranking.results[index].score = {score, true};
  }
  std::ranges::stable_sort(ranking.results, std::greater(),
                           [](const RankedNode& winner) { return winner.score.value; });
}

Ranking rank(QueryContext& context, const Setting& setting, const TopQuestion& question) {
  const double heaviest = question.toward_anchor ? heaviest_weight({&question.anchor, 1}) : 1;
  Problem problem(setting.measure, setting.accuracy, context.shape(), false, heaviest);
  if (problem.method == Method::kAuto &&
      local_allowance(context, problem, solving_cost(context, problem, 1, 1), kTrivialCost) == 0) {
    Accuracy exact = setting.accuracy;
    exact.method = Method::kExact;
    problem = Problem(setting.measure, exact, context.shape(), false, heaviest);
  }
  Selection selection(context, problem, question, heaviest);
  RiskBudget risk(setting.accuracy);
  const bool samples = problem.method == Method::kAuto ||
                       problem.method == Method::kBidirectional || problem.method == Method::kWalks;
  if (question.candidates && samples) {
    auto ranking = rank_by_pairs(context, problem, selection, question, *question.candidates,
                                 heaviest, risk.take(kPairsRisk));
    if (ranking) return std::move(*ranking);
  }
  RiskBudget for_pairs = risk.take(problem.push_threshold ? kPairsRisk : 0);
  Ranking ranking = (question.toward_anchor ? rank_sources : rank_targets)(
      context, problem, selection, question.anchor, risk.split(1));
  if (problem.push_threshold && !ranking.results.empty()) {
    rescore(context, problem, question, std::move(for_pairs), ranking);
  }
  return ranking;
}

}  // namespace

Ranking top(const Setting& setting, const TopQuestion& question) {
  QueryContext context(setting, dead_end_rule(setting.measure));
  const bool no_nodes = context.shape().finite && context.shape().node_count == 0;
  if (no_nodes || question.k == 0) return {{}, context.report(Method::kExact, true)};
  if (question.anchor.empty()) require_uniform_source(context.shape());
  Ranking ranking = rank(context, setting, question);
  for (RankedNode& result : ranking.results) {
    result.score = as_score(setting.measure, {result.score, result.score.converged});
  }
  ranking.report = context.report(ranking.report.method, ranking.report.converged);
  return ranking;
}

}  // namespace biwalk::query
