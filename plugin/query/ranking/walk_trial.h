// One try at proving a ranking of targets: walks from an approximation's residuals, whose ends
// bound every node at once. The few that are still in doubt are then bounded again by steps back.
//
// Invariant: all the bounds of a trial hold together, except with the probability of its risk.
// docs/accuracy.md has the proof.
#pragma once

#include <optional>
#include <vector>

#include "plugin/query/model/risk_budget.h"
#include "plugin/query/plan/walks.h"
#include "plugin/query/ranking/selection.h"

namespace biwalk::query {

struct TrialPlan {
  double walks = 0;
  uint64_t seed = 0;
  double max_step_back_cost = 0;  // 0 rules steps back out
};

struct RankingTrial {
  std::vector<Candidate> candidates;
  TopVerdict verdict;
  plan::WalkForecast forecast = {};
};

// With no walks, and so no risk.
RankingTrial certain_trial(TopSelection& selection, const Problem& problem,
                           const Approximation& approximation, const Leaders& leaders);

// Nothing if a limit ended the walks.
std::optional<RankingTrial> walk_trial(QueryContext& context, TopSelection& selection,
                                       const Problem& problem, const Approximation& approximation,
                                       const Leaders& leaders, const TrialPlan& plan,
                                       RiskBudget risk);

}  // namespace biwalk::query
