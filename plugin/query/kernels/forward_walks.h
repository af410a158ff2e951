// The forward half of the estimator: walks that score every step against every residual.
//
// Invariants: walks are independent, and the roulette sees every score.
#pragma once

#include <span>
#include <vector>

#include "plugin/query/kernels/exact_prefix.h"
#include "plugin/query/kernels/russian_roulette.h"
#include "plugin/query/model/confidence_sequence.h"
#include "plugin/query/model/series.h"
#include "plugin/query/runtime/entry_filter.h"

namespace biwalk::query {

struct WalkPlan {
  const Series& series;
  const ExactPrefix& prefix;
  const RussianRoulette& roulette;
  const NodeLookup& ends;
  const LayeredSparseVector& residuals;
  const EntryFilter& filter;
  // A step scores the mean of so many neighbours that it might have gone to.
  uint32_t siblings = 1;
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
WalkScores forward_walks(const QueryContext& context, MarkovChain& chain, const WalkPlan& plan,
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

// The same for all the residuals behind a node's mark, when the walk is there with `probability`.
template <class Add>
void score_visit(const Series& series, const LayeredSparseVector& residuals, uint32_t mark,
                 size_t step, uint32_t phase, double probability, const Add& add) {
  residuals.follow(mark, [&](const LayeredSparseVector::Layer& layer, double residual) {
    score_residual(series, layer, residual * probability, step, phase, add);
  });
}

}  // namespace biwalk::query
