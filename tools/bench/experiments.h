// Each experiment prints its figures with `report`. Times are in milliseconds.
#pragma once

#include <functional>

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
// `hit`, hubs, long walks and threads.
void time_questions(const Workload& workload);
// `top` for several k and numbers of seeds, from them and towards them.
void time_rankings(const Workload& workload);
// `vector`, and the size of packed lists.
void time_whole_graph(const Workload& workload);
// One large ranking on two threads.
void time_ranking_threads(const Workload& workload);
// Rankings right after a write, on a copy of the store.
void time_after_edits(const Workload& original);
// `auto` beside each method that it could have picked, for pairs and then rankings.
void time_auto(const Workload& workload);
void time_auto_rankings(const Workload& workload);
void compare_with_auto(const Workload& workload, const std::string& name,
                       const std::function<Timings(const Accuracy&)>& run);

}  // namespace biwalk::bench
