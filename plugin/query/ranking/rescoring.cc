#include "plugin/query/ranking/rescoring.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/plan/steps_back.h"

namespace biwalk::query {

Rescoring::Rescoring(QueryContext& context, const TopSelection& selection, const Problem& problem,
                     const Approximation& approximation, CountedWalks& walks, RiskBudget risk,
                     double log_inverse_risk)
    : context_(context),
      selection_(selection),
      problem_(problem),
      approximation_(approximation),
      walks_(walks),
      first_risk_(risk.take(depths() > 1 ? kFirstDepthRisk : 1)),
      deeper_risk_(risk.split(plan::kDepths - 1)),
      log_inverse_risk_(log_inverse_risk) {}

size_t Rescoring::depths() const {
  return approximation_.residual_at ? plan::kDepths : 1;
}

std::optional<double> Rescoring::range(NodeId node) const {
  const auto found = narrowed_.find(node);
  return found == narrowed_.end() ? std::nullopt : std::optional(found->second.range);
}

std::vector<Rescoring::Unsettled> Rescoring::find_unsettled(std::span<Candidate> candidates,
                                                            const TopVerdict& verdict) const {
  const auto tolerance = [&](double sum) {
    return selection_.tolerance(sum, verdict.normalizer.lower);
  };
  if (verdict.rest > verdict.last + tolerance(verdict.last)) return {};
  // It is enough that the winners are above `low`, and the others below `bar`.
  const double low = verdict.last - plan::kWinnersShare * tolerance(verdict.last);
  const double bar = low + tolerance(low);
  std::vector<Unsettled> all;
  for (size_t place = 0; place < candidates.size(); ++place) {
    Candidate& one = candidates[place];
    const auto [value, lower, upper] = one.sum;
    const auto before = narrowed_.find(one.node);
    const bool fresh = before == narrowed_.end();
    const size_t least = fresh ? 0 : before->second.depth + 1;
    if (least >= depths()) continue;
    if (place >= verdict.winners) {
      if (upper > (fresh && !narrowed_.empty() ? std::min(bar, verdict.bar) : bar))
        all.push_back({&one, depth_for(one, least, INFINITY, bar - value)});
    } else if (lower < low || !selection_.outcome(one.sum, verdict.normalizer).converged) {
      const double own = plan::kAimWithinTolerance * tolerance(value);
      all.push_back({&one, depth_for(one, least, std::min(own, value - low), own)});
    }
  }
  return all;
}

size_t Rescoring::depth_for(const Candidate& one, size_t least, double below, double above) const {
  if (depths() == 1) return 0;
  const double factor = selection_.factor(one.node);
  const double walked = std::max(0.0, one.sum.value - factor * approximation_.known_at(one.node));
  return plan::depth_for({walked, factor * log_inverse_risk_ * walks_.each(), below, above}, least);
}

// Half of the memory is for the walks.
size_t Rescoring::max_entries() const {
  return std::max<size_t>(context_.max_bytes() / 2 / LayeredSparseVector::kBytesPerEntry,
                          2 * kLongList);
}

PushRule Rescoring::rule_for(const Unsettled& unsettled) const {
  return plan::push_back_rule(context_.costs(), unsettled.depth, unsettled.predecessors,
                              static_cast<double>(walks_.strata()), max_entries());
}

bool Rescoring::pushes(const Unsettled& unsettled) const {
  return approximation_.residual_at && (unsettled.depth > 0 || unsettled.predecessors <= kLongList);
}

// Reads their lists. If pushing them all would cost more than new walks, it makes do with the least
// depth, for those that have not had it.
bool Rescoring::afford(std::vector<Unsettled>& all, double max_cost) {
  std::vector<NodeId> nodes;
  std::vector<uint32_t> waiting;
  const bool in_time = in_batches(all.size(), [&](size_t first, size_t count) {
    nodes.clear();
    for (const Unsettled& one : std::span(all).subspan(first, count))
      nodes.push_back(one.candidate->node);
    for (const EdgeList& list : context_.chain().predecessors(0, nodes, waiting))
      all[first++].predecessors = list.size;
    return !context_.expired();
  });
  const auto fits_work = [&] {
    uint64_t edges = 0;
    for (const Unsettled& one : all) edges += rule_for(one).max_edges;
    return edges <= context_.work_left();
  };
  const auto strata = static_cast<double>(walks_.strata());
  const PlanInput input = context_.plan_input();
  double deep_edges = pushed_;
  for (Unsettled& one : all) {
    if (!narrowed_.contains(one.candidate->node)) {
      if (plan::starts_with_one_step(one.predecessors, strata)) one.depth = 0;
      cost_ += plan::step_back_cost(input, one.predecessors, strata);
    }
    if (narrowed_.empty()) edges_ += one.predecessors;
    deep_edges += pushes(one) ? static_cast<double>(one.predecessors << one.depth) : 0;
  }
  if (!plan::pushes_deep(input.costs, deep_edges, strata, max_cost - cost_) || !fits_work()) {
    std::erase_if(all,
                  [&](const Unsettled& one) { return narrowed_.contains(one.candidate->node); });
    for (Unsettled& one : all) one.depth = 0;
  }
  return in_time && !all.empty() && fits_work() && cost_ <= max_cost;
}

bool Rescoring::narrow(std::span<Candidate> candidates, const TopVerdict& verdict,
                       double max_cost) {
  std::vector<Unsettled> all = find_unsettled(candidates, verdict);
  if (!afford(all, max_cost)) return false;
  const bool memoryless = problem_.series.memoryless();
  const bool all_push = std::ranges::all_of(all, [&](const Unsettled& one) { return pushes(one); });
  const LayeredSparseVector* const before_ends =
      memoryless && all_push ? nullptr : &walks_.before_ends();
  if (!all_push && !filter_) filter_.emplace(*before_ends);
  std::vector<ScoresBack> backs(all.size(), {.range = INFINITY});
  const double cost = cost_ + plan::kTypicalPushBackCost * static_cast<double>(all.size());
  // Pushes that might not fit in memory together take turns, on one thread.
  const bool fit_together = std::ranges::all_of(all, [&](const Unsettled& one) {
    return rule_for(one).max_edges <= max_entries() / context_.threads();
  });
  context_.run(all.size(), fit_together ? cost : 0, [&](size_t index, size_t, MarkovChain& chain) {
    if (context_.expired()) return;
    const Unsettled& unsettled = all[index];
    const NodeId node = unsettled.candidate->node;
    backs[index] = pushes(unsettled)
                       ? push_back(context_, chain, problem_.series, approximation_, node,
                                   rule_for(unsettled), memoryless ? walks_.ends() : *before_ends)
                       : step_back(chain, node, *before_ends, *filter_);
    if (std::isfinite(backs[index].range)) intersect(unsettled, backs[index]);
  });
  for (size_t index = 0; index < all.size(); ++index) {
    narrowed_[all[index].candidate->node] = {all[index].depth, std::min(1.0, backs[index].range)};
    pushed_ += pushes(all[index]) ? context_.costs().of(backs[index].effort) : 0;
    context_.record(backs[index].effort);
  }
  return true;
}

void Rescoring::intersect(const Unsettled& unsettled, const ScoresBack& back) const {
  Candidate& candidate = *unsettled.candidate;
  // Half of the risk follows what was known before the walks, and half goes to all nodes alike.
  const double known = approximation_.known_at(candidate.node);
  const double share = known / (approximation_.total * 1.001 + DBL_MIN) +
                       1 / static_cast<double>(context_.shape().node_count);
  const ConfidenceSequence confidence(
      (unsettled.depth == 0 ? first_risk_ : deeper_risk_).another().take(share / 2));
  const Estimate mean = confidence.interval(back.scores, walks_.strata(), back.range * (1 + 1e-9));
  const auto strata = static_cast<double>(walks_.strata());
  const Estimate walked = walks_.walked_part(
      {mean.value * strata, mean.lower * strata, mean.upper * strata}, std::max(back.range, 1.0));
  const Estimate added = back.rounding.widen(
      {back.exact + walked.value, back.exact + walked.lower, back.exact + walked.upper}, 1);
  const Estimate again =
      selection_.candidate(candidate.node, bounded_sum(problem_, approximation_, known, added, {}))
          .sum;
  candidate.sum = intersection(candidate.sum, again);
}

}  // namespace biwalk::query
