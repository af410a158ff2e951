// One try at proving a ranking of targets: walks from an approximation's residuals, whose ends
// bound every node at once. The few that are still in doubt are then bounded again by steps back.
//
// Invariant: all the bounds of a trial hold together, except with the chance of its risk.
// docs/accuracy.md has the proof.
#pragma once

#include <optional>
#include <vector>

#include "plugin/query/model/risk_budget.h"
#include "plugin/query/ranking/selection.h"

namespace biwalk::query {

// How far a trial falls short. With N walks from residuals of weight R, its worst error is about
// (linear / N + root / sqrt(N)) R times what is allowed. For planning only.
struct WalkForecast {
  double linear = 0;
  double root = 0;
  uint64_t edges_back = 0;  // that steps back would read

  double walks_for(double unknown) const;
};

struct TrialPlan {
  double walks = 0;
  uint64_t seed = 0;
  double max_step_back_cost = 0;  // 0 rules steps back out
};

struct Trial {
  std::vector<Candidate> candidates;
  Verdict verdict;
  WalkForecast forecast = {};
};

// With no walks, and so no risk.
Trial certain_trial(Selection& selection, const Problem& problem,
                    const Approximation& approximation, const Leaders& leaders);

// Nothing if a limit ended the walks.
std::optional<Trial> walk_trial(QueryContext& context, Selection& selection, const Problem& problem,
                                const Approximation& approximation, const Leaders& leaders,
                                const TrialPlan& plan, RiskBudget risk);

}  // namespace biwalk::query
