#include "plugin/query/kernels/pagerank_push.h"

#include <algorithm>
#include <utility>

#include "storage/cache/prefetch.h"

namespace biwalk::query {

PageRankPush::PageRankPush(QueryContext& context, const Series& series, const NodeSet& source,
                           const ListGuess& guess)
    : ForwardPush(context, series, guess), table_(context.shape()) {
  table_->begin(context.shape().id_bound, guess.edges);
  for (const WeightedNode& member : source) {
    table_->add({&member.node, 1}, member.weight);
  }
}

bool PageRankPush::set_threshold(double threshold) {
  const Costs& costs = context_.costs();
  cost_ += costs.push + costs.scan * static_cast<double>(table_->nodes().size());
  return table_->set_threshold(threshold_ = threshold) > DBL_MIN;
}

void PageRankPush::spend(double budget) {
  constexpr double kFall = 3;
  if (threshold_ == 0) {
    set_threshold(1 / (kFall * guess_.edges * static_cast<double>(table_->nodes().size())));
  } else if (std::exchange(held_back_, false)) {
    set_threshold(threshold_);
  }
  uint64_t pushes_before = UINT64_MAX;
  while (cost_ < budget && !capped_) {
    if (table_->has_queued()) {
      push_batch();
      continue;
    }
    // A list that is too long for this budget must not drag the threshold down to nothing.
    const uint64_t pushes = step_.effort().pushes;
    if (std::exchange(pushes_before, pushes) == pushes && held_back_) return;
    if (threshold_ < DBL_MIN || !set_threshold(threshold_ / kFall)) return;
  }
}

void PageRankPush::run_at(double threshold) {
  set_threshold(threshold);
  while (table_->has_queued() && !capped_) push_batch();
}

void PageRankPush::push_batch() {
  ResidualTable& table = *table_;
  std::span<NodeId> nodes = table.dequeue();
  const bool guesses = guess_.edge_weight > 0;
  if (guesses) {
    const auto edges = guess_edges(0, nodes);
    size_t kept = 0;
    for (size_t index = 0; index < nodes.size(); ++index) {
      nodes[kept] = nodes[index];
      kept += table.stays_above(nodes[index], static_cast<float>(edges[index]));
    }
    nodes = nodes.first(kept);
  }
  const auto read = context_.chain().successors(0, nodes);
  lists_.resize(read.size());
  size_t kept = 0;
  for (size_t index = 0; index < read.size(); ++index) {
    const auto edges = static_cast<float>(ForwardStep::work_of(read[index]));
    nodes[kept] = nodes[index];
    lists_[kept] = read[index];
    kept += guesses ? 1 : table.stays_above(nodes[index], edges);
  }
  const auto lists = std::span(lists_).first(kept);
  for (const EdgeList& list : lists) storage::prefetch(list.nodes);

  // Each node also takes along what those before it in the batch have added.
  const size_t bytes = table.nodes().size() * ResidualTable::kBytesPerNode;
  const auto taken = [&](size_t index, const EdgeList& list) {
    if (index + 1 < kept) table.prefetch(lists[index + 1]);
    const bool moves = admit(ForwardStep::work_of(list), bytes, ResidualTable::kBytesPerNode);
    return moves ? series_.damping() * table.take(nodes[index]) : 0;
  };
  step_.move_each(lists, taken, [&](const EdgeList& list, double each) { table.add(list, each); });
  end_batch(read.size());
}

// Most nodes that a push reaches are never pushed. Leaving them out gains 1.3 for a cluster.
NodeSet PageRankPush::leading_scores(double least, size_t enough) const {
  if (table_->pushed_nodes().size() < enough) return ForwardPush::leading_scores(least, enough);
  NodeSet scores;
  scores.reserve(table_->pushed_nodes().size());
  for (const NodeId node : table_->pushed_nodes()) {
    scores.push_back({node, series_.weight(0) * (table_->residual(node) + table_->pushed(node))});
  }
  return scores;
}

Approximation PageRankPush::approximation() const {
  const ResidualTable& table = *table_;
  const auto nodes = table.nodes();
  const auto known = [&table, counted = series_.weight(0)](NodeId node) {
    return counted * (table.residual(node) + table.pushed(node));
  };
  const auto known_at = [=](size_t place) {
    return WeightedNode{nodes[place], known(nodes[place])};
  };
  const auto residual_at = [nodes, &table](size_t place) {
    return WeightedNode{nodes[place], table.residual(nodes[place])};
  };
  Approximation result{.known = {nodes.size(), known_at},
                       .known_at = known,
                       .residual_at = [&table, &series = series_](NodeId node, size_t steps) {
                         return table.residual(node) * series.weight(steps);
                       }};
  double residual = 0;
  double pushed = 0;
  for (const NodeId node : nodes) residual += table.residual(node);
  for (const NodeId node : table.pushed_nodes()) pushed += table.pushed(node);
  result.total = series_.weight(0) * (residual + pushed);
  result.residual_mass = series_.onward(0) * residual;
  if (residual > 0) result.residuals.push_back({0, {nodes.size(), residual_at}});
  complete(result, nodes.size());
  return result;
}

}  // namespace biwalk::query
