// The community around some seeds. Like the entry points of query.h, it trusts its arguments.
#pragma once

#include <cstddef>
#include <vector>

#include "plugin/query/query.h"

namespace biwalk::query {

struct Cluster {
  std::vector<NodeId> nodes;  // in no order; none if no prefix is allowed
  double cut = 0;
  double volume = 0;
  double conductance = 1;  // cut / volume, and 1 without a volume
  Report report;
};

// Orders the nodes by score / degree, after the seeds, and returns the prefix of least conductance
// among those with the seeds, at most `max_size` nodes and at most half of the graph's volume. The
// scores are approximate; the cut and the volume are exact. The path is one symmetric graph, the
// measure is PageRank or heat, and `source` is not empty.
Cluster cluster(const Setting& setting, const NodeSet& source, size_t max_size);

}  // namespace biwalk::query
