#include "plugin/query/ranking/source_candidates.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "plugin/query/kernels/walk_ends.h"
#include "plugin/query/plan/sources.h"
#include "plugin/query/ranking/local_normalizers.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {

SourceCandidates::SourceCandidates(const RankingTask& task, RiskBudget risk)
    : context_(task.context),
      problem_(task.problem),
      series_(problem_.series),
      selection_(task.selection),
      members_(task.anchor),
      risk_(std::move(risk)) {}

// A walk from a node that can reach the target takes at least one step, unless it is the target.
double SourceCandidates::least_normalizer(bool member) const {
  if (!problem_.restart || divided_ || (!member && context_.shape().symmetric)) return 1;
  return series_.weight(0) * (member ? 1 : 1 + series_.damping()) * (1 - 4 * kRounding);
}

void SourceCandidates::list(const SourceSums& known, double kth_score) {
  divided_ = known.divided;
  sources_.clear();
  candidates_.clear();
  most_for_local_try_ = SIZE_MAX;
  const double floor = kth_score * (1 - 1e-6);
  const double error = known.bounds(floor).upper - floor;
  const double cutoff =
      std::max(0.0, (floor - known.per_normalizer) * least_normalizer(true) - error);
  rest_ = std::max(known.bounds(0).upper / least_normalizer(false) + known.per_normalizer,
                   cutoff > 0 ? floor : 0);
  for (const auto& [node, found] : selection_.above(known.found, cutoff)) {
    const bool member = problem_.restart && members_.contains(node);
    Source source{.sum = selection_.candidate(node, known.bounds(found)).sum,
                  .normalizer = {1, least_normalizer(member), 1},
                  .beyond = selection_.candidate(node, {0, 0, known.per_normalizer}).sum.upper};
    if (const double most = source.sum.upper / source.normalizer.lower + source.beyond;
        most < floor) {
      rest_ = std::max(rest_, most);
      continue;
    }
    if (member && context_.shape().symmetric) {
      const bool alone = context_.chain().successors(0, {&node, 1}).front().size == 0;
      source.normalizer =
          alone ? problem_.normalizer_from_total({0, 0, series_.weight(0)}) : kNoNormalizer;
    }
    sources_.emplace(node, source);
    candidates_.push_back({node, {}});
  }
}

TopVerdict SourceCandidates::judge() {
  for (auto& [node, score] : candidates_) {
    const auto& [sum, normalizer, beyond, walks] = sources_[node];
    score = widened({sum.value / normalizer.value, sum.lower / normalizer.upper,
                     sum.upper / normalizer.lower + beyond},
                    problem_.restart ? 3 * kRounding : 0);
  }
  const TopVerdict verdict = selection_.judge(candidates_, rest_, kNoNormalizer);
  result_ = selection_.ranking(candidates_, verdict);
  return verdict;
}

SourceCandidates::Narrowing SourceCandidates::narrow(double cost_before, double sweep_cost) {
  const bool uncertain = has_uncertain_normalizers(context_, problem_) && !divided_;
  for (TopVerdict verdict = judge(); uncertain && !verdict.converged; verdict = judge()) {
    const UnsettledSources some = find_unsettled(verdict);
    if (some.nodes.empty()) break;
    const double total = std::accumulate(some.walks.begin(), some.walks.end(), 0.0);
    const double walk_cost = total * series_.mean_steps_after(0) * context_.costs().step;
    const double allowance = plan::local_normalizer_allowance(
        context_.plan_input(), problem_, some.nodes.size(), walk_cost, sweep_cost);
    if (narrow_locally(some.nodes, allowance)) continue;
    if (context_.cost_so_far() - cost_before + walk_cost > sweep_cost && !context_.expired()) {
      return Narrowing::kTooCostly;
    }
    if (!narrow_by_walks(some, total)) return Narrowing::kAtALimit;
  }
  return Narrowing::kDone;
}

SourceCandidates::UnsettledSources SourceCandidates::find_unsettled(
    const TopVerdict& verdict) const {
  UnsettledSources some;
  for (size_t place = 0; place < candidates_.size(); ++place) {
    const auto& [node, score] = candidates_[place];
    const Source& source = sources_.at(node);
    const bool winner = place < verdict.winners;
    const double walks = plan::normalizer_walks(
        {.winner = winner,
         .converged = winner && selection_.outcome(score, kNoNormalizer).converged,
         .score = score,
         .normalizer = source.normalizer,
         .tolerance = selection_.tolerance(score.value, 1),
         .kth_score = verdict.last,
         .kth_tolerance = selection_.tolerance(verdict.last, 1),
         .walks = source.walks});
    if (walks == 0) continue;
    some.nodes.push_back(node);
    some.walks.push_back(walks);
  }
  return some;
}

// Another try needs the last to have settled most of them.
bool SourceCandidates::narrow_locally(std::span<const NodeId> nodes, double max_cost) {
  if (max_cost == 0 || nodes.size() > most_for_local_try_) return false;
  const auto normalizers = local_normalizers(
      context_, series_, nodes, plan::kLocalWidthShare * problem_.tolerance.epsilon, max_cost);
  most_for_local_try_ = normalizers.size() / 2;
  for (size_t index = 0; index < normalizers.size(); ++index) {
    Estimate& normalizer = sources_[nodes[index]].normalizer;
    normalizer = intersection(normalizer, normalizers[index]);
  }
  return !normalizers.empty();
}

// False at a limit.
bool SourceCandidates::narrow_by_walks(const UnsettledSources& walkers, double total) {
  if (total * plan::kBytesPerWalk > static_cast<double>(context_.max_bytes())) {
    if (total <= static_cast<double>(context_.work_left())) context_.note_memory_limit();
    return false;
  }
  const size_t count = walkers.nodes.size();
  WalkGroup group;
  for (uint32_t index = 0; index < count; ++index) {
    group.starts.insert(group.starts.end(), static_cast<size_t>(walkers.walks[index]),
                        {walkers.nodes[index], index});
  }
  const auto ends =
      run_walks(context_, series_, {&group, 1}, Random::branch(problem_.seed, ++rounds_));
  if (!ends) return false;
  std::vector<double> arrived(count);
  for (const std::vector<WalkEnd>& some : *ends) {
    for (const WalkEnd& end : some) ++arrived[end.tag];
  }
  const double log_inverse_risk =
      risk_.next(rounds_ == 1 ? RoundKind::kScouting : RoundKind::kAimed)
          .split(4 * static_cast<double>(count))
          .spend();
  for (size_t index = 0; index < count; ++index) {
    Source& source = sources_[walkers.nodes[index]];
    source.walks = walkers.walks[index];
    source.normalizer = intersection(
        source.normalizer, normalizer_from(arrived[index], source.walks, log_inverse_risk));
  }
  return true;
}

Estimate SourceCandidates::normalizer_from(double arrived, double walks,
                                           double log_inverse_risk) const {
  const double skew = (series_.mean_steps_after(0) + 1) * kCoinSkew;
  const Estimate lost = count_bounds(walks - arrived, log_inverse_risk);
  const Estimate kept = count_bounds(arrived, log_inverse_risk);
  const auto normalizer = [&](double count) {
    return series_.weight(0) + series_.damping() * count / walks;
  };
  return {normalizer(arrived), normalizer(std::max(kept.lower, walks - lost.upper)) - skew,
          normalizer(std::min(kept.upper, walks - lost.lower)) + skew};
}

}  // namespace biwalk::query
