#include "plugin/query/iteration/iteration_result.h"

#include <algorithm>

namespace biwalk::query {

double IterationResult::missed(const Series& series, size_t output, double volume) const {
  double most = 0;
  for (const auto& [step, amount, density] : left) {
    // In a symmetric graph no step raises the largest probability for each unit of out-weight.
    const double at_one_step =
        std::isinf(volume) || std::isinf(density) ? amount : volume * density;
    if (output + 1 < series.outputs()) {
      most += step < output ? std::min(amount, at_one_step) : 0;
    } else {
      most += std::min(amount * worth_after(series, step),
                       at_one_step * (series.tail(step + 1) + series.cut()));
    }
  }
  return most;
}

Estimate IterationResult::bounds(double found, const Series& series, size_t output,
                                 double volume) const {
  return around(found, missed(series, output, volume), series);
}

Estimate IterationResult::around(double found, double missed, const Series& series) const {
  return all_rounding(series).widen({found, std::max(0.0, found - slack), found + missed + slack},
                                    series.tail(0));
}

Rounding IterationResult::all_rounding(const Series& series) const {
  Rounding all = rounding;
  all.count(8 * series.length() + 16);
  return all;
}

}  // namespace biwalk::query
