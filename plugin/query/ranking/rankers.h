// The two ways to rank. Each starts locally and, under `auto`, changes over to sweeps of the whole
// graph once those promise to be cheaper.
#pragma once

#include "plugin/query/iteration/power_iteration.h"
#include "plugin/query/model/risk_budget.h"
#include "plugin/query/ranking/last_step.h"
#include "plugin/query/ranking/selection.h"
#include "plugin/query/ranking/shared_rows.h"
#include "plugin/query/runtime/list_sizes.h"
#include "plugin/query/runtime/made_once.h"

namespace biwalk::query {

// Work on the whole graph that is the same for all the rankings of a request.
struct SharedWork {
  const Setting& setting;
  const DegreeFactors& factors;
  size_t rankings = 1;
  const SharedRows* rows = nullptr;
  ListSizes* list_sizes = nullptr;  // for plain pushes
  MadeOnce<InWeights> in_weights = {};
  MadeOnce<SeriesSums> normalizers = {};
};

struct RankingTask {
  QueryContext& context;
  const Problem& problem;
  TopSelection& selection;
  const NodeSet& anchor;
  SharedWork& shared;
  bool has_usual_accuracy;  // as do all that share normalizers or rows
};

// By a forward push or by sweeps, and walks from what those leave.
BoundedRanking rank_targets(const RankingTask& task, RiskBudget risk);
// By a reverse push or by sweeps. Walks are needed only for the normalizer of restarts.
BoundedRanking rank_sources(const RankingTask& task, RiskBudget risk);

}  // namespace biwalk::query
