#include "plugin/query/kernels/reachability.h"

#include <deque>
#include <utility>

#include "plugin/query/runtime/layered_sparse_vector.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {

bool may_reach(QueryContext& context, const Series& series, const NodeSet& anchor, bool toward,
               const std::function<bool(std::vector<NodeId>)>& is_wanted) {
  MarkovChain& chain = context.chain();
  const std::vector<NodeId> start = anchor.empty() ? chain.all_nodes() : ids_of(anchor);
  if (series.weight(0) > 0 && is_wanted(start)) return true;
  const size_t longest = series.cut() > 0 ? SIZE_MAX : series.length();

  // The nodes that were reached at each position of the path, in the order of the search.
  std::deque<Borrowed<LayeredSparseVector>> reached;
  for (uint32_t phase = 0; phase < chain.period(); ++phase) {
    reached.emplace_back(context.shape())->open({});
  }
  const std::vector<double> ones(kBatch, 1);
  std::vector<uint32_t> waiting;

  // A walk can end at the target at any position of the path, but begins at position 0.
  for (uint32_t first_phase = 0; first_phase < (toward ? chain.period() : 1); ++first_phase) {
    std::vector<NodeId> frontier = start;
    uint32_t phase = first_phase;
    for (size_t steps = 0; steps < longest && !frontier.empty(); ++steps) {
      const uint32_t next_phase = toward ? chain.phase_before(phase) : chain.phase(phase + 1);
      LayeredSparseVector& next = *reached[next_phase];
      const size_t known = next.size();
      const bool none_wanted = in_batches(frontier.size(), [&](size_t first, size_t count) {
        const auto nodes = std::span(frontier).subspan(first, count);
        const auto lists = toward ? chain.predecessors(next_phase, nodes, waiting)
                                  : chain.successors(phase, nodes);
        const uint64_t edges = total_size(lists) + count;
        if (edges > context.work_left() || context.expired()) return false;
        context.record({.pushes = count, .edges = edges});
        const size_t before = next.size();
        next.scatter(lists, ones);
        for (const uint32_t place : waiting) next.add(nodes[place], 1);
        const auto fresh = next.nodes().subspan(before);
        return (toward && next_phase != 0) || !is_wanted({fresh.begin(), fresh.end()});
      });
      if (!none_wanted) return true;
      const auto fresh = next.nodes().subspan(known);
      frontier.assign(fresh.begin(), fresh.end());
      phase = next_phase;
    }
    // A node that a later search reaches in fewer steps can lead further.
    for (size_t place = 0; place < reached.size() && longest != SIZE_MAX; ++place) {
      reached[place]->clear();
      reached[place]->open({});
    }
  }
  return false;
}

}  // namespace biwalk::query
