// Bounds on what floating-point arithmetic does to sums of non-negative terms.
#pragma once

#include <algorithm>
#include <cfloat>
#include <cstdint>

#include "biwalk/measure.h"

namespace biwalk::query {

// The relative error of one operation on doubles, with room for second-order terms.
inline constexpr double kRounding = 0x1p-53 * 1.01;

inline Estimate widened(const Estimate& estimate, double relative_error) {
  return {estimate.value, estimate.lower * (1 - relative_error),
          estimate.upper * (1 + relative_error)};
}

// Takes the newer value, within both intervals. They can miss each other only if the unlikely has
// happened, and then the older stands.
inline Estimate intersection(const Estimate& older, const Estimate& newer) {
  if (newer.lower > older.upper || newer.upper < older.lower) return older;
  const double lower = std::max(older.lower, newer.lower);
  const double upper = std::min(older.upper, newer.upper);
  return {std::clamp(newer.value, lower, upper), lower, upper};
}

// The error that a computation has gathered so far.
struct Rounding {
  double relative = 0;
  double underflow = 0;  // absolute, in the chances or residuals of all steps together

  // For operations that one value passes through.
  void count(uint64_t operations) { relative += kRounding * static_cast<double>(operations); }
  // A product that underflows is off by up to 2^-1074. That matters where it is then multiplied by
  // a huge weight, or divided by a tiny one: `magnification` is that factor.
  void count_underflow(uint64_t products, double magnification) {
    underflow += static_cast<double>(products) * DBL_MIN * std::max(1.0, magnification * 0x1p-52);
  }
  Rounding& operator+=(const Rounding& more) {
    relative += more.relative;
    underflow += more.underflow;
    return *this;
  }

  // For a sum over steps whose weights add up to `weight`.
  Estimate widen(const Estimate& sum, double weight) const {
    constexpr double kOtherUnderflow = 1e-305;  // of all the products that nothing magnifies
    const double absolute = underflow * std::max(weight, 1.0) + kOtherUnderflow;
    const Estimate wide = widened(sum, relative);
    return {wide.value, std::max(0.0, wide.lower - absolute), wide.upper + absolute};
  }
};

}  // namespace biwalk::query
