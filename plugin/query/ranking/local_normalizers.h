// Certain bounds on some sources' normalizers for PageRank's restarts, from the part of the graph
// that their walks keep to. Sources that are neighbours, as on one web site, share all the work.
#pragma once

#include <span>
#include <vector>

#include "plugin/query/model/series.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

// One for each source, or none if their walks spread too far for about `max_cost`. It aims at
// intervals whose relative width is `width`. The series is PageRank's, on a path of one step.
std::vector<Estimate> local_normalizers(QueryContext& context, const Series& series,
                                        std::span<const NodeId> sources, double width,
                                        double max_cost);

}  // namespace biwalk::query
