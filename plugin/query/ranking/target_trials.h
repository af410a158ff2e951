// The tries at proving one ranking of targets, from whatever approximation a stage has reached.
//
// Invariants: each trial of walks has a share of the risk and a random stream to itself, and the
// result is that of a single trial.
#pragma once

#include "plugin/query/plan/targets.h"
#include "plugin/query/ranking/rankers.h"
#include "plugin/query/ranking/walk_trial.h"

namespace biwalk::query {

class TargetTrials {
 public:
  TargetTrials(const RankingTask& task, RiskBudget risk)
      : task_(task),
        log_inverse_risk_(plan::typical_log_inverse_risk(risk.left())),
        risk_(std::move(risk)) {}

  // Its results are reported as those of `method`. The forecasts of the last stage no longer count.
  void begin_stage(Method method);
  plan::TrialHistory& history() { return history_; }

  Leaders leaders_of(const Approximation& approximation) const;
  plan::Residuals residuals_of(const Approximation& approximation, double kth_score) const;

  // Keeps the trial if it has converged, or leaves less `unseen` than any before.
  void keep(const RankingTrial& trial, double unseen);
  void keep_certain(const Approximation& approximation, const Leaders& leaders);
  // Whether what is known settles the ranking, or all that is left of its error is rounding.
  bool ends_without_walks(const Approximation& approximation, const Leaders& leaders);
  // False if the limits leave no room for more walks than the last trial had.
  bool try_walks(const Approximation& approximation, const Leaders& leaders, double walks,
                 double steps_back_allowance);
  // Takes walks if they are cheaper than the next sweep. True if no more sweeps are needed.
  bool ends_after_sweep(const Approximation& approximation);

  bool converged() const { return best_.converged; }
  BoundedRanking take() { return std::move(best_); }

 private:
  const RankingTask& task_;
  const double log_inverse_risk_;
  RiskByRound risk_;
  uint64_t streams_ = 0;
  Method method_ = Method::kAuto;
  plan::TrialHistory history_;
  BoundedRanking best_;
  double best_unseen_ = INFINITY;

  // From one sweep to the next.
  double kth_score_ = 0;
  double mass_at_look_ = INFINITY;
  double mass_before_ = INFINITY;
};

}  // namespace biwalk::query
