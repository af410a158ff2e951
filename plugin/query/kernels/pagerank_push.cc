#include "plugin/query/kernels/pagerank_push.h"

#include <algorithm>
#include <array>
#include <utility>

#include "storage/cache/prefetch.h"

namespace biwalk::query {

PageRankPush::PageRankPush(QueryContext& context, const Series& series, const NodeSet& source,
                           const ListGuess& guess)
    : ForwardPush(context, series, guess), table_(context.shape()) {
  table_->begin(context.shape().id_bound, guess.edges + guess.overhead, source);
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
  // Damping does not shrink the smallest numbers.
  set_threshold(std::max(threshold, DBL_MIN));
  while (table_->has_queued() && !capped_) push_batch();
}

size_t PageRankPush::admit_lists(std::span<uint32_t> items, const auto& list_of) {
  const size_t bytes = table_->bytes();
  size_t admitted = 0;
  for (const uint32_t item : items) {
    const EdgeList& list = list_of(item);
    storage::prefetch(list.nodes);
    storage::prefetch(list.nodes + list.size);
    if (admit(ForwardStep::work_of(list), bytes, ResidualTable::kBytesPerEdge)) {
      items[admitted++] = item;
    }
  }
  return admitted;
}

size_t PageRankPush::read_lists(std::span<uint32_t>& numbers) {
  ResidualTable& table = *table_;
  nodes_.resize(numbers.size());
  for (size_t index = 0; index < numbers.size(); ++index) {
    nodes_[index] = table.numbering().node(numbers[index]);
  }
  const bool guesses = guess_.edge_weight > 0;
  if (guesses) {
    const auto edges = guess_edges(0, nodes_);
    size_t kept = 0;
    for (size_t index = 0; index < edges.size(); ++index) {
      nodes_[kept] = nodes_[index];
      numbers[kept] = numbers[index];
      kept += table.stays_above(numbers[index], static_cast<float>(edges[index]) + guess_.overhead);
    }
    nodes_.resize(kept);
  }

  const auto read = context_.chain().successors(0, nodes_);
  std::array<uint32_t, kBatch> places;
  size_t count = 0;
  for (uint32_t place = 0; place < read.size(); ++place) {
    const auto edges = static_cast<float>(ForwardStep::work_of(read[place]));
    places[count] = place;
    count += guesses ? 1 : table.stays_above(numbers[place], edges + guess_.overhead);
  }
  const auto list_at = [&](uint32_t place) -> const EdgeList& { return read[place]; };
  count = admit_lists({places.data(), count}, list_at);
  lists_.clear();
  for (size_t index = 0; index < count; ++index) {
    numbers[index] = numbers[places[index]];
    lists_.push_back(read[places[index]]);
  }
  numbers = numbers.first(count);
  table.copy_lists(numbers, lists_);
  return read.size();
}

void PageRankPush::push_batch() {
  ResidualTable& table = *table_;
  // The copies only save time, so they never bring a query to its limit.
  constexpr size_t kPartsOfMemory = 8;
  if (table.list_bytes() > context_.max_bytes() / kPartsOfMemory) table.drop_lists();
  // A scan would find a node that was held back again and again.
  const std::span<uint32_t> batch = table.dequeue(held_back_ ? 0 : kScansPerQueued);
  std::array<uint32_t, kBatch> without_lists;
  size_t again = 0;
  for (size_t index = 0; index < batch.size(); ++index) {
    const uint32_t number = batch[index];
    batch[again] = without_lists[index - again] = number;
    again += table.has_list(number);
  }
  auto first_time = std::span(without_lists).first(batch.size() - again);
  const size_t read = first_time.empty() ? 0 : read_lists(first_time);
  const auto copy_of = [&](uint32_t number) -> const EdgeList& { return table.list(number); };
  const size_t admitted = admit_lists(batch.first(again), copy_of);
  std::ranges::copy(first_time, batch.subspan(admitted).begin());

  // Each node also takes along what those before it in the batch have added.
  const double damping = series_.damping();
  for (const uint32_t number : batch.first(admitted + first_time.size())) {
    const EdgeList& list = table.list(number);
    step_.move_along(list, damping * table.take(number),
                     [&](double each) { table.add(list, each); });
  }
  end_batch(again + read);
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
