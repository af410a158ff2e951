// What a power iteration left undone, and the bounds that follow from it.
#pragma once

#include <cmath>
#include <vector>

#include "plugin/query/model/rounding.h"
#include "plugin/query/model/series.h"

namespace biwalk::query {

struct IterationResult {
  // What was counted at a step, but not moved on from there.
  struct Left {
    size_t step;
    double amount;   // forward, the total probability; backward, the largest
    double density;  // the most for each unit of a node's out-weight, or infinity
  };

  // The most that was missed of an output, and of the same for a target whose out-weights, times
  // its own weights, add up to `volume` in a symmetric graph.
  double missed(const Series& series, size_t output, double volume = INFINITY) const;
  Estimate bounds(double found, const Series& series, size_t output,
                  double volume = INFINITY) const;
  // The same, given what `missed` returns.
  Estimate around(double found, double missed, const Series& series) const;
  Rounding all_rounding(const Series& series) const;

  std::vector<Left> left;
  double found_total = 0;  // forward, the series' sum over all nodes
  Rounding rounding;
  // Each step's sum over all nodes, times the relative rounding up to that step. It says nothing of
  // PageRank, whose later steps may not be taken one by one.
  double rounding_of_steps = 0;
  double slack = 0;          // absolute and either way, where the rest of the series was forecast
  bool interrupted = false;  // by a limit
  bool backward = false;

  // The most that an amount of 1 can add after `step`. Forward it is a probability, which a walk
  // that ends uses up; backward it bounds the probability of each later length anew.
  double worth_after(const Series& series, size_t step) const {
    return backward ? series.tail(step + 1) + series.cut() : series.reach(step + 1);
  }
};

}  // namespace biwalk::query
