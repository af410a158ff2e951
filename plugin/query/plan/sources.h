// A ranking of sources: how far to push back, when to sweep instead, and how to find the
// normalizers for restarts.
#pragma once

#include <array>

#include "plugin/query/model/problem.h"
#include "plugin/query/plan/costs.h"

namespace biwalk::query::plan {

enum class Normalizers {
  kKnown,      // they are 1, or there are no restarts
  kPushed,     // a push from the dead ends gave them all, to a share of the tolerance
  kUncertain,  // each candidate has yet to get its own
};

// What the ranking would cost by sweeps, or infinity if the limits or the method rule them out.
double source_sweep_cost(const PlanInput& input, const Problem& problem, Normalizers normalizers);
// About what walks cost for the normalizers of so many sources, at the default `epsilon`.
double normalizer_walk_cost(const Costs& costs, const Series& series, size_t sources);

// A push from the dead ends, in place of work that costs `alternative`. Gain: 5.3 where they are
// few.
struct DeadEndPush {
  double max_cost = 0;  // 0 if it is not to be tried
  size_t most_dead_ends = 0;
  double error = 0;  // the relative error that it must reach
};
DeadEndPush dead_end_push(const PlanInput& input, const Problem& problem, double alternative);

struct ReverseRound {
  double threshold = 0;
  double max_cost = 0;
  double share = 0;  // of the tolerance, which the sums may take
};
ReverseRound first_reverse_round(const Problem& problem, double sweep_cost, double target_weight,
                                 size_t k, Normalizers normalizers);

// What a round's push has shown.
struct ReverseState {
  ReverseRound round;
  double sweep_cost = 0;
  double cost = 0;   // of this push
  double spent = 0;  // on the ranking so far
  uint64_t edges = 0;
  uint64_t reached = 0;
  uint64_t node_count = 0;
  bool memoryless = false;
  double worth = 0;  // of the largest residual
  double error = 0;  // the most that any sum lacks
  double kth_score = 0;
  double allowed = 0;          // the tolerance at that score
  double normalizer_cost = 0;  // of the winners

  // What sweeps would cost, and what the next push may.
  double sweep_cost_now() const;
  double next_max_cost() const;
  // The error at which the candidates are judged.
  double wanted_error() const;
  // Whether a push that met its cap is run again with the next, and not given up for sweeps.
  bool retries() const;
  bool sweeps_instead() const;
  double next_threshold() const;

 private:
  bool is_narrow() const;
  bool is_confined() const;
  double growth() const;
};

// The share of the tolerance shrinks by this when the sums were what kept a ranking in doubt.
inline constexpr double kShareShrinkage = 3;
// Sweeps miss at most these shares of the tolerance, one try after another, and round by up to this
// share of that.
inline constexpr std::array kSweepShares = {0.3, 0.01, 0.0003};
inline constexpr double kRoundingShare = 1.0 / 8;

// One candidate whose normalizer is uncertain.
struct SourceMargins {
  bool winner = false;
  bool converged = false;
  Estimate score;
  Estimate normalizer;
  double tolerance = 0;  // at its score
  double kth_score = 0;
  double kth_tolerance = 0;
  double walks = 0;  // that it last took
};
// 0 if it keeps no verdict from converging, or if its sum is the larger part of its error.
double normalizer_walks(const SourceMargins& source);

// What an iteration on the intervals of so many sources may cost, in place of walks that cost
// `walk_cost`. 0 if it is not to be tried. Gain: 7.5 on a web crawl.
double local_normalizer_allowance(const PlanInput& input, const Problem& problem, size_t sources,
                                  double walk_cost, double sweep_cost);
// The relative width at which it aims, as a share of `epsilon`.
inline constexpr double kLocalWidthShare = 0.25;

// A push from those sources finds the part of the graph that their walks keep to.
inline constexpr int kRegionDoublings = 6;
inline constexpr double kRegionShareOfCost = 0.6;
inline constexpr double kCostPerRegionEdge = 0.2;  // in the copy, which has no marks to look up
// Passes over the copy go on while one narrows some interval by this share of the width.
inline constexpr double kLeastGainOfPass = 0.1;
enum class RegionMove { kPushOn, kUse, kGiveUp };
// `beyond` is the residual at the nodes that have not been pushed.
RegionMove next_region_move(double residual_mass, double beyond, double width, int doublings_left);

}  // namespace biwalk::query::plan
