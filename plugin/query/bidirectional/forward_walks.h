// The forward half of the estimator: walks that score every step against every residual.
//
// Invariants: walks are independent, each with a ticket of its own for the roulette. A step that a
// share p of them take counts 1/p, so the mean score is that of walks that all go the whole way.
#pragma once

#include <span>
#include <vector>

#include "plugin/query/bidirectional/confidence_sequence.h"
#include "plugin/query/bidirectional/exact_prefix.h"
#include "plugin/query/model/series.h"
#include "plugin/query/runtime/layered_sparse_vector.h"

namespace biwalk::query {

// Late steps can score little, so only some walks take them, and those
// count for more.
class RussianRoulette {
 public:
  RussianRoulette() = default;
  // `importance` says, by step, how much can be scored there. Earlier steps are not walked.
  RussianRoulette(std::span<const double> importance, size_t first_step);

  size_t first_step() const { return first_step_; }
  size_t end_step() const { return first_step_ + tickets_.size(); }
  // A walk draws one 32-bit ticket, and takes the steps whose number is above it.
  uint64_t tickets(size_t step) const { return tickets_[step - first_step_]; }
  double boost(size_t step) const { return 0x1p32 / static_cast<double>(tickets(step)); }
  double mean_steps() const { return mean_steps_; }

 private:
  size_t first_step_ = 0;
  std::vector<uint64_t> tickets_;
  double mean_steps_ = 0;
};

struct WalkPlan {
  const Series& series;
  const ExactPrefix& prefix;
  const RussianRoulette& roulette;
  const NodeLookup& ends;
  const LayeredSparseVector& residuals;
  size_t columns;
};

struct WalkScores {
  uint64_t walks = 0;
  uint64_t steps = 0;
  // By column and output, and last the weight of the series lost at dead ends. A walk's scores
  // include the prefix's mass.
  std::vector<Moments> moments;
};

// Runs `count` walks, or as many whole blocks of them as end in time. `scratch` is zeros that are
// left so, kept from call to call.
WalkScores forward_walks(const QueryContext& context, Chain& chain, const WalkPlan& plan,
                         uint64_t count, uint64_t seed, std::vector<double>& scratch);

// Tells `add(column * outputs + output, amount)` what a residual is worth to a walk that meets it
// after `step` steps, at `phase`.
template <class Add>
void score_residual(const Series& series, const LayeredSparseVector::Layer& layer, double residual,
                    size_t step, uint32_t phase, const Add& add) {
  if (layer.phase != phase) return;
  series.credit(step + layer.level, residual, [&](size_t output, double amount) {
    add(layer.column * series.outputs() + output, amount);
  });
}

// The same for all the residuals behind a node's mark, when the walk is there with `chance`.
template <class Add>
void score_visit(const Series& series, const LayeredSparseVector& residuals, uint32_t mark,
                 size_t step, uint32_t phase, double chance, const Add& add) {
  residuals.follow(mark, [&](const LayeredSparseVector::Layer& layer, double residual) {
    score_residual(series, layer, residual * chance, step, phase, add);
  });
}

}  // namespace biwalk::query
