#pragma once

#include <memory>
#include <vector>

#include "biwalk/detail/numbered_chain.h"
#include "storage/graph.h"

namespace biwalk::library {

// A whole graph in memory. Its clones share the lists, and any thread may make one.
std::unique_ptr<storage::Graph> listed_graph(storage::NodeId nodes,
                                             std::vector<detail::NumberedEdge> edges,
                                             bool directed);

// The same nodes, with each of `graph`'s edges leading both ways.
std::unique_ptr<storage::Graph> listed_both_ways(storage::Graph& graph);

}  // namespace biwalk::library
