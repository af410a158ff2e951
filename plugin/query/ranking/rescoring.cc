#include "plugin/query/ranking/rescoring.h"

#include <algorithm>
#include <cmath>

namespace biwalk::query {
namespace {

constexpr double kStepBackCost = 0.3;    // for each edge
constexpr double kStepsPerNewWalk = 16;  // what another trial would cost, for each walk of this one

double threshold_at(size_t depth) {
  return std::ldexp(0.9, -static_cast<int>(depth));
}

}  // namespace

Rescoring::Rescoring(QueryContext& context, const Selection& selection, const Problem& problem,
                     const Approximation& approximation, CountedWalks& walks, RiskBudget risk,
                     double nats)
    : context_(context),
      selection_(selection),
      problem_(problem),
      approximation_(approximation),
      walks_(walks),
      risk_(risk.split(static_cast<double>(depths()))),
      nats_(nats) {}

size_t Rescoring::depths() const {
  return approximation_.residual_at ? 10 : 1;
}

std::optional<double> Rescoring::range(NodeId node) const {
  const auto found = narrowed_.find(node);
  return found == narrowed_.end() ? std::nullopt : std::optional(found->second.range);
}

std::vector<Rescoring::Doubt> Rescoring::find_doubts(std::span<Candidate> candidates,
                                                     const Verdict& verdict) const {
  const auto tolerance = [&](double sum) {
    return selection_.tolerance(sum, verdict.divisor.lower);
  };
  if (verdict.rest > verdict.last + tolerance(verdict.last)) return {};
  // It is enough that the winners are above `low`, and the others below `bar`.
  const double low = verdict.last - tolerance(verdict.last) / 4;
  const double bar = low + tolerance(low);
  std::vector<Doubt> doubts;
  for (size_t place = 0; place < candidates.size(); ++place) {
    Candidate& one = candidates[place];
    const auto [value, lower, upper] = one.sum;
    const auto before = narrowed_.find(one.node);
    const bool fresh = before == narrowed_.end();
    const size_t least = fresh ? 0 : before->second.depth + 2;
    if (least >= depths()) continue;
    if (place >= verdict.winners) {
      if (upper > (fresh && !narrowed_.empty() ? std::min(bar, verdict.bar) : bar))
        doubts.push_back({&one, depth_for(one, least, INFINITY, bar - value)});
    } else if (lower < low || !selection_.outcome(one.sum, verdict.divisor).converged) {
      const double own = 0.85 * tolerance(value);
      doubts.push_back({&one, depth_for(one, least, std::min(own, value - low), own)});
    }
  }
  std::ranges::sort(doubts, {}, [&](const Doubt& one) {
    return std::pair(std::abs(one.candidate->sum.value - verdict.last), one.candidate->node);
  });
  return doubts;
}

// A guess at the least depth that brings a candidate's ends so near to its value.
size_t Rescoring::depth_for(const Candidate& one, size_t least, double below, double above) const {
  constexpr double kTypicalScore = 0.15;  // of a walk that scores, as a share of the threshold
  const double factor = selection_.factor(one.node);
  const double walked = std::max(0.0, one.sum.value - factor * approximation_.known_at(one.node));
  size_t depth = least;
  for (; depth + 1 < depths(); ++depth) {
    const double unseen = factor * nats_ * walks_.each() * threshold_at(depth);
    const double deviation = std::sqrt(2 * kTypicalScore * walked * unseen);
    if (deviation <= below && unseen + deviation <= above) break;
  }
  return depth;
}

std::optional<PushRule> Rescoring::rule_for(size_t depth, uint64_t predecessors) const {
  const bool too_long = predecessors > kLongList && predecessors >= (walks_.strata() << depth) / 16;
  if (!approximation_.residual_at || too_long) return std::nullopt;
  return PushRule{.threshold = threshold_at(depth),
                  .raw = true,
                  .max_edges = (4 * predecessors + 512) << depth};
}

bool Rescoring::narrow(std::span<Candidate> candidates, const Verdict& verdict, size_t most,
                       double max_cost) {
  std::vector<Doubt> doubts = find_doubts(candidates, verdict);
  doubts.resize(std::min(most, doubts.size()));
  std::vector<NodeId> nodes(doubts.size());
  std::ranges::transform(doubts, nodes.begin(),
                         [](const Doubt& one) { return one.candidate->node; });

  std::vector<std::optional<PushRule>> rules;
  std::vector<uint32_t> waiting;
  uint64_t most_edges = 0;
  double expected = 0;
  const bool in_time = in_batches(nodes.size(), [&](size_t first, size_t count) {
    const auto batch = std::span(nodes).subspan(first, count);
    for (const EdgeList& list : context_.chain().predecessors(0, batch, waiting)) {
      const size_t depth = doubts[rules.size()].depth;
      const auto& rule = rules.emplace_back(rule_for(depth, list.size));
      most_edges += rule ? rule->max_edges : list.size;
      expected += rule ? std::ldexp(list.size, static_cast<int>(depth)) : 0;
      cost_ += kStepBackCost * list.size + 4 * context_.costs().push;
    }
    return !context_.expired();
  });
  const double walking =
      kStepsPerNewWalk * context_.costs().step * static_cast<double>(walks_.strata());
  if (nodes.empty() || !in_time || most_edges > context_.work_left() || cost_ > max_cost ||
      spent_ + expected > walking) {
    return false;
  }

  const bool from_ends =
      problem_.series.memoryless() &&
      std::ranges::all_of(rules, [](const auto& rule) { return rule.has_value(); });
  const LayeredSparseVector& before_ends = from_ends ? walks_.ends() : walks_.before_ends();
  const LayeredSparseVector& met = problem_.series.memoryless() ? walks_.ends() : before_ends;
  std::vector<ScoresBack> backs(nodes.size(), {.range = 1});
  context_.run(nodes.size(), expected + cost_, [&](size_t index, size_t, Chain& chain) {
    if (context_.expired()) return;
    const std::optional<PushRule>& rule = rules[index];
    backs[index] =
        rule ? push_back(context_, chain, problem_.series, approximation_, nodes[index], *rule, met)
             : step_back(chain, nodes[index], before_ends);
    intersect(*doubts[index].candidate, backs[index]);
  });
  for (size_t index = 0; index < nodes.size(); ++index) {
    narrowed_[nodes[index]] = {doubts[index].depth, backs[index].range};
    spent_ += context_.costs().of(backs[index].effort);
    context_.record(backs[index].effort);
  }
  return true;
}

void Rescoring::intersect(Candidate& candidate, const ScoresBack& back) const {
  // Half of the risk follows what was known before the walks, and half goes to all nodes alike.
  const double known = approximation_.known_at(candidate.node);
  const double share = known / (approximation_.total * 1.001 + DBL_MIN) +
                       1 / static_cast<double>(context_.shape().node_count);
  const ConfidenceSequence confidence(risk_.sibling().take(share / 2));
  const Estimate mean = confidence.interval(back.scores, walks_.strata(), back.range * (1 + 1e-9));
  const auto strata = static_cast<double>(walks_.strata());
  const Estimate walked = walks_.walked_part(
      {mean.value * strata, mean.lower * strata, mean.upper * strata}, std::max(back.range, 1.0));
  const Estimate added = back.rounding.widen(
      {back.exact + walked.value, back.exact + walked.lower, back.exact + walked.upper}, 1);
  const Estimate again =
      selection_.candidate(candidate.node, bounded_sum(problem_, approximation_, known, added, {}))
          .sum;
  Estimate& sum = candidate.sum;
  // Two intervals can miss each other only if the unlikely has happened.
  if (again.lower > sum.upper || again.upper < sum.lower) return;
  sum.lower = std::max(sum.lower, again.lower);
  sum.upper = std::min(sum.upper, again.upper);
  sum.value = std::clamp(again.value, sum.lower, sum.upper);
}

}  // namespace biwalk::query
