// Scores one node again from walks that were counted, by exact steps back from it. This is the
// bidirectional estimator once more: a walk that came near the node scores its probability of going
// on to it, which has a smaller range and variance than whether it did.
//
// Invariant: what the residuals add to the node is `exact` plus the expected sum of the scores, and
// no walk can score more than `range`. That is infinite if time ran out before anything was learnt.
#pragma once

#include "plugin/query/kernels/approximation.h"
#include "plugin/query/kernels/reverse_push.h"
#include "plugin/query/model/confidence_sequence.h"
#include "plugin/query/model/series.h"
#include "plugin/query/runtime/entry_filter.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

// Lists that are longer nearly always hold a probability near 1, and are too costly to push along.
inline constexpr uint32_t kLongList = 512;

struct ScoresBack {
  double exact = 0;
  Moments scores = {};
  double range = 0;
  Rounding rounding = {};
  Effort effort = {};
};

// For any series with no path: a walk that was at u just before its end scores P(u, node). `filter`
// is that of `before_ends`.
ScoresBack step_back(MarkovChain& chain, NodeId node, const LayeredSparseVector& before_ends,
                     const EntryFilter& filter);

// For an approximation with `residual_at`: a reverse push, whose residuals the walks score.
// For PageRank, `counts` are of their ends. For any other series they are of the nodes just before,
// in a layer for each step.
ScoresBack push_back(const QueryContext& context, MarkovChain& chain, const Series& series,
                     const Approximation& approximation, NodeId node, const PushRule& rule,
                     const LayeredSparseVector& counts);

// Whether that serves a series with steps. Its weights must not rise steeply after any residual.
bool can_push_back(const Series& series, const Approximation& approximation);

}  // namespace biwalk::query
