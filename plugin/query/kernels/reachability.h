// Whether any more nodes score above 0, which no bound on their scores can tell.
#pragma once

#include <functional>
#include <vector>

#include "plugin/query/model/series.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

// Searches breadth first for the nodes that a walk of the series can join to `anchor`, and shows
// them in batches to `is_wanted`. False only if it has shown them all and none was wanted. It may
// show more, where the series has lengths of weight 0. An empty anchor is every node.
bool may_reach(QueryContext& context, const Series& series, const NodeSet& anchor, bool toward,
               const std::function<bool(std::vector<NodeId>)>& is_wanted);

}  // namespace biwalk::query
