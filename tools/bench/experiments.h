// Each experiment prints its figures with `report`. Times are in milliseconds.
#pragma once

#include "tools/bench/workload.h"

namespace biwalk::bench {

inline const Measure kHeat{.kind = Measure::Kind::kHeat};

// The paper's: every method at a mean relative error of 10% on the heat kernel.
void compare_methods(const Workload& workload);
// Time against delta, for the square-root law.
void vary_delta(const Workload& workload);
// Single pairs with the default guarantee: mean, p99 and error.
void time_pairs(const Workload& workload);
// Uniform pairs and lists of candidates. It solves nothing, so it suits any graph and any cache.
void time_uniform(const Workload& workload);
// `top`, `hit`, hubs, long walks and threads.
void time_questions(const Workload& workload);
// `auto` beside each method that it could have picked.
void time_auto(const Workload& workload);

}  // namespace biwalk::bench
