#include "plugin/query/kernels/pagerank_push.h"

#include <algorithm>
#include <array>
#include <utility>

#include "storage/cache/prefetch.h"

namespace biwalk::query {
namespace {

void prefetch_ends(const EdgeList& list) {
  storage::prefetch(list.nodes);
  storage::prefetch(list.nodes + list.size);
}

}  // namespace

PageRankPush::PageRankPush(QueryContext& context, const Series& series, const NodeSet& source,
                           const ListGuess& guess)
    : ForwardPush(context, series, guess), table_(context.shape()) {
  table_->begin(context.shape().id_bound, guess.edges + guess.overhead, guess.sizes, source);
}

bool PageRankPush::set_threshold(double threshold) {
  const Costs& costs = context_.costs();
  cost_ += costs.push + costs.scan * static_cast<double>(table_->nodes().size());
  table_->set_threshold(threshold_ = threshold);
  return std::ranges::any_of(table_->residuals(), [](double one) { return one > DBL_MIN; });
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
  // Damping does not shrink the smallest numbers.
  set_threshold(std::max(threshold, DBL_MIN));
  while (table_->has_queued() && !capped_) push_batch();
}

size_t PageRankPush::read_lists(std::span<uint32_t>& places, std::span<const uint32_t> batch) {
  ResidualTable& table = *table_;
  nodes_.resize(places.size());
  for (size_t index = 0; index < places.size(); ++index) {
    nodes_[index] = table.numbering().node(batch[places[index]]);
  }
  const bool guesses = guess_.edge_weight > 0;
  if (guesses) {
    const auto edges = guess_edges(0, nodes_);
    size_t kept = 0;
    for (size_t index = 0; index < edges.size(); ++index) {
      nodes_[kept] = nodes_[index];
      places[kept] = places[index];
      kept +=
          table.belongs_in_round(places[index], static_cast<float>(edges[index]) + guess_.overhead);
    }
    nodes_.resize(kept);
  }

  const auto read = context_.chain().successors(0, nodes_);
  lists_.resize(read.size());
  size_t kept = 0;
  for (size_t index = 0; index < read.size(); ++index) {
    const uint32_t edges = ForwardStep::work_of(read[index]);
    if (guess_.sizes != nullptr) guess_.sizes->note(nodes_[index], edges);
    lists_[kept] = &read[index];
    places[kept] = places[index];
    kept += guesses ? 1
                    : table.belongs_in_round(places[index],
                                             static_cast<float>(edges) + guess_.overhead);
  }
  places = places.first(kept);
  for (const EdgeList* list : std::span(lists_).first(kept)) prefetch_ends(*list);
  return read.size();
}

void PageRankPush::push_batch() {
  ResidualTable& table = *table_;
  // The copies only save time, so they never bring a query to its limit.
  constexpr size_t kPartsOfMemory = 8;
  if (table.list_bytes() > context_.max_bytes() / kPartsOfMemory) table.drop_lists();
  const auto batch = table.dequeue(kScansPerEdge);
  std::array<uint32_t, kBatch> with_copies;  // places in the batch
  std::array<uint32_t, kBatch> without;
  size_t count = 0;
  for (uint32_t place = 0; place < batch.size(); ++place) {
    with_copies[count] = without[place - count] = place;
    count += table.has_list(batch[place]);
  }
  const auto copied = std::span(with_copies).first(count);
  for (const uint32_t place : copied) prefetch_ends(table.list(batch[place]));
  auto to_copy = std::span(without).first(batch.size() - count);
  const size_t read = to_copy.empty() ? 0 : read_lists(to_copy, batch);

  // Each node also takes along what those before it have added. They go in the round's order, so
  // that it does not matter where a batch ends.
  const size_t bytes = table.bytes();
  const double damping = series_.damping();
  const auto admits = [&](const EdgeList& list) {
    return admit(ForwardStep::work_of(list), bytes, ResidualTable::kBytesPerEdge);
  };
  auto next_copied = copied.begin();
  for (size_t index = 0;; ++index) {
    const uint32_t place = index < to_copy.size() ? to_copy[index] : kBatch;
    for (; next_copied != copied.end() && *next_copied < place; ++next_copied) {
      const uint32_t number = batch[*next_copied];
      const EdgeList& list = table.list(number);
      if (admits(list)) table.add(list, step_.move_along(list, damping * table.take(number)));
    }
    if (place == kBatch) break;
    if (index + 1 < to_copy.size()) {
      table.numbering().prefetch({lists_[index + 1]->nodes, lists_[index + 1]->size});
    }
    const uint32_t number = batch[place];
    const EdgeList& list = *lists_[index];
    if (!admits(list)) continue;
    table.add_and_copy(number, list, step_.move_along(list, damping * table.take(number)));
  }
  end_batch(copied.size() + read);
}

// Most nodes that a push reaches are never pushed. Leaving them out gains 1.3 for a cluster.
NodeSet PageRankPush::leading_scores(double least, size_t enough) const {
  const ResidualTable& table = *table_;
  if (table.pushed_count() < enough) return ForwardPush::leading_scores(least, enough);
  NodeSet scores(table.pushed_count() + 1);
  size_t count = 0;
  for (uint32_t number = 1; count < table.pushed_count(); ++number) {
    scores[count] = {table.numbering().node(number),
                     series_.weight(0) * (table.residual(number) + table.pushed(number))};
    count += table.was_pushed(number);
  }
  scores.pop_back();
  return scores;
}

Approximation PageRankPush::approximation() const {
  const ResidualTable& table = *table_;
  const auto nodes = table.nodes();
  const auto known = [&table, counted = series_.weight(0)](uint32_t number) {
    return counted * (table.residual(number) + table.pushed(number));
  };
  const auto known_in_turn = [=](size_t place) {
    return WeightedNode{nodes[place], known(static_cast<uint32_t>(place + 1))};
  };
  const auto residual_in_turn = [nodes, &table](size_t place) {
    return WeightedNode{nodes[place], table.residual(static_cast<uint32_t>(place + 1))};
  };
  Approximation result{
      .known = {nodes.size(), known_in_turn},
      .known_at = [known, &table](NodeId node) { return known(table.numbering().find(node)); },
      .residual_at =
          [&table, &series = series_](NodeId node, size_t steps) {
            return table.residual(table.numbering().find(node)) * series.weight(steps);
          }};
  const double residual = table.total_residual();
  result.total = series_.weight(0) * (residual + table.total_pushed());
  result.residual_mass = series_.onward(0) * residual;
  if (residual > 0) result.residuals.push_back({0, {nodes.size(), residual_in_turn}});
  complete(result, nodes.size());
  return result;
}

}  // namespace biwalk::query
