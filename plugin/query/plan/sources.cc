#include "plugin/query/plan/sources.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/plan/method.h"

namespace biwalk::query::plan {
namespace {

// A wide push outgrows the processor's caches, and is this much slower than its price.
constexpr double kWideSlowdown = 2.5;
// A push that may fail takes at most this share of the work that is left.
constexpr double kShareOfWorkLeft = 1.0 / 8;

}  // namespace

double source_sweep_cost(const PlanInput& input, const Problem& problem, Normalizers normalizers) {
  // Beside a ranking of targets: normalizers take a rougher second solve, and steps need no walks.
  constexpr double kWithNormalizers = 1.4;
  constexpr double kBySteps = 0.6;
  const double solves = normalizers == Normalizers::kUncertain ? kWithNormalizers
                        : problem.series.memoryless()          ? 1
                                                               : kBySteps;
  return input.period * solves * ranking_sweep_cost(input, problem);
}

double normalizer_walk_cost(const Costs& costs, const Series& series, size_t sources) {
  constexpr double kWalksEach = 500;
  return kWalksEach * static_cast<double>(sources) * series.mean_steps_after(0) * costs.step;
}

DeadEndPush dead_end_push(const PlanInput& input, const Problem& problem, double alternative) {
  constexpr double kShareOfAlternative = 0.25;
  constexpr double kCostPerNodeScanned = 0.05;
  constexpr double kLeastCostPerDeadEnd = 200;
  constexpr double kShareOfEpsilon = 0.1;
  const double allowed = kShareOfAlternative * std::min(alternative, input.costs.sweep);
  const double scanning =
      input.shape.id_bound * (kCostPerNodeScanned + input.costs.push / storage::kPageNodes);
  if (problem.method == Method::kExact || !problem.series.memoryless() || !input.shape.finite ||
      input.period > 1 || scanning > allowed) {
    return {};
  }
  const double max_cost =
      std::min(allowed, kShareOfWorkLeft * static_cast<double>(input.work_left));
  return {max_cost, static_cast<size_t>(max_cost / kLeastCostPerDeadEnd),
          kShareOfEpsilon * problem.tolerance.epsilon};
}

ReverseRound first_reverse_round(const Problem& problem, double sweep_cost, double target_weight,
                                 size_t k, Normalizers normalizers) {
  // The more the target weighs, the higher the k-th score, and the more a push costs.
  constexpr double kThresholdPerWeight = 0.02;
  constexpr size_t kPlacesToBegin = 10;
  constexpr double kHighestThreshold = 0.1;
  // The method `sweeps` pushes only to learn how accurate it must be.
  constexpr double kShareToScout = 1.0 / 20;
  constexpr double kShareOfFirstPush = 1.0 / 6;
  const double share_of_cost =
      problem.method == Method::kSweeps ? kShareToScout : kShareOfFirstPush;
  // The normalizers get the rest of the tolerance.
  const double share = normalizers == Normalizers::kUncertain ? 0.3
                       : normalizers == Normalizers::kPushed  ? 0.65
                                                              : 0.9;
  return {std::min(kHighestThreshold,
                   kThresholdPerWeight * target_weight / static_cast<double>(k + kPlacesToBegin)),
          share_of_cost * sweep_cost / kWideSlowdown, share};
}

bool ReverseState::is_narrow() const {
  constexpr uint64_t kPartsOfGraph = 16;
  return memoryless && kPartsOfGraph * reached < node_count;
}

// A narrow push that goes round and round stays in the processor's cache, and grows slowly with its
// accuracy. Sweeps, though, are slow to settle such a part of the graph. Gain: 3.5 on a web crawl.
bool ReverseState::is_confined() const {
  constexpr uint64_t kEdgesPerNodeReached = 10;
  return is_narrow() && edges > kEdgesPerNodeReached * reached;
}

double ReverseState::sweep_cost_now() const {
  constexpr double kConfinedSlowdown = 4;
  return (is_confined() ? kConfinedSlowdown : 1) * sweep_cost;
}

double ReverseState::next_max_cost() const {
  return sweep_cost_now() / (is_confined() ? 2 : kWideSlowdown);
}

// A source that the push has not reached must also stay well under the bar.
double ReverseState::wanted_error() const {
  return std::min(round.share * allowed, (kth_score + allowed) / 2);
}

bool ReverseState::retries() const {
  return is_confined() && next_max_cost() > round.max_cost;
}

// Each round pushes from scratch, so it should dwarf the last. But a forecast is good only so far.
double ReverseState::growth() const {
  constexpr double kSpare = 1.2;
  constexpr double kLeastGrowth = 2;
  constexpr double kMostGrowth = 12;
  return std::clamp(kSpare * error / wanted_error(), kLeastGrowth, kMostGrowth);
}

bool ReverseState::sweeps_instead() const {
  constexpr double kElasticity = 0.8;  // how the cost grows with 1 / error, as an exponent
  constexpr double kCheapShare = 0.1;
  constexpr double kSpareForNormalizers = 1.4;
  // One more narrow push is cheap, and may show that it is confined.
  if (is_narrow() && growth() * spent < kCheapShare * sweep_cost_now()) return false;
  // Once there are k, it is known how much further the push must go.
  const double further =
      std::max(growth(), kth_score > 0 ? std::pow(error / wanted_error(), kElasticity) : 0);
  const double pushing =
      is_confined() ? spent + 2 * cost : kWideSlowdown * (spent + further * cost);
  return pushing + kSpareForNormalizers * normalizer_cost > sweep_cost_now();
}

double ReverseState::next_threshold() const {
  return std::min(round.threshold, worth) / growth();
}

double normalizer_walks(const SourceMargins& source) {
  // The tolerance at the k-th score is shared: the winners may be this far below, and the others
  // this far above. The second is also the share of a winner's own tolerance for its normalizer.
  constexpr double kBelowShare = 0.3;
  constexpr double kAboveShare = 0.65;
  constexpr double kLeastExcess = 0.5;
  constexpr double kFirstWalks = 96;
  // An interval narrows a little faster than with the root of the walks.
  constexpr double kElasticity = 1.6;
  constexpr double kSpare = 1.1;
  constexpr double kLeastGrowth = 2;
  constexpr double kMostGrowth = 12;

  const auto& [value, lower, upper] = source.score;
  const Estimate& normalizer = source.normalizer;
  const bool hinders =
      source.winner
          ? !source.converged || lower < source.kth_score - kBelowShare * source.kth_tolerance
          : upper > source.kth_score + kAboveShare * source.kth_tolerance;
  const double to_kth = std::abs(value - source.kth_score) + kBelowShare * source.kth_tolerance;
  const double own = kAboveShare * source.tolerance;
  const double above = value * (normalizer.value / normalizer.lower - 1);
  const double below = value * (1 - normalizer.value / normalizer.upper);
  const double excess =
      source.winner ? std::max(above / own, below / std::min(own, to_kth)) : above / to_kth;
  if (!hinders || excess < kLeastExcess) return 0;
  if (source.walks == 0) return kFirstWalks;
  return std::ceil(source.walks *
                   std::clamp(kSpare * std::pow(excess, kElasticity), kLeastGrowth, kMostGrowth));
}

double local_normalizer_allowance(const PlanInput& input, const Problem& problem, size_t sources,
                                  double walk_cost, double sweep_cost) {
  constexpr size_t kFewestSharing = 8;
  constexpr double kShareOfWalks = 0.5;
  constexpr double kShareOfSweeps = 0.1;
  constexpr double kBytesPerUnitOfCost = 64;
  if (sources < kFewestSharing || !problem.series.memoryless() || input.period > 1) return 0;
  // Later rounds of walks would follow this one.
  const double finer = std::max(1.0, std::pow(Accuracy().epsilon / problem.tolerance.epsilon, 2));
  const double all_walks =
      std::max(walk_cost, finer * normalizer_walk_cost(input.costs, problem.series, sources));
  return std::min({kShareOfWalks * all_walks, kShareOfSweeps * sweep_cost,
                   kShareOfWorkLeft / 2 * static_cast<double>(input.work_left),
                   static_cast<double>(input.max_bytes) / kBytesPerUnitOfCost});
}

// Mass that only goes round among the pushed nodes is left to the iteration, which is quicker.
RegionMove next_region_move(double residual_mass, double beyond, double width, int doublings_left) {
  constexpr double kMassToJudgeBy = 0.4;
  constexpr double kMassOfSpreadingWalks = 0.5;  // two doublings before the end
  constexpr double kMassWorthATry = 0.3;         // at the end
  if (residual_mass < kMassToJudgeBy && beyond < width * (1 - residual_mass))
    return RegionMove::kUse;
  if (doublings_left <= 2 && residual_mass > kMassOfSpreadingWalks) return RegionMove::kGiveUp;
  if (doublings_left > 0) return RegionMove::kPushOn;
  return residual_mass < kMassWorthATry ? RegionMove::kUse : RegionMove::kGiveUp;
}

}  // namespace biwalk::query::plan
