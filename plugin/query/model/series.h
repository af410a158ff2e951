// Invariant: weights are in [0, 1], and those beyond `length()` add up to at most `cut()`.
#pragma once

#include <cstddef>
#include <vector>

#include "biwalk/measure.h"

namespace biwalk::query {

// A measure as the operator sees it: scale * sum over l of weight(l) * P(at the target after l
// steps). For kHittingTime this is `steps` less the measure, the time that hitting saves.
class Series {
 public:
  // An endless series is cut where what follows adds at most `negligible` to the scaled value.
  Series(const Measure& measure, bool by_step, double negligible);

  size_t length() const { return weights_.size() - 1; }  // the longest walk that counts
  size_t shortest() const { return shortest_; }          // and the shortest
  double weight(size_t steps) const { return steps < weights_.size() ? weights_[steps] : 0; }
  // The sum of the weights from `steps` to `length()`.
  double tail(size_t steps) const { return steps < tails_.size() ? tails_[steps] : 0; }
  // The most that one walk can add from `steps` on, the part that was cut included.
  double reach(size_t steps) const;
  // The weight that a walk carries on after `steps`: the part that was cut only if memoryless.
  double onward(size_t steps) const {
    return memoryless() ? weight(steps) * damping_ / (1 - damping_) : tail(steps + 1);
  }
  // The mean number of steps of a walk that goes on after `steps`, dead ends aside.
  double mean_steps_after(size_t steps) const;
  double cut() const { return cut_; }
  double scale() const { return scale_; }

  // Whether walks end at their first return or arrival at the target.
  bool absorbing() const { return absorbing_; }
  // PageRank's weights look the same from every step on, so its residuals need no levels.
  bool memoryless() const { return damping_ > 0; }
  double damping() const { return damping_; }

  // With `by_step` each length is an output of its own. The last output is always the sum.
  bool by_step() const { return by_step_; }
  size_t outputs() const { return by_step_ ? weights_.size() + 1 : 1; }
  // Tells `add(output, amount)` what it is worth to be at the target after `steps` with
  // `probability`.
  template <class Add>
  void credit(size_t steps, double probability, const Add& add) const {
    if (steps >= weights_.size() || (steps == 0 && absorbing_)) return;
    if (by_step_) add(steps, probability);
    add(outputs() - 1, weights_[steps] * probability);
  }

 private:
  void cut_tail(double negligible);

  std::vector<double> weights_;
  std::vector<double> tails_;
  size_t shortest_ = 0;
  double cut_ = 0;
  double scale_ = 1;
  double damping_ = 0;
  bool absorbing_ = false;
  bool by_step_;
};

}  // namespace biwalk::query
