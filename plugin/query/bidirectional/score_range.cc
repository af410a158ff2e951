#include "plugin/query/bidirectional/score_range.h"

#include <algorithm>

namespace biwalk::query {

ScoreRanges score_ranges(const Series& series, std::span<const PushResult> pushes,
                         std::span<const uint32_t> open, size_t first_step, bool counts_loss) {
  std::vector<double> importance(series.length() + 1, series.by_step() ? 1 : 0);
  for (size_t step = first_step; step < importance.size() && !series.by_step(); ++step) {
    for (const uint32_t target : open) importance[step] += pushes[target].step_bounds[step];
    if (counts_loss && importance[step] == 0) importance[step] = series.weight(step);
  }
  const size_t outputs = series.outputs();
  ScoreRanges ranges{RussianRoulette(importance, first_step),
                     std::vector<ScoreBound>(pushes.size() * outputs + 1)};
  const auto over_steps = [&](bool scores_once, const auto& most_at) {
    ScoreBound bound;
    for (size_t step = first_step; step < ranges.roulette.end_step(); ++step) {
      const double most = most_at(step);
      const double boosted = most * ranges.roulette.boost(step);
      bound = scores_once ? ScoreBound{std::max(bound.mean, most), std::max(bound.range, boosted)}
                          : ScoreBound{bound.mean + most, bound.range + boosted};
    }
    return bound;
  };
  for (const uint32_t target : open) {
    const PushResult& push = pushes[target];
    const auto bounds = std::span(ranges.bounds).subspan(target * outputs, outputs);
    // A walk that ends at the target scores only there, if nothing has been pushed.
    bounds.back() = over_steps(series.absorbing() && push.level_maxima.size() == 1,
                               [&](size_t step) { return push.step_bounds[step]; });
    // Walks by step all go the whole way.
    double most = 0;
    for (size_t length = first_step; length + 1 < outputs; ++length) {
      const size_t level = length - first_step;
      most += level < push.level_maxima.size() ? push.level_maxima[level] : 0;
      bounds[length] = {most, most};
    }
  }
  if (counts_loss) {
    ranges.bounds.back() = over_steps(true, [&](size_t step) { return series.reach(step); });
  }
  return ranges;
}

}  // namespace biwalk::query
