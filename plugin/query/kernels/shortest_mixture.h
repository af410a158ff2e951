// The least-squares step of Anderson's extrapolation.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace biwalk::query {

// The weights, adding up to 1, that make a mixture of `count` vectors shortest, from their Gram
// matrix. Older vectors that add nothing new get none.
template <size_t kSize>
std::array<double, kSize> shortest_mixture(std::array<std::array<double, kSize>, kSize> gram,
                                           size_t count, double precision) {
  std::array<double, kSize> weights{};
  std::fill_n(weights.begin(), count, 1);
  for (size_t row = 0; row < count; ++row) gram[row][row] *= 1 + precision;
  for (size_t pivot = 0; pivot < count; ++pivot) {
    if (!(gram[pivot][pivot] > 0)) return {1};
    for (size_t row = 0; row < count; ++row) {
      if (row == pivot) continue;
      const double times = gram[row][pivot] / gram[pivot][pivot];
      for (size_t column = 0; column < count; ++column)
        gram[row][column] -= times * gram[pivot][column];
      weights[row] -= times * weights[pivot];
    }
  }
  for (size_t row = 0; row < count; ++row) weights[row] /= gram[row][row];
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return std::ranges::all_of(weights, [](double weight) { return std::abs(weight) < 1e9; })
             ? weights
             : std::array<double, kSize>{1};
}

}  // namespace biwalk::query
