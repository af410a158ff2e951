// Late steps can score little, so only some walks take them, and those count for more. A walk draws
// one ticket in [0, 1), and goes on while ticket * weight < 1. Its weight never falls and depends
// only on its past, so the mean score is that of walks that all go the whole way. A pair takes up
// to 4.1 times as long without this.
//
// Invariant: in each cell, what a walk has scored, plus its weight times the most that it can still
// score, is at most the cell's range. That is the R of the proof. It comes from the residuals and
// never from the walks, so a rare path cannot break it.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "plugin/query/kernels/reverse_push.h"

namespace biwalk::query {

class RussianRoulette {
 public:
  // For the `open` ones of `pushes`, and walks of mass 1 that begin with `first_step`.
  RussianRoulette(const Series& series, std::span<const PushResult> pushes,
                  std::span<const uint32_t> open, size_t first_step, bool counts_loss);

  size_t first_step() const { return first_step_; }
  size_t end_step() const { return first_step_ + boosts_.size(); }
  double mean_steps() const { return mean_steps_; }  // of a walk that scores nothing
  // By target and output, and last for the loss at dead ends.
  std::span<const double> ranges() const { return ranges_; }

  // For a walk that had weight `before`, and has scored up to a share `spent` of any range.
  double weight(size_t step, double before, double spent) const {
    return std::max(before, boosts_[step - first_step_] * (1 - spent));
  }

 private:
  size_t first_step_;
  std::vector<double> boosts_;  // the weights of a walk that scores nothing
  std::vector<double> ranges_;
  double mean_steps_ = 0;
};

}  // namespace biwalk::query
