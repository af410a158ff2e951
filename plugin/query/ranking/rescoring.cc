#include "plugin/query/ranking/rescoring.h"

#include <algorithm>
#include <cmath>

namespace biwalk::query {
namespace {

constexpr size_t kDepths = 10;
constexpr double kPushBackCost = 2;  // for each edge that it is expected to take
constexpr double kTypicalPushCost = 500;
constexpr double kStepsPerNewWalk = 16;  // what another trial would cost, for each walk of this one

double threshold_at(size_t depth) {
  return std::ldexp(0.9, -static_cast<int>(depth));
}

}  // namespace

// An edge is cheap unless a walk has been at its start.
double cost_per_edge_back(const storage::GraphShape& shape, double walks) {
  return 0.25 - 9.5 * std::expm1(-walks / static_cast<double>(shape.node_count));
}

Rescoring::Rescoring(QueryContext& context, const Selection& selection, const Problem& problem,
                     const Approximation& approximation, CountedWalks& walks, RiskBudget risk,
                     double nats)
    : context_(context),
      selection_(selection),
      problem_(problem),
      approximation_(approximation),
      walks_(walks),
      first_risk_(risk.take(depths() > 1 ? kFirstDepthRisk : 1)),
      deeper_risk_(risk.split(kDepths - 1)),
      nats_(nats) {}

size_t Rescoring::depths() const {
  return approximation_.residual_at ? kDepths : 1;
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

PushRule Rescoring::rule_for(const Doubt& doubt) const {
  // Each thread pushes, and their number must not change the values.
  const size_t entries = context_.max_bytes() / 16 / LayeredSparseVector::kBytesPerEntry;
  return {.threshold = threshold_at(doubt.depth),
          .raw = true,
          .max_edges = (4 * doubt.predecessors + 512) << doubt.depth,
          .max_entries = std::max<size_t>(entries, 2 * kLongList)};
}

bool Rescoring::pushes(const Doubt& doubt) const {
  return approximation_.residual_at && (doubt.depth > 0 || doubt.predecessors <= kLongList);
}

// Reads their lists, and keeps the first `most`. If pushing them all would cost more than new
// walks, it makes do with the least depth, so that a sample shows what all would get.
bool Rescoring::afford(std::vector<Doubt>& doubts, size_t most, double max_cost,
                       bool must_go_deep) {
  std::vector<NodeId> nodes;
  std::vector<uint32_t> waiting;
  const bool in_time = in_batches(doubts.size(), [&](size_t first, size_t count) {
    nodes.clear();
    for (const Doubt& one : std::span(doubts).subspan(first, count))
      nodes.push_back(one.candidate->node);
    for (const EdgeList& list : context_.chain().predecessors(0, nodes, waiting))
      doubts[first++].predecessors = list.size;
    return !context_.expired();
  });
  const auto fits_work = [&] {
    uint64_t edges = 0;
    for (const Doubt& one : std::span(doubts).first(std::min(most, doubts.size())))
      edges += rule_for(one).max_edges;
    return edges <= context_.work_left();
  };
  const auto strata = static_cast<double>(walks_.strata());
  const double per_edge = cost_per_edge_back(context_.shape(), strata);
  double pushing = pushed_;
  double stepping = cost_;
  for (size_t place = 0; place < doubts.size(); ++place) {
    Doubt& one = doubts[place];
    // A hub is costly to push, and a single step often does.
    const bool fresh = !narrowed_.contains(one.candidate->node);
    const bool hub = one.predecessors > std::max<uint64_t>(kLongList, walks_.strata() / 16);
    if (fresh && hub) one.depth = 0;
    if (fresh)
      stepping += per_edge * static_cast<double>(one.predecessors) + 4 * context_.costs().push;
    if (place < most) cost_ = stepping;
    if (narrowed_.empty()) edges_ += one.predecessors;
    pushing += pushes(one) ? static_cast<double>(one.predecessors << one.depth) : 0;
  }
  const double walking = kStepsPerNewWalk * context_.costs().step * strata;
  if (pushing > std::min(walking, (max_cost - stepping) / kPushBackCost) || !fits_work()) {
    if (must_go_deep) return false;
    std::erase_if(doubts,
                  [&](const Doubt& one) { return narrowed_.contains(one.candidate->node); });
    for (Doubt& one : doubts) one.depth = 0;
  }
  doubts.resize(std::min(most, doubts.size()));
  return in_time && !doubts.empty() && fits_work() && cost_ <= max_cost;
}

bool Rescoring::narrow(std::span<Candidate> candidates, const Verdict& verdict, size_t most,
                       double max_cost, bool must_go_deep) {
  std::vector<Doubt> doubts = find_doubts(candidates, verdict);
  if (!afford(doubts, most, max_cost, must_go_deep)) return false;

  const bool memoryless = problem_.series.memoryless();
  const bool all_push = std::ranges::all_of(doubts, [&](const Doubt& one) { return pushes(one); });
  const LayeredSparseVector* const before_ends =
      memoryless && all_push ? nullptr : &walks_.before_ends();
  if (!all_push && !filter_) filter_.emplace(*before_ends);
  std::vector<ScoresBack> backs(doubts.size(), {.range = INFINITY});
  const double cost = cost_ + kTypicalPushCost * static_cast<double>(doubts.size());
  context_.run(doubts.size(), cost, [&](size_t index, size_t, Chain& chain) {
    if (context_.expired()) return;
    const Doubt& doubt = doubts[index];
    const NodeId node = doubt.candidate->node;
    backs[index] = pushes(doubt)
                       ? push_back(context_, chain, problem_.series, approximation_, node,
                                   rule_for(doubt), memoryless ? walks_.ends() : *before_ends)
                       : step_back(chain, node, *before_ends, *filter_);
    if (std::isfinite(backs[index].range)) intersect(doubt, backs[index]);
  });
  for (size_t index = 0; index < doubts.size(); ++index) {
    narrowed_[doubts[index].candidate->node] = {doubts[index].depth,
                                                std::min(1.0, backs[index].range)};
    pushed_ += pushes(doubts[index]) ? context_.costs().of(backs[index].effort) : 0;
    context_.record(backs[index].effort);
  }
  return true;
}

void Rescoring::intersect(const Doubt& doubt, const ScoresBack& back) const {
  Candidate& candidate = *doubt.candidate;
  // Half of the risk follows what was known before the walks, and half goes to all nodes alike.
  const double known = approximation_.known_at(candidate.node);
  const double share = known / (approximation_.total * 1.001 + DBL_MIN) +
                       1 / static_cast<double>(context_.shape().node_count);
  const ConfidenceSequence confidence(
      (doubt.depth == 0 ? first_risk_ : deeper_risk_).sibling().take(share / 2));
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
