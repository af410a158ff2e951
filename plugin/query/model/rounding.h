// Bounds on what floating-point arithmetic does to sums of non-negative terms.
#pragma once

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <cstdint>

#include "biwalk/measure.h"
#include "storage/cache/packed_block.h"

namespace biwalk::query {

// The relative error of one operation on doubles, with room for second-order terms.
inline constexpr double kRounding = 0x1p-53 * 1.01;

// The most that a sweep in floats perturbs a probability: by the additions of one piece of a list,
// and a few products.
inline constexpr double kFloatPerturbation = (storage::kPieceEdges + 12) * 0x1p-24;
// Smaller floats are read as 0, before they become subnormal and slow.
inline constexpr float kLeastFloat = 1e-24F;
// A weighted step is drawn with a 32-bit coin. That moves no set's probability by more than this.
inline constexpr double kCoinSkew = 0x1p-31;
// Values below this are taken to have underflowed, and nothing is divided by them.
inline constexpr double kUnderflowing = 1e-290;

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
  double underflow = 0;  // absolute, in the probabilities or residuals of all steps together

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

// Of PageRank, if every probability is off by a factor within 1 +- `perturbation`. A walk of l
// steps is then off by a factor of at most (1 + perturbation)^(l + 1). That is a relative error up
// to some length, and the longer walks weigh next to nothing.
template <class Real>
Rounding pagerank_rounding(double damping, double perturbation) {
  constexpr double kNegligible = sizeof(Real) == sizeof(float) ? 1e-16 : 1e-32;
  const double gap = (1 - damping) - damping * perturbation;
  const double length = std::log(kNegligible) / std::log1p(-gap) + 2;
  const double relative = std::expm1(length * perturbation);
  if (!(gap > (1 - damping) / 2 && relative < 0.25)) return {1, 1};
  return {relative / (1 - relative), 4 * kNegligible};
}

}  // namespace biwalk::query
