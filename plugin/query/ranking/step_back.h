// Scores one node again from walks that were counted, by exact steps back from it. This is the
// bidirectional estimator once more: a walk that came near the node scores its chance of going on
// to it, which has a smaller range and variance than whether it did.
//
// Invariant: what the residuals add to the node is `exact` plus the expected sum of the scores, and
// no walk can score more than `range`.
#pragma once

#include "plugin/query/bidirectional/confidence_sequence.h"
#include "plugin/query/model/series.h"
#include "plugin/query/ranking/approximation.h"
#include "plugin/query/runtime/layered_sparse_vector.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

// Lists that are longer nearly always hold a chance near 1, and are too costly to push along.
inline constexpr uint32_t kLongList = 512;

struct ScoresBack {
  double exact = 0;
  Moments scores = {};
  double range = 0;
  Rounding rounding = {};
  Effort effort = {};
};

// For any series with no path: a walk that was at u just before its end scores P(u, node).
ScoresBack step_back(Chain& chain, NodeId node, const LayeredSparseVector& before_ends);

// For an approximation with `residual_at`: a reverse push, whose residuals the walks' ends score.
ScoresBack push_back(const QueryContext& context, Chain& chain, const Series& series,
                     const Approximation& approximation, NodeId node, double threshold,
                     uint64_t max_edges, const LayeredSparseVector& ends);

}  // namespace biwalk::query
