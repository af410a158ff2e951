#include "plugin/query/ranking/target_trials.h"

#include <algorithm>
#include <utility>

#include "plugin/query/plan/method.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {

void TargetTrials::begin_stage(Method method) {
  method_ = method;
  history_ = {};
}

Leaders TargetTrials::leaders_of(const Approximation& approximation) const {
  const Problem& problem = task_.problem;
  const double total =
      approximation.total - (approximation.is_signed ? approximation.residual_mass : 0);
  return task_.selection.leaders(approximation.known,
                                 problem.restart ? std::max(total, problem.series.weight(0)) : 1);
}

plan::Residuals TargetTrials::residuals_of(const Approximation& approximation,
                                           double kth_score) const {
  const Series& series = task_.problem.series;
  const size_t step = approximation.residuals.empty() ? 0 : approximation.residuals.back().step;
  const double normalizer =
      task_.problem.restart ? std::max(approximation.total, series.weight(0)) : 1;
  return {.mass = approximation.residual_mass,
          .mean_steps = series.mean_steps_after(step),
          .is_signed = approximation.is_signed,
          .kth_score = kth_score,
          .allowed = task_.selection.tolerance(kth_score, normalizer),
          .known_total = approximation.total,
          .log_inverse_risk = log_inverse_risk_};
}

void TargetTrials::keep(const RankingTrial& trial, double unseen) {
  if (!trial.verdict.converged && unseen > best_unseen_) return;
  best_unseen_ = unseen;
  best_ = task_.selection.ranking(trial.candidates, trial.verdict);
  best_.method = method_;
}

void TargetTrials::keep_certain(const Approximation& approximation, const Leaders& leaders) {
  keep(certain_trial(task_.selection, task_.problem, approximation, leaders),
       approximation.residual_mass + approximation.cut + approximation.rounding.underflow);
}

bool TargetTrials::ends_without_walks(const Approximation& approximation, const Leaders& leaders) {
  const plan::Residuals residuals = residuals_of(approximation, leaders.last);
  if (!plan::may_settle_without_walks(residuals)) return false;
  keep_certain(approximation, leaders);
  return converged() || plan::is_only_rounding(residuals.mass, residuals.allowed);
}

bool TargetTrials::try_walks(const Approximation& approximation, const Leaders& leaders,
                             double walks, double steps_back_allowance) {
  QueryContext& context = task_.context;
  const plan::AffordableWalks affordable = plan::affordable_walks(
      context.plan_input(), history_, residuals_of(approximation, leaders.last), walks);
  if (affordable.short_of_memory) context.note_memory_limit();
  if (affordable.walks == 0 || context.expired()) return false;
  const TrialPlan trial_plan{affordable.walks, Random::branch(task_.problem.seed, ++streams_),
                             steps_back_allowance};
  const auto trial = walk_trial(context, task_.selection, task_.problem, approximation, leaders,
                                trial_plan, risk_.next(RoundKind::kAimed));
  const double mass = approximation.residual_mass;
  history_ = {trial ? trial->forecast : history_.forecast, history_.trials + 1, affordable.walks,
              mass};
  if (trial) keep(*trial, mass * std::min(1.0, log_inverse_risk_ / affordable.walks));
  return trial.has_value();
}

bool TargetTrials::ends_after_sweep(const Approximation& approximation) {
  const double mass = approximation.residual_mass;
  const double mass_before = std::exchange(mass_before_, mass);
  // Until then, too little is known to tell who leads.
  if (!(mass < approximation.total)) return false;
  std::optional<Leaders> leaders;
  const auto look = [&]() -> const Leaders& {
    if (!leaders) leaders = leaders_of(approximation);
    kth_score_ = leaders->last;
    mass_at_look_ = mass;
    return *leaders;
  };
  if (plan::looks_again(mass, mass_at_look_)) look();
  const plan::Residuals residuals = residuals_of(approximation, kth_score_);
  if (mass <= residuals.allowed && ends_without_walks(approximation, look())) return true;
  if (history_.trials == 0) history_.forecast = plan::forecast_after_sweeps(residuals);
  if (!plan::walks_after_sweep(task_.context.costs(), history_, residuals, mass_before)) {
    return false;
  }
  try_walks(approximation, look(), history_.walks_for(mass), 0);
  return converged();
}

}  // namespace biwalk::query
