// A confidence sequence for the mean of independent scores in [0, range], by betting.
// docs/accuracy.md has the proof. Invariant: no score is above the range that it is judged by.
#pragma once

#include <cstdint>

#include "plugin/query/model/risk_budget.h"

namespace biwalk::query {

struct Moments {
  double sum = 0;
  double squares = 0;

  void add(double score) {
    sum += score;
    squares += score * score;
  }
  Moments& operator+=(const Moments& more) {
    sum += more.sum;
    squares += more.squares;
    return *this;
  }
  double variance(uint64_t count) const;
};

class ConfidenceSequence {
 public:
  explicit ConfidenceSequence(RiskBudget risk);

  // With probability 1 - risk the true mean is inside every one of these intervals, however often
  // and by whatever rule one looks as the count grows.
  Estimate interval(const Moments& moments, uint64_t count, double range) const;

  // About how many scores bring both ends within `margin` of the mean. For planning only.
  double count_for(double margin, double range, double deviation) const;

 private:
  double upper_log_inverse_risk_;
  double lower_log_inverse_risk_;
};

}  // namespace biwalk::query
