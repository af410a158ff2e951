#include "plugin/query/ranking/selection.h"

#include <algorithm>
#include <utility>

#include "plugin/query/kernels/sort_by_value.h"

namespace biwalk::query {
namespace {

constexpr auto better = [](const Candidate& one, const Candidate& other) {
  return heavier({one.node, one.sum.value}, {other.node, other.sum.value});
};

void keep_heaviest(NodeSet& nodes, size_t count) {
  if (nodes.size() < count) return;
  std::ranges::nth_element(nodes, nodes.begin() + static_cast<ptrdiff_t>(count - 1), heavier);
  nodes.resize(count);
}

}  // namespace

TopSelection::TopSelection(QueryContext& context, const Problem& problem,
                           const TopQuestion& question, NodeFilter filter,
                           const DegreeFactors& factors, double heaviest)
    : context_(context),
      problem_(problem),
      question_(question),
      filter_(std::move(filter)),
      factors_(factors),
      heaviest_(heaviest) {}

double TopSelection::tolerance(double sum, double normalizer) const {
  const double scale = problem_.series.scale() * heaviest_ / normalizer;
  return problem_.tolerance.at(sum * scale) / scale * (1 - 8 * kRounding);
}

NodeSet TopSelection::highest(const NodeValues& values, size_t count) const {
  struct Kept {
    NodeSet nodes;
    double floor = 0;
    NodeSet buffer;
  };
  std::vector<Kept> by_worker(context_.threads());
  context_.run(values.chunks(), static_cast<double>(values.size) / 4,
               [&](size_t chunk, size_t worker, MarkovChain&) {
                 Kept& kept = by_worker[worker];
                 double floor = std::max(kept.floor, DBL_TRUE_MIN);
                 const auto some = values.chunk(chunk, kept.buffer, floor);
                 factors_.apply(some);
                 for (const WeightedNode& one : some) {
                   if (one.weight < floor || !allows(one.node)) continue;
                   kept.nodes.push_back(one);
                   if (kept.nodes.size() < 2 * count + 64) continue;
                   keep_heaviest(kept.nodes, count);
                   floor = kept.nodes.back().weight;
                 }
                 kept.floor = floor;
               });
  NodeSet all;
  for (const Kept& kept : by_worker) all.insert(all.end(), kept.nodes.begin(), kept.nodes.end());
  keep_heaviest(all, count);
  return all;
}

Leaders TopSelection::leaders(const NodeValues& values, double normalizer) {
  NodeSet best;
  double next = 0;
  double unasked = 0;  // the best that time left no room to ask about
  for (size_t count = k() + 1;; count *= 4) {
    best = highest(values, count);
    next = best.size() < count ? 0 : best.back().weight;
    if (!question_.admits) break;
    std::ranges::sort(best, heavier);
    const bool asked = ask_about(ids_of(best));
    std::erase_if(best, [&](const WeightedNode& one) {
      if (!admitted_.contains(one.node)) unasked = std::max(unasked, one.weight);
      return !admitted_.contains(one.node) || refused(one.node);
    });
    if (!asked || best.size() > k() || next <= least_sum(normalizer) / 2) break;
  }
  if (best.size() > k()) {
    keep_heaviest(best, k() + 1);
    next = best.back().weight;
    best.pop_back();
  }
  const double last =
      best.size() < k() ? 0 : std::ranges::min(best, {}, &WeightedNode::weight).weight;
  return {ids_of(best), std::max(last, least_sum(normalizer)), std::max(next, unasked)};
}

NodeSet TopSelection::above(const NodeValues& values, double cutoff) const {
  std::vector<NodeSet> by_chunk(values.chunks());
  std::vector<NodeSet> buffers(context_.threads());
  context_.run(by_chunk.size(), static_cast<double>(values.size) / 4,
               [&](size_t chunk, size_t worker, MarkovChain&) {
                 const auto some = values.chunk(chunk, buffers[worker], cutoff);
                 NodeSet scaled(some.begin(), some.end());
                 factors_.apply(scaled);
                 for (size_t place = 0; place < some.size(); ++place) {
                   if (scaled[place].weight > cutoff && allows(some[place].node)) {
                     by_chunk[chunk].push_back(some[place]);
                   }
                 }
               });
  NodeSet all;
  for (const NodeSet& some : by_chunk) all.insert(all.end(), some.begin(), some.end());
  return all;
}

bool TopSelection::ask_about(std::span<const NodeId> nodes) {
  constexpr size_t kAtOnce = 4096;
  std::vector<NodeId> batch;
  for (size_t next = 0; next < nodes.size();) {
    // A query that is out of time still gets some results.
    if (next > 2 * k() && context_.expired()) return false;
    batch.clear();
    for (; next < nodes.size() && batch.size() < kAtOnce; ++next) {
      if (!admitted_.contains(nodes[next])) batch.push_back(nodes[next]);
    }
    const std::vector<bool> answers = question_.admits(batch);
    for (size_t index = 0; index < batch.size(); ++index) admitted_[batch[index]] = answers[index];
  }
  return true;
}

bool TopSelection::has_eligible(std::vector<NodeId> nodes) {
  std::erase_if(nodes, [&](NodeId node) { return !allows(node); });
  if (question_.admits) ask_about(nodes);
  return !std::ranges::all_of(nodes, [&](NodeId node) { return refused(node); });
}

bool TopSelection::refused(NodeId node) const {
  const auto found = admitted_.find(node);
  return found != admitted_.end() && !found->second;
}

TopVerdict TopSelection::judge(std::vector<Candidate>& candidates, double rest,
                               const Estimate& normalizer) {
  // A bound on all nodes at once needs room for the rounding of their factors.
  rest *= 1 + factors_.rounding();
  if (question_.admits) {
    ask_about(ids_of(candidates));
    std::erase_if(candidates, [&](const Candidate& one) {
      if (!admitted_.contains(one.node)) rest = std::max(rest, one.sum.upper);
      return !admitted_.contains(one.node) || refused(one.node);
    });
  }
  TopVerdict verdict{
      .winners = std::min(k(), candidates.size()), .rest = rest, .normalizer = normalizer};
  const auto end = candidates.begin() + static_cast<ptrdiff_t>(verdict.winners);
  std::nth_element(candidates.begin(), end, candidates.end(), better);
  std::sort(candidates.begin(), end, better);
  const auto too_low = [&](const Estimate& sum) {
    return !(sum.value > 0) || outcome(sum, normalizer).value < question_.min_value;
  };
  while (verdict.winners > 0 && too_low(candidates[verdict.winners - 1].sum)) --verdict.winners;

  const auto winners = std::span(candidates).first(verdict.winners);
  if (winners.size() == k()) {
    verdict.least = verdict.last = winners.back().sum.value;
    for (const Candidate& one : winners) verdict.least = std::min(verdict.least, one.sum.lower);
  }
  verdict.least = std::max(verdict.least, least_sum(normalizer.lower));
  verdict.last = std::max(verdict.last, least_sum(normalizer.value));
  verdict.bar = verdict.least + tolerance(verdict.least, normalizer.lower);
  for (const Candidate& one : std::span(candidates).subspan(winners.size())) {
    rest = std::max(rest, one.sum.upper);
  }
  verdict.converged = rest <= verdict.bar && std::ranges::all_of(winners, [&](const auto& one) {
                        return outcome(one.sum, normalizer).converged;
                      });
  return verdict;
}

BoundedRanking TopSelection::ranking(std::span<const Candidate> candidates,
                                     const TopVerdict& verdict) const {
  BoundedRanking ranking{{.converged = verdict.converged}};
  ranking.results.reserve(verdict.winners);
  for (const Candidate& one : candidates.first(verdict.winners)) {
    const Outcome score = outcome(one.sum, verdict.normalizer);
    // A result also claims its place, and hosts such as SQL show nothing but the results.
    if (score.value > 0) ranking.results.push_back({one.node, {score, verdict.converged}});
  }
  double others = verdict.rest;
  for (const Candidate& one : candidates.subspan(ranking.results.size())) {
    others = std::max(others, one.sum.upper);
  }
  ranking.others_at_most = outcome({0, 0, others}, verdict.normalizer).upper;
  return ranking;
}

}  // namespace biwalk::query
