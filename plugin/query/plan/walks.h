// How many walks the next trial of a ranking takes, and what they cost.
#pragma once

#include <cstdint>

#include "plugin/query/plan/costs.h"

namespace biwalk::query::plan {

inline constexpr double kLeastTrialWalks = 64;
inline constexpr size_t kBytesPerWalk = 96;  // with the counts that are made of it

// How far a trial falls short. With N walks from residuals of mass R, its worst error is about
// (linear / N + root / sqrt(N)) R times what is allowed.
struct WalkForecast {
  double walks_for(double residual_mass) const;

  double linear = 0;
  double root = 0;
  uint64_t edges_back = 0;  // that steps back would read
};

// What a push or some sweeps have left for walks to do.
struct Residuals {
  double mass = 0;
  double mean_steps = 0;   // of a walk from them
  bool is_signed = false;  // they are the solver's
  double kth_score = 0;    // about
  double allowed = 0;      // the tolerance at that score
  double known_total = 0;
  double log_inverse_risk = 0;  // of one node's bound
};

// A forecast of `Residuals::log_inverse_risk`, for when a ranking's risk has been split over trials
// and nodes.
double typical_log_inverse_risk(double risk);

// What can narrow a node's bounds after the walks.
enum class StepsBack { kNone, kOne, kDeepWithSteps, kDeep };

// For the first trial after a push, and after sweeps.
WalkForecast forecast_after_push(const Residuals& residuals, StepsBack steps_back);
WalkForecast forecast_after_sweeps(const Residuals& residuals);

// The trials of one stage of a ranking so far.
struct TrialHistory {
  // For a trial that should be the last.
  double walks_for(double residual_mass) const;

  WalkForecast forecast = {};
  uint64_t trials = 0;
  double last_walks = 0;
  double last_mass = 1;  // of the residuals at the last trial
};

double walk_cost(const Costs& costs, const Residuals& residuals);

struct AffordableWalks {
  double walks = 0;  // 0 if the limits leave no room for clearly more than the last trial had
  bool short_of_memory = false;
};
AffordableWalks affordable_walks(const PlanInput& input, const TrialHistory& history,
                                 const Residuals& residuals, double wanted);

}  // namespace biwalk::query::plan
