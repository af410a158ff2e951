#include "plugin/query/ranking/source_candidates.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "plugin/query/ranking/local_divisors.h"
#include "plugin/query/ranking/walk_ends.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {

SourceCandidates::SourceCandidates(QueryContext& context, WantedRanking& wanted)
    : context_(context),
      problem_(wanted.problem),
      series_(problem_.series),
      selection_(wanted.selection),
      members_(wanted.anchor),
      risk_(std::move(wanted.risk)),
      result_(wanted.result) {}

// A walk from a node that can reach the target takes at least one step, unless it is the target.
double SourceCandidates::least_divisor(bool member) const {
  if (!problem_.restart || divided_ || (!member && context_.shape().symmetric)) return 1;
  return series_.weight(0) * (member ? 1 : 1 + series_.damping()) * (1 - 4 * kRounding);
}

void SourceCandidates::list(const SourceSums& known, double level) {
  divided_ = known.divided;
  sources_.clear();
  candidates_.clear();
  most_for_local_try_ = SIZE_MAX;
  const double floor = level * (1 - 1e-6);
  const double error = known.bounds(floor).upper - floor;
  const double cutoff = std::max(0.0, (floor - known.per_divisor) * least_divisor(true) - error);
  rest_ = std::max(known.bounds(0).upper / least_divisor(false) + known.per_divisor,
                   cutoff > 0 ? floor : 0);
  for (const auto& [node, found] : selection_.above(known.found, cutoff)) {
    const bool member = problem_.restart && members_.contains(node);
    Source source{.sum = selection_.candidate(node, known.bounds(found)).sum,
                  .divisor = {1, least_divisor(member), 1},
                  .beyond = selection_.candidate(node, {0, 0, known.per_divisor}).sum.upper};
    if (const double most = source.sum.upper / source.divisor.lower + source.beyond; most < floor) {
      rest_ = std::max(rest_, most);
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

Verdict SourceCandidates::judge() {
  for (auto& [node, score] : candidates_) {
    const auto& [sum, divisor, beyond, walks] = sources_[node];
    score = widened(
        {sum.value / divisor.value, sum.lower / divisor.upper, sum.upper / divisor.lower + beyond},
        problem_.restart ? 3 * kRounding : 0);
  }
  const Verdict verdict = selection_.judge(candidates_, rest_, kNoDivisor);
  result_ = selection_.ranking(candidates_, verdict);
  return verdict;
}

double SourceCandidates::cost_of_walks(size_t sources) const {
  constexpr double kWalksEach = 500;
  return kWalksEach * static_cast<double>(sources) * mean_steps_after(series_, 0) *
         context_.costs().step;
}

SourceCandidates::Narrowing SourceCandidates::narrow(double cost_before, double sweeping) {
  const bool uncertain = has_uncertain_divisors(context_, problem_) && !divided_;
  for (Verdict verdict = judge(); uncertain && !verdict.converged; verdict = judge()) {
    const InTheWay some = in_the_way(verdict);
    if (some.nodes.empty()) break;
    const double total = std::accumulate(some.walks.begin(), some.walks.end(), 0.0);
    const double walking = total * mean_steps_after(series_, 0) * context_.costs().step;
    const double finer =
        std::max(1.0, std::pow(Accuracy().epsilon / problem_.tolerance.epsilon, 2));
    const double all_walking = std::max(walking, finer * cost_of_walks(some.nodes.size()));
    if (narrow_locally(some.nodes, std::min(all_walking / 2, sweeping / 10))) continue;
    if (context_.cost_so_far() - cost_before + walking > sweeping && !context_.expired())
      return Narrowing::kTooCostly;
    if (!narrow_by_walks(some, total)) return Narrowing::kAtALimit;
  }
  return Narrowing::kDone;
}

SourceCandidates::InTheWay SourceCandidates::in_the_way(const Verdict& verdict) const {
  InTheWay some;
  for (size_t place = 0; place < candidates_.size(); ++place) {
    const double walks = walks_wanted(candidates_[place], place < verdict.winners, verdict);
    if (walks == 0) continue;
    some.nodes.push_back(candidates_[place].node);
    some.walks.push_back(walks);
  }
  return some;
}

// 0 if it is not in the way, or if its sum is the larger part of its error.
double SourceCandidates::walks_wanted(const Candidate& candidate, bool winner,
                                      const Verdict& verdict) const {
  constexpr double kFirstWalks = 96;
  const Source& source = sources_.at(candidate.node);
  const Estimate& score = candidate.sum;
  const double gap = std::abs(score.value - verdict.last);
  const double at_last = selection_.tolerance(verdict.last, 1);
  const double allowed = std::min(winner ? 0.65 * selection_.tolerance(score.value, 1) : INFINITY,
                                  gap + 0.3 * at_last);
  const double above = score.value * (source.divisor.value / source.divisor.lower - 1);
  const double below = score.value * (1 - source.divisor.value / source.divisor.upper);
  const bool hinders = winner ? !selection_.outcome(score, kNoDivisor).converged ||
                                    score.lower < verdict.last - 0.3 * at_last
                              : score.upper > verdict.last + 0.65 * at_last;
  const double excess =
      winner ? std::max(above / (0.65 * selection_.tolerance(score.value, 1)), below / allowed)
             : above / allowed;
  if (!hinders || excess < 0.5) return 0;
  if (source.walks == 0) return kFirstWalks;
  return std::ceil(source.walks * std::clamp(1.1 * std::pow(excess, 1.6), 2.0, 12.0));
}

// It pays only where several share it. Another try needs the last to have settled most of them.
bool SourceCandidates::narrow_locally(std::span<const NodeId> nodes, double max_cost) {
  constexpr size_t kFewestSharing = 8;
  if (nodes.size() < kFewestSharing || nodes.size() > most_for_local_try_) return false;
  const auto divisors =
      local_divisors(context_, series_, nodes, problem_.tolerance.epsilon / 4, max_cost);
  most_for_local_try_ = divisors.size() / 2;
  for (size_t index = 0; index < divisors.size(); ++index) {
    Estimate& divisor = sources_[nodes[index]].divisor;
    divisor = intersection(divisor, divisors[index]);
  }
  return !divisors.empty();
}

// False at a limit.
bool SourceCandidates::narrow_by_walks(const InTheWay& walkers, double total) {
  if (total * kBytesPerWalk > static_cast<double>(context_.max_bytes())) {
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
  const double nats = risk_.next(rounds_ == 1 ? RoundKind::kScouting : RoundKind::kAimed)
                          .split(4 * static_cast<double>(count))
                          .spend();
  for (size_t index = 0; index < count; ++index) {
    Source& source = sources_[walkers.nodes[index]];
    source.walks = walkers.walks[index];
    source.divisor = intersection(source.divisor, divisor_from(arrived[index], source.walks, nats));
  }
  return true;
}

Estimate SourceCandidates::divisor_from(double arrived, double walks, double nats) const {
  // Each weighted step is drawn with a 32-bit coin, so its chances are off by up to 2^-32.
  const double skew = (mean_steps_after(series_, 0) + 1) * 0x1p-31;
  const Estimate lost = count_bounds(walks - arrived, nats);
  const Estimate kept = count_bounds(arrived, nats);
  const auto divisor = [&](double count) {
    return series_.weight(0) + series_.damping() * count / walks;
  };
  return {divisor(arrived), divisor(std::max(kept.lower, walks - lost.upper)) - skew,
          divisor(std::min(kept.upper, walks - lost.lower)) + skew};
}

}  // namespace biwalk::query
