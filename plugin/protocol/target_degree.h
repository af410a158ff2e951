// `degree_power` in the ops that score pairs.
#pragma once

#include "plugin/protocol/refusal.h"
#include "plugin/protocol/walk_fields.h"

namespace biwalk::protocol {

inline Field target_degree_field(const double& power) {
  return {"degree_power", &power, "Divide by the target's degree to this power, as a ranking does",
          kNotNegative};
}

void check_target_degree(const auto& request) {
  const Measure::Kind kind = request.measure.kind;
  if (request.degree_power == 0 ||
      (kind != Measure::Kind::kHit && kind != Measure::Kind::kHittingTime)) {
    return;
  }
  refuse("'degree_power' does not apply to " + measure_text(kind) +
         " here: it divides by the target's degree, and that measure ranks no targets");
}

// Allows for the rounding of the degrees' powers.
inline void widen(Estimate& estimate, double relative_error) {
  estimate.lower *= 1 - relative_error;
  estimate.upper *= 1 + relative_error;
}

inline void widen(Score& score, double relative_error) {
  widen(static_cast<Estimate&>(score), relative_error);
  for (Estimate& step : score.by_step) widen(step, relative_error);
  if (score.halfway) widen(*score.halfway, relative_error);
  if (score.at_most) *score.at_most *= 1 + relative_error;
}

}  // namespace biwalk::protocol
