#include "plugin/query/kernels/exact_prefix.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "plugin/query/kernels/forward_step.h"
#include "plugin/query/model/invariant.h"
#include "plugin/query/model/problem.h"
#include "plugin/query/runtime/layered_sparse_vector.h"
#include "plugin/query/runtime/scratch_pool.h"
#include "storage/cache/prefetch.h"

namespace biwalk::query {

ExactPrefix::ExactPrefix(MarkovChain& chain, const NodeSet& source)
    : node_count_(static_cast<uint32_t>(chain.shape().node_count)) {
  if (source.empty()) {
    unused_ids_ = chain.unused_ids();
    return;
  }
  Distribution& start = distributions_.emplace_back();
  for (const WeightedNode& member : as_source(source)) {
    start.nodes.push_back(member.node);
    start.probabilities.push_back(member.weight);
  }
  find_onward({});
  prepare_draws();
}

Effort ExactPrefix::extend(const QueryContext& context, MarkovChain& chain, const Series& series,
                           const NodeLookup& ends, double max_cost, uint64_t max_edges) {
  Effort effort;
  bool moved = false;
  if (uniform()) {
    if (node_count_ * context.costs().push > max_cost) return effort;
    distributions_.push_back({chain.all_nodes(), std::vector(node_count_, 1.0 / node_count_)});
    find_onward({});
    moved = true;
  }
  while (steps() < series.length() && mass_ > 0 &&
         take_step(context, chain, series, max_cost, max_edges, effort)) {
    find_onward(ends);
    moved = true;
  }
  if (moved) prepare_draws();
  return effort;
}

bool ExactPrefix::take_step(const QueryContext& context, MarkovChain& chain, const Series& series,
                            double max_cost, uint64_t max_edges, Effort& effort) {
  const std::span<const NodeId> nodes = onward_.nodes;
  const uint32_t phase = chain.phase(steps());
  const double reading = context.costs().push * static_cast<double>(nodes.size());
  if (cost_ + std::max(next_cost_, reading) > max_cost) return false;

  // A step is taken whole or not at all, so its size is counted first.
  uint64_t edges = 0;
  const bool fits = in_batches(nodes.size(), [&](size_t first, size_t count) {
    edges += total_size(chain.successors(phase, nodes.subspan(first, count)));
    next_cost_ = reading + static_cast<double>(edges);
    return cost_ + next_cost_ <= max_cost && edges <= max_edges - effort.edges &&
           !context.expired();
  });
  if (!fits) return false;

  const Borrowed<LayeredSparseVector> next(chain.shape());
  next->open({});
  ForwardStep step;
  const bool whole = in_batches(nodes.size(), [&](size_t first, size_t count) {
    step.move(chain, phase, nodes.subspan(first, count), *next,
              [&](size_t index, const EdgeList&) { return onward_.probabilities[first + index]; });
    return !context.expired();
  });
  if (!whole) return false;

  effort += {.pushes = nodes.size(), .edges = edges};
  cost_ += std::exchange(next_cost_, 0);
  rounding_ += step.rounding(chain);
  loss_ += step.lost() * series.reach(steps() + 1);
  Distribution& reached = distributions_.emplace_back();
  reached.nodes.assign(next->nodes().begin(), next->nodes().end());
  reached.probabilities.resize(next->size());
  std::ranges::transform(next->entries(), reached.probabilities.begin(),
                         &LayeredSparseVector::Entry::value);
  return true;
}

void ExactPrefix::find_onward(const NodeLookup& ends) {
  onward_ = distributions_.back();
  // Its probabilities are summed for the mass and for the scores, and a source's for its total too.
  rounding_.count(2 * onward_.nodes.size());
  size_t kept = 0;
  for (size_t index = 0; index < onward_.nodes.size(); ++index) {
    if (onward_.probabilities[index] == 0 || ends.contains(onward_.nodes[index])) continue;
    onward_.nodes[kept] = onward_.nodes[index];
    onward_.probabilities[kept++] = onward_.probabilities[index];
  }
  onward_.nodes.resize(kept);
  onward_.probabilities.resize(kept);
  mass_ = std::accumulate(onward_.probabilities.begin(), onward_.probabilities.end(), 0.0);
  invariant(mass_ <= 1 + rounding_.relative + rounding_.underflow);
}

void ExactPrefix::prepare_draws() {
  start_words_.resize(storage::list_words(onward_.nodes.size(), true, true));
  starts_ = storage::lay_out(onward_.nodes, onward_.probabilities, true, start_words_.data());
}

void ExactPrefix::draw(Random& random, std::span<NodeId> nodes) const {
  if (uniform()) {
    for (NodeId& node : nodes) {
      // The node of a given rank lies above exactly those unused ids that have at most `rank` nodes
      // below them.
      const uint32_t rank = random.below(node_count_).index;
      const auto skipped = std::ranges::partition_point(
          unused_ids_, [&](const NodeId& id) { return id - (&id - unused_ids_.data()) <= rank; });
      node = rank + static_cast<NodeId>(skipped - unused_ids_.begin());
    }
    return;
  }
  constexpr uint32_t kCachedColumns = 16'384;
  const storage::AliasColumn* const columns = starts_.alias_table();
  const uint32_t size = starts_.size;
  // Copies, whose states stay in registers.
  Random ahead = random;
  Random local = random;
  for (size_t left = size > kCachedColumns ? nodes.size() : 0; left > 0; --left)
    storage::prefetch(columns + ahead.below(size).index);
  for (NodeId& node : nodes) {
    const auto [index, coin] = local.below(size);
    node = columns[index].toss(coin);
  }
  random = local;
}

}  // namespace biwalk::query
