#include "plugin/query/plan/method.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/plan/iteration.h"

namespace biwalk::query::plan {
namespace {

// Giving up at a little under the cost of solving keeps the total within twice the better method.
constexpr double kGiveUpShare = 0.8;
// A forecast can be this many times too low, and the limits must allow for that.
constexpr double kForecastError = 3;
// Below this cost a ranking is solved to every digit, since local work could save next to nothing.
constexpr double kTrivialRanking = 30'000;

// How many iterations each direction takes.
double forward_iterations(const Problem& problem, PairCounts counts) {
  return static_cast<double>(counts.sources * (problem.series.absorbing() ? counts.targets : 1));
}

double backward_iterations(const PlanInput& input, const Problem& problem, PairCounts counts) {
  constexpr double kBackwardSlowdown = 1.3;  // it divides by an out-weight at every node reached
  // Restarts need one more, towards every node.
  if (problem.restart && !input.shape.finite) return INFINITY;
  return kBackwardSlowdown * input.period *
         static_cast<double>(counts.targets + (problem.restart ? 1 : 0));
}

double allowance(const PlanInput& input, const Problem& problem, PairCounts counts,
                 double least_local_cost) {
  const double cost = exact_cost(input, problem, counts);
  const bool can_solve = problem.method == Method::kAuto && input.shape.finite &&
                         iteration_fits(input) && input.affords(kForecastError * cost);
  if (!can_solve) return INFINITY;
  return cost <= least_local_cost ? 0 : kGiveUpShare * cost;
}

}  // namespace

double exact_cost(const PlanInput& input, const Problem& problem, PairCounts counts) {
  constexpr double kMostSolverSweeps = 300;
  auto steps = static_cast<double>(problem.series.length());
  // PageRank's solver, or the forecast of its series, ends much sooner than its steps would.
  if (problem.series.memoryless() && input.period == 1) {
    steps = std::min(steps / 2, kMostSolverSweeps);
  }
  return steps * input.costs.sweep *
         std::min(forward_iterations(problem, counts), backward_iterations(input, problem, counts));
}

bool iterates_backward(const PlanInput& input, const Problem& problem, PairCounts counts) {
  return problem.method != Method::kPush &&
         backward_iterations(input, problem, counts) < forward_iterations(problem, counts);
}

double estimating_allowance(const PlanInput& input, const Problem& problem, PairCounts counts) {
  // The least that the estimator costs: to begin, for each push or set of walks, and for each pair.
  constexpr double kToBegin = 10'000;
  constexpr double kForEachEnd = 2500;
  constexpr double kForEachPair = 20;
  // PageRank's walks are longer, and more so with the damping.
  constexpr double kLeastPageRankFactor = 4;
  constexpr double kFactorPerStep = 0.6;
  const Series& series = problem.series;
  const auto pairs = static_cast<double>(counts.sources * counts.targets);
  const double ends =
      series.absorbing() ? pairs : static_cast<double>(counts.sources + counts.targets);
  const double factor = series.memoryless() ? std::max(kLeastPageRankFactor,
                                                       kFactorPerStep * series.mean_steps_after(0))
                                            : 1;
  return allowance(input, problem, counts,
                   (kToBegin + kForEachEnd * ends + kForEachPair * pairs) * factor);
}

double next_pair_threshold(double threshold, double excess) {
  constexpr double kLeastFall = 4;
  constexpr double kMostFall = 1000;
  return threshold / std::clamp(2 * excess, kLeastFall, kMostFall);
}

bool ranks_exactly(const PlanInput& input, const Problem& problem) {
  return allowance(input, problem, {}, kTrivialRanking) == 0;
}

double ranking_sweep_cost(const PlanInput& input, const Problem& problem) {
  // The accelerated solver takes about this many sweeps over the root of 1 - damping.
  constexpr double kSolverSweeps = 1.7;
  constexpr double kMostSweeps = 100;
  // The first steps of any other series are sparse, and walks take over from its last hundredth.
  constexpr size_t kSparseSteps = 2;
  constexpr double kLeftToWalks = 0.01;
  constexpr double kSweepsToFinish = 1.5;  // for setting up, selecting and the last walks

  if (problem.method != Method::kAuto && problem.method != Method::kSweeps) return INFINITY;
  const Series& series = problem.series;
  double sweeps = 0;
  if (series.memoryless()) {
    sweeps = std::min(kSolverSweeps / std::sqrt(1 - series.damping()), kMostSweeps);
  } else {
    for (size_t step = kSparseSteps + 1; series.tail(step) > kLeftToWalks * series.tail(0);
         ++step) {
      ++sweeps;
    }
  }
  const double cost = (sweeps + kSweepsToFinish) * input.costs.sweep;
  if (problem.method == Method::kSweeps) return cost;
  return input.shape.finite && iteration_fits(input) && input.affords(cost) ? cost : INFINITY;
}

// Gain: 12 for a ranking among a hundred nodes.
bool ranks_by_pairs(const PlanInput& input, const Problem& problem, size_t nodes) {
  constexpr double kCostOfAPair = 30'000;
  constexpr size_t kMostPairs = 1024;
  const Method method = problem.method;
  const bool samples =
      method == Method::kAuto || method == Method::kBidirectional || method == Method::kWalks;
  return samples && nodes <= kMostPairs &&
         kCostOfAPair * static_cast<double>(nodes) <= ranking_sweep_cost(input, problem);
}

bool tabulates_degrees(const storage::GraphShape& shape, std::span<const NodeSet> anchors) {
  // A ranking's look-ups cost about as much as a table of so many nodes, or of its own members.
  constexpr uint64_t kNodesPerRanking = 4096;
  uint64_t worth = 0;
  for (const NodeSet& anchor : anchors) {
    worth += anchor.empty() ? shape.id_bound : kNodesPerRanking + anchor.size();
  }
  return shape.least_total == 0 || worth >= shape.id_bound;
}

// Products are exact whatever the bound. Walks grow with it, as they must allow for an unseen node
// of the least degree.
bool bound_on_degrees_serves(const Measure& measure, double looseness) {
  constexpr double kMostLooseness = 16;
  const bool is_short =
      (measure.kind == Measure::Kind::kTransition && measure.steps <= kShortSeries) ||
      (measure.kind == Measure::Kind::kDiffusion && measure.weights.size() <= kShortSeries + 1);
  return is_short || looseness <= kMostLooseness;
}

// On a large graph a push from every node is a sweep, and a slow one.
bool lists_every_node(const PlanInput& input, const Problem& problem) {
  constexpr uint64_t kMostListed = 1 << 21;
  return input.shape.node_count <= kMostListed || problem.method == Method::kPush;
}

// Half the mean is about the median. It is whole, so that a far part of the graph seldom changes
// the work.
ListGuess typical_list(const storage::GraphShape& shape) {
  const uint64_t half_mean = shape.finite ? shape.edge_count / (2 * shape.node_count + 1) : 1;
  return {std::max(1.0F, static_cast<float>(half_mean))};
}

// A plain push reads most lists only to find that they are too long to push. Gain: 1.3.
bool shares_list_sizes(const PlanInput& input, const Accuracy& accuracy, size_t rankings) {
  if (!is_plain_push(accuracy) || rankings == 1 || !input.shape.finite) return false;
  constexpr double kListsTimesThreshold = 0.1;  // about what one push reads
  // Known sizes change which lists share a batch, and so where the limit on memory would stop a
  // push. It cannot with this much for each node, and for each of a round's at most 1 / threshold
  // edges.
  constexpr double kAmpleBytes = 512;
  const double threshold = accuracy.push_threshold.value_or(0);
  const double nodes = input.shape.id_bound;
  return kListsTimesThreshold * static_cast<double>(rankings) > threshold * nodes &&
         kAmpleBytes * (nodes + 1 / threshold) <= static_cast<double>(input.max_bytes);
}

bool is_only_rounding(double error, double allowed) {
  constexpr double kNegligibleShare = 1e-3;
  return error <= std::max(kNegligibleShare * allowed, kUnderflowing);
}

// Missing nodes are worth more than a better order, and a small graph can be solved whole.
uint64_t refining_allowance(const storage::GraphShape& shape, size_t k, bool is_short) {
  constexpr uint64_t kForMissingNodes = 5'000'000;
  constexpr uint64_t kForEachPlace = 5000;
  constexpr uint64_t kForABetterOrder = 300'000;
  constexpr uint64_t kSmallGraphEdges = 2'000'000;
  constexpr uint64_t kSweepsOfSmallGraph = 200;
  const bool is_small = shape.finite && shape.edge_count < kSmallGraphEdges;
  return (is_short ? kForMissingNodes + kForEachPlace * k : kForABetterOrder) +
         (is_small ? kSweepsOfSmallGraph * shape.edge_count : 0);
}

}  // namespace biwalk::query::plan
