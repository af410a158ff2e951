// Decides when to stop: turns what is known and what the walks scored into intervals.
//
// Invariant: each interval is the intersection of one from every round so far, and each round has a
// share of the risk to itself, so they all hold together.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "plugin/query/model/confidence_sequence.h"
#include "plugin/query/model/problem.h"

namespace biwalk::query {

// What is known of one sum: a part that is exact, plus the mean score of a walk.
struct Tally {
  // For the present round.
  double known = 0;
  double range = 0;  // of a walk's score
  Moments moments;

  // Over all rounds: the intersection of their intervals, and the value from the narrowest.
  Estimate best;
  double best_width = 1e308;
};

// The tallies of one source against each output of each target, and what they amount to.
class StoppingRule {
 public:
  // `heaviest` holds each target's largest weight.
  StoppingRule(const Problem& problem, RiskBudget risk, std::span<const double> heaviest);

  void begin_round(RoundKind kind);
  Tally& tally(size_t cell) { return tallies_[cell]; }  // target * outputs + output
  Tally& loss() { return tallies_.back(); }             // the weight lost at dead ends
  void add_walks(uint64_t walks, std::span<const Moments> moments);
  uint64_t walks() const { return walks_; }

  // Brings the results for the `pushed` targets up to date. `rounding` is that of the exact parts.
  void review(std::span<const uint32_t> pushed, const Rounding& rounding);

  // About how many walks in this round would finish a target; 0 if there is no more to do.
  double walks_needed(size_t target) const { return walks_needed_[target]; }
  bool open() const { return most_needed_ > 0; }
  double most_walks_needed() const { return most_needed_; }

  std::span<const Outcome> outcomes(size_t target) const;
  Estimate normalizer() const;

 private:
  struct Sequences {
    ConfidenceSequence loss;
    ConfidenceSequence output;  // for each
  };

  void narrow(Tally& tally, const ConfidenceSequence& confidence, const Rounding& rounding) const;
  double walks_for(size_t cell, const ConfidenceSequence& confidence) const;

  const Problem& problem_;
  RiskByRound risk_;
  std::optional<Sequences> round_;
  std::span<const double> heaviest_;
  std::vector<Tally> tallies_;
  std::vector<Outcome> outcomes_;
  std::vector<double> walks_needed_;
  double most_needed_ = 1;
  uint64_t walks_ = 0;
};

}  // namespace biwalk::query
