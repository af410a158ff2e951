// What is asked, in the terms that every method shares.
//
// Invariant: every outcome has 0 <= lower <= value <= upper, and only `conclude` judges one.
#pragma once

#include <span>
#include <vector>

#include "plugin/query/model/rounding.h"
#include "plugin/query/model/series.h"
#include "plugin/query/query.h"

namespace biwalk::query {

// How far a value may be from the truth.
struct Tolerance {
  double epsilon = 0;
  double delta = 0;
  double mirror = 0;  // if not 0, epsilon applies to the nearer of the truth and mirror - truth

  double at(double truth) const;
  // Whether the value is close enough to every truth that the interval leaves open.
  bool accepts(const Estimate& estimate) const;
};

struct Outcome : Estimate {
  bool converged = false;
};

// A measure with its accuracy, ready for any method.
struct Problem {
  // `heaviest` is the largest weight in any target.
  Problem(const Measure& measure, const Accuracy& accuracy, const storage::GraphShape& shape,
          bool by_step, double heaviest);

  // The most that an output of the series can be, before scaling.
  double ceiling(size_t output) const;
  // The normalizer for restarts, from the weight of the series that dead ends cost; else 1.
  Estimate normalizer_from_loss(const Estimate& loss) const;
  // The same from the series' sum over all nodes. The value of `total` may lack walks that have yet
  // to be followed, whose weight is `pending`. Those are taken to fare as the others did.
  Estimate normalizer_from_total(const Estimate& total, double pending = 0) const;
  // From the series' sum for a target whose weights were divided by `heaviest` to the measure.
  Outcome conclude(const Estimate& sum, const Estimate& normalizer, size_t output,
                   double heaviest) const;
  // What can be said without any work.
  Outcome trivial_outcome(size_t output, double heaviest) const {
    return conclude({0, 0, ceiling(output)}, normalizer_from_loss({0, 0, 1}), output, heaviest);
  }

  Tolerance tolerance;
  bool restart;
  bool is_probability;  // whether the series' sum is one, and so at most 1
  uint64_t seed;
  Method method;
  std::optional<double> push_threshold;
  double negligible;  // what a solver may leave out of the sum
  Series series;
};

struct Answers {
  Method method = Method::kAuto;
  size_t targets = 0;
  size_t outputs = 0;
  std::vector<Outcome> outcomes;
  std::vector<Estimate> normalizers;  // by source; 1 without restarts

  Answers(const Problem& problem, size_t source_count, size_t target_count);
  std::span<Outcome> of(size_t source, size_t target) {
    return std::span(outcomes).subspan((source * targets + target) * outputs, outputs);
  }
};

double default_delta(const storage::GraphShape& shape);
DeadEnds dead_end_rule(const Measure& measure);
double heaviest_weight(std::span<const NodeSet> sets);
NodeSet unweighted(std::span<const NodeId> nodes);
// A target with its weights divided by the largest; a source with its weights summing to 1.
NodeSet as_target(const NodeSet& nodes);
NodeSet as_source(const NodeSet& nodes);

}  // namespace biwalk::query
