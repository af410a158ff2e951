// The union bound. A result's risk, the probability that its interval misses, is split among all
// the random claims that it rests on, before the walks that they cover are drawn:
//
//   1 - confidence
//     the parts of a result       equally: the value, and for `stationary` halfway and at_most
//       the rounds                RiskByRound
//         the sums                kNormalizerRisk for the normalizer of restarts, the rest equally
//           the two ends          kUpperEndRisk and the rest
//             the stakes          kStakeRisks
//
// The results of a ranking share one risk, as they are picked by their values:
//
//   1 - confidence
//     tries at a smaller delta    kRefiningRisk if the request has no `delta`, each as what follows
//     listed nodes, as pairs      kPairsRisk if they are few, equally, and then as above
//     the winners, as pairs       kRescoringRisk with `push_threshold`, likewise
//     the trials                  RiskByRound
//       the normalizer            kNormalizerRisk; when sources are ranked, all of it, equally
//       the steps back            kStepBackRisk: by depth (kFirstDepthRisk), node, end and stake
//       the counts of walk ends   the rest, over all nodes, signs and ends
//
// Invariant: what is taken from a budget, plus what is left, is what it began with. A budget cannot
// be copied by accident, and gives nothing once it is empty, so no risk is spent twice.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "biwalk/measure.h"
#include "plugin/query/model/invariant.h"

namespace biwalk::query {

inline constexpr double kNormalizerRisk = 0.1;
inline constexpr double kRefiningRisk = 0.05;
inline constexpr double kPairsRisk = 0.5;
inline constexpr double kRescoringRisk = 0.25;
inline constexpr double kStepBackRisk = 0.5;
// Hubs are scored at the first depth, and have the least accuracy to spare.
inline constexpr double kFirstDepthRisk = 0.5;
// The upper end must allow for rare walks that were never seen, so it nearly always decides when
// to stop.
inline constexpr double kUpperEndRisk = 0.8;
// From the largest stake down.
inline constexpr std::array kStakeRisks = {0.5,  0.14, 0.1,  0.07, 0.04, 0.01, 0.01,
                                           0.01, 0.01, 0.01, 0.01, 0.01, 0.01, 0.01,
                                           0.01, 0.01, 0.01, 0.01, 0.01, 0.01};

class RiskBudget {
 public:
  explicit RiskBudget(const Accuracy& accuracy) : RiskBudget(1 - accuracy.confidence) {}
  RiskBudget(RiskBudget&& other) noexcept
      : whole_(other.whole_), left_(std::exchange(other.left_, 0)) {}
  RiskBudget& operator=(RiskBudget&&) = delete;

  // Moves a share of what this began with to a new budget.
  RiskBudget take(double share) {
    invariant(share * whole_ <= left_ + 1e-9 * whole_);
    const double taken = std::min(left_, share * whole_);
    left_ -= taken;
    return RiskBudget(taken);
  }
  // All that is left, as the budget of each of so many claims that must hold together.
  RiskBudget split(double claims) { return RiskBudget(std::exchange(left_, 0) / claims); }
  // The same again, for another of those claims or for a result with a guarantee of its own.
  RiskBudget another() const { return RiskBudget(left_); }
  // Spends all that is left on one claim. Returns log(1 / risk), the evidence that the claim needs.
  double spend() { return -std::log(std::exchange(left_, 0)); }
  // Only for plans, which forecast the work from it.
  double left() const { return left_; }

 private:
  explicit RiskBudget(double risk) : whole_(risk), left_(risk) {}

  double whole_;
  double left_;
};

enum class RoundKind {
  kOnly,      // there will be no other
  kScouting,  // it finds out how much work is needed
  kAimed,     // it is expected to be the last
};

// Shares that add up to at most 1 over any number of rounds.
class RiskByRound {
 public:
  explicit RiskByRound(RiskBudget risk) : risk_(std::move(risk)) {}

  RiskBudget next(RoundKind kind) {
    if (kind == RoundKind::kOnly) return risk_.take(1);
    if (kind == RoundKind::kScouting) return risk_.take(0.1 * portion(++scouting_));
    return risk_.take(++aimed_ == 1 ? 0.75 : 0.15 * portion(aimed_ - 1));
  }

 private:
  // These add up to 1 over the rounds 1, 2, 3...
  static double portion(double round) { return 1 / (round * (round + 1)); }

  RiskBudget risk_;
  double scouting_ = 0;
  double aimed_ = 0;
};

}  // namespace biwalk::query
