#include "plugin/query/kernels/step_back.h"

#include <algorithm>

#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

void score_walks_at(const LayeredSparseVector& counts, NodeId node, double score,
                    ScoresBack& back) {
  back.range = std::max(back.range, score);
  counts.follow(counts.mark(node), [&](const auto&, double count) {
    back.scores += {count * score, count * score * score};
  });
}

// A walk that is one step from its end after `step` stands for those that have `level` to go, which
// weigh this many times as much.
double weight_ratio(const Series& series, size_t step, size_t level) {
  const double weight = series.weight(step + level);
  return weight == 0 ? 0 : weight / series.weight(step + 1);
}

double largest_ratio(const Series& series, const Approximation& approximation, size_t level) {
  double largest = 0;
  for (size_t step = approximation.residuals.front().step; step < series.length(); ++step) {
    largest = std::max(largest, weight_ratio(series, step, level));
  }
  return largest;
}

void prefetch_ahead(const LayeredSparseVector& table, std::span<const NodeId> nodes, size_t place) {
  if (place % kBatch == 0)
    table.prefetch_entries(nodes.subspan(place, std::min(kBatch, nodes.size() - place)));
}

// One visit scores all the levels of its node, so each node is taken once.
void score_levels(const Series& series, const Approximation& approximation,
                  const LayeredSparseVector& residuals, size_t levels,
                  const LayeredSparseVector& before_ends, ScoresBack& back) {
  std::vector<double> largest(levels);
  for (size_t level = 1; level < levels; ++level)
    largest[level] = largest_ratio(series, approximation, level);
  const auto nodes = residuals.nodes();
  for (size_t place = 0; place < nodes.size(); ++place) {
    prefetch_ahead(before_ends, nodes, place);
    const uint32_t mark = residuals.mark(nodes[place]);
    if (residuals.place(mark) != place) continue;
    const auto score = [&](const auto& ratio) {
      double sum = 0;
      residuals.follow(mark, [&](const auto& layer, double value) {
        sum += value > 0 ? value * ratio(layer.level) : 0;
      });
      return sum;
    };
    back.range = std::max(back.range, score([&](size_t level) { return largest[level]; }));
    before_ends.follow(before_ends.mark(nodes[place]), [&](const auto& walked, double count) {
      const double each =
          score([&](size_t level) { return weight_ratio(series, walked.level, level); });
      back.scores += {count * each, count * each * each};
    });
  }
}

}  // namespace

bool can_push_back(const Series& series, const Approximation& approximation) {
  return !series.memoryless() && !approximation.residuals.empty() &&
         largest_ratio(series, approximation, 2) < 3;
}

ScoresBack step_back(MarkovChain& chain, NodeId node, const LayeredSparseVector& before_ends,
                     const EntryFilter& filter) {
  std::vector<uint32_t> waiting;
  const EdgeList list = chain.predecessors(0, {&node, 1}, waiting).front();
  const bool whole = list.size <= kLongList;
  NodeSet edges;
  in_batches(list.size, [&](size_t first, size_t count) {
    std::array<size_t, kBatch> places;
    size_t size = 0;
    for (size_t edge = first; edge < first + count; ++edge) {
      places[size] = edge;
      size += whole || filter.may_hold(list.nodes[edge]) ? 1 : 0;
    }
    for (const size_t edge : std::span(places).first(size))
      edges.push_back({list.nodes[edge], list.weight(edge)});
    return true;
  });
  if (!waiting.empty()) edges.push_back({node, 1});
  if (chain.shape().multiplicity > 1) merge_parallel(edges);

  ScoresBack back{.range = whole ? 0.0 : 1.0, .effort = {.pushes = 1, .edges = list.size}};
  back.rounding.count(uint64_t{2} * (list.size + chain.shape().multiplicity));
  const std::vector<NodeId> nodes = ids_of(edges);
  const auto totals = chain.out_weights(0, nodes);
  for (size_t edge = 0; edge < edges.size(); ++edge) {
    prefetch_ahead(before_ends, nodes, edge);
    score_walks_at(before_ends, edges[edge].node, edges[edge].weight / totals[edge], back);
  }
  return back;
}

ScoresBack push_back(const QueryContext& context, MarkovChain& chain, const Series& series,
                     const Approximation& approximation, NodeId node, const PushRule& rule,
                     const LayeredSparseVector& counts) {
  ScoresBack back;
  const Borrowed<LayeredSparseVector> residuals(chain.shape());
  // The first push settles the 1 at the node itself, which is among what is known already.
  bool first = true;
  const PushResult push =
      reverse_push(context, chain, series, {{node, 1}}, rule, 0, *residuals,
                   [&](size_t level, auto nodes, auto values) {
                     for (size_t index = 0; index < nodes.size() && !first; ++index) {
                       back.exact += values[index] * approximation.residual_at(nodes[index], level);
                     }
                     first = false;
                   });
  if (series.memoryless()) {
    const auto nodes = residuals->nodes();
    const auto entries = residuals->entries();
    // This loop has no branch to mispredict, so its waits for memory overlap.
    for (size_t place = 0; place < nodes.size() && !first; ++place) {
      back.exact += entries[place].value * approximation.residual_at(nodes[place], 0);
    }
    for (size_t place = 0; place < nodes.size(); ++place) {
      prefetch_ahead(counts, nodes, place);
      score_walks_at(counts, nodes[place], entries[place].value, back);
    }
  } else if (first) {
    return {.range = INFINITY};  // time ran out
  } else {
    score_levels(series, approximation, *residuals, push.level_maxima.size(), counts, back);
  }
  back.rounding = push.rounding;
  back.rounding.count(2 * (residuals->size() + series.length()) + 8);
  back.effort = push.effort;
  return back;
}

}  // namespace biwalk::query
