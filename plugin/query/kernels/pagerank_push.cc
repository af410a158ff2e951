#include "plugin/query/kernels/pagerank_push.h"

#include <algorithm>
#include <utility>

namespace biwalk::query {

PageRankPush::PageRankPush(QueryContext& context, const Series& series, const NodeSet& source,
                           const ListGuess& guess)
    : ForwardPush(context, series, guess), table_(context.shape()) {
  table_->begin(context.shape().id_bound, guess.edges);
  for (const WeightedNode& member : source) {
    table_->scatter(std::array{EdgeList{&member.node, 1}}, {&member.weight, 1});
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
  std::span<const NodeId> nodes = table.dequeue();
  std::span<const double> guesses;
  if (guess_.edge_weight > 0) {
    guesses = guess_edges(0, nodes);
    batch_.clear();
    for (size_t index = 0; index < nodes.size(); ++index) {
      table.set_edges(nodes[index], static_cast<float>(guesses[index]));
      if (table.is_above_threshold(nodes[index])) batch_.push_back(nodes[index]);
    }
    nodes = batch_;
  }
  const size_t bytes = table.nodes().size() * ResidualTable::kBytesPerNode;
  step_.move(context_.chain(), 0, nodes, table, [&](size_t index, const EdgeList& list) {
    const NodeId node = nodes[index];
    const uint32_t edges = ForwardStep::work_of(list);
    if (guesses.empty()) table.set_edges(node, static_cast<float>(edges));
    const bool moves =
        table.is_above_threshold(node) && admit(edges, bytes, ResidualTable::kBytesPerNode);
    return moves ? series_.damping() * table.take(node) : 0;
  });
  end_batch(nodes.size());
}

// Most nodes that a push reaches are never pushed. Leaving them out gains 2 for a cluster.
NodeSet PageRankPush::leading_scores(double /*least*/) const {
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
  for (const NodeId node : nodes) {
    residual += table.residual(node);
    pushed += table.pushed(node);
  }
  result.total = series_.weight(0) * (residual + pushed);
  result.residual_mass = series_.onward(0) * residual;
  if (residual > 0) result.residuals.push_back({0, {nodes.size(), residual_at}});
  complete(result, nodes.size());
  return result;
}

}  // namespace biwalk::query
