#include "plugin/query/ranking/node_filter.h"

namespace biwalk::query {

NodeLists::NodeLists(const TopQuestion& question) : without(question.without) {
  if (question.candidates) among.emplace(*question.candidates);
}

NodeFilter::NodeFilter(MarkovChain& chain, const TopQuestion& question, const NodeLists& lists,
                       const NodeSet& anchor, size_t index)
    : lists_(lists) {
  const std::vector<NodeId> anchors = ids_of(anchor);
  std::vector<NodeId> excluded;
  if (!question.without_each.empty()) excluded = question.without_each[index];
  if (question.exclude != Exclude::kNone)
    excluded.insert(excluded.end(), anchors.begin(), anchors.end());
  if (question.exclude == Exclude::kNeighbors) {
    std::vector<uint32_t> waiting;
    in_batches(anchors.size(), [&](size_t first, size_t count) {
      const auto batch = std::span(anchors).subspan(first, count);
      for (const EdgeList& list : question.toward_anchor ? chain.predecessors(0, batch, waiting)
                                                         : chain.successors(0, batch)) {
        excluded.insert(excluded.end(), list.nodes, list.nodes + list.size);
      }
      return true;
    });
  }
  if (!excluded.empty()) excluded_ = NodeLookup(std::move(excluded));
}

}  // namespace biwalk::query
