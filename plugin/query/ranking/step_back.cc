#include "plugin/query/ranking/step_back.h"

#include <algorithm>

#include "plugin/query/bidirectional/reverse_push.h"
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

}  // namespace

ScoresBack step_back(Chain& chain, NodeId node, const LayeredSparseVector& before_ends) {
  std::vector<uint32_t> waiting;
  const EdgeList list = chain.predecessors(0, {&node, 1}, waiting).front();
  const bool whole = list.size <= kLongList;
  NodeSet edges;
  for (size_t edge = 0; edge < list.size; ++edge) {
    __builtin_prefetch(&before_ends.mark(list.nodes[std::min<size_t>(edge + 32, list.size - 1)]));
    if (whole || before_ends.leads_to_entry(before_ends.mark(list.nodes[edge]))) {
      edges.push_back({list.nodes[edge], list.weight(edge)});
    }
  }
  if (!waiting.empty()) edges.push_back({node, 1});
  if (chain.shape().multiplicity > 1) merge_parallel(edges);

  ScoresBack back{.range = whole ? 0.0 : 1.0, .effort = {.pushes = 1, .edges = list.size}};
  back.rounding.count(uint64_t{2} * (list.size + chain.shape().multiplicity));
  const auto totals = chain.out_weights(0, ids_of(edges));
  for (size_t edge = 0; edge < edges.size(); ++edge) {
    score_walks_at(before_ends, edges[edge].node, edges[edge].weight / totals[edge], back);
  }
  return back;
}

ScoresBack push_back(const QueryContext& context, Chain& chain, const Series& series,
                     const Approximation& approximation, NodeId node, double threshold,
                     uint64_t max_edges, const LayeredSparseVector& ends) {
  ScoresBack back;
  const auto meet_residuals = [&](NodeId at, double value) {
    back.exact += series.weight(0) * value * approximation.residual_at(at);
  };
  const Borrowed<LayeredSparseVector> residuals(chain.shape());
  // The first push settles the 1 at the node itself, which is among what is known already.
  bool first = true;
  const PushResult push =
      reverse_push(context, chain, series, {{node, 1}},
                   {.threshold = threshold, .raw = true, .max_edges = max_edges}, 0, *residuals,
                   [&](size_t, auto nodes, auto values) {
                     for (size_t index = 0; index < nodes.size() && !first; ++index) {
                       meet_residuals(nodes[index], values[index]);
                     }
                     first = false;
                   });
  for (size_t place = 0; place < residuals->size(); ++place) {
    const double value = residuals->entries()[place].value;
    if (!first) meet_residuals(residuals->nodes()[place], value);
    score_walks_at(ends, residuals->nodes()[place], value, back);
  }
  back.rounding = push.rounding;
  back.rounding.count(2 * residuals->size() + 8);
  back.effort = push.effort;
  return back;
}

}  // namespace biwalk::query
