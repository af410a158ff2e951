#include "plugin/query/plan/iteration.h"

#include <algorithm>
#include <cmath>

namespace biwalk::query::plan {
namespace {

using storage::kPageNodes;

// Extrapolation gains 3.0. Looking far back pays only when many digits are wanted. It costs as much
// as a sweep, and doing it now and then does about as well as always.
constexpr SolverOptions kShallow = {.depth = 2, .extrapolates_every = 1};
constexpr SolverOptions kDeep = {.depth = SolverOptions::kMostDepth, .extrapolates_every = 4};

// The options, looking back less far if the memory beside the iteration's own vectors needs that.
template <class Real>
std::optional<SolverOptions> fitted(const PlanInput& input, SolverOptions options) {
  constexpr uint64_t kIterationInUse = 3 * (sizeof(double) + sizeof(NodeId));
  for (; options.depth > 0; --options.depth, options.extrapolates_every = 1) {
    if (input.fits(kIterationInUse + options.bytes_per_node<Real>())) return options;
  }
  return std::nullopt;
}

}  // namespace

bool iteration_fits(const PlanInput& input) {
  return !input.shape.finite || input.fits(kIterationBytesPerNode);
}

double sweep_threshold(const PlanInput& input, bool solver_follows) {
  constexpr double kStepsPerSolverSweep = 8;  // that it does the work of
  const storage::GraphShape& shape = input.shape;
  // A sweep pays for a whole page, however few nodes that has.
  const bool fills_a_page = std::max<uint64_t>(shape.id_bound, shape.edge_count / 2) >= kPageNodes;
  if (!shape.finite || !fills_a_page ||
      std::max(shape.edge_count, shape.node_count) > input.work_left) {
    return INFINITY;
  }
  return input.costs.sweep / (solver_follows ? kStepsPerSolverSweep : 1);
}

bool reaches_most(const storage::GraphShape& shape, uint64_t nodes, uint64_t edges) {
  constexpr uint64_t kTypicalDegree = 32;
  return shape.finite && (edges > 0 ? edges : kTypicalDegree * nodes) > shape.id_bound;
}

// Gain: 1.8 for a ranking by the heat kernel.
bool steps_in_floats(const storage::GraphShape& shape, const Series& series, double relative,
                     double absolute) {
  const auto steps = static_cast<double>(series.length());
  const auto terms = static_cast<double>(4 * shape.edge_count + shape.id_bound);
  return kFloatPerturbation * steps < relative && kLeastFloat * terms * steps < absolute;
}

bool solver_serves(const PlanInput& input, const Series& series) {
  return series.memoryless() && input.period == 1 && fitted<double>(input, kDeep);
}

SolverPlan solver_for_iteration(const PlanInput& input, double negligible) {
  // Floats get the first digits sooner once the values outgrow the first cache. Gain: 1.7.
  constexpr NodeId kFloatsFromNodes = 1 << 12;
  // Under a tight limit on work, there might be none left for the doubles.
  constexpr uint64_t kSweepsToSpare = 1000;
  constexpr double kFewDigits = 1e-4;
  SolverOptions floats = negligible > kFewDigits ? kShallow : kDeep;
  SolverOptions doubles = kDeep;
  // A sweep that is over before other threads could help loses nothing by it. Gain: 1.2.
  floats.page_by_page = doubles.page_by_page = input.costs.sweep < kWorthAThread;
  const bool floats_first = input.shape.id_bound >= kFloatsFromNodes &&
                            input.work_left / kSweepsToSpare > input.shape.edge_count;
  return {floats_first ? fitted<float>(input, floats) : std::nullopt,
          fitted<double>(input, doubles)};
}

// Floats gain 1.7 to 2.9.
SolverPlan solver_for_ranking(const PlanInput& input, const Problem& problem) {
  constexpr double kShareOfEpsilon = 1.0 / 16;
  constexpr uint64_t kRoomForWalks = 2;
  const Series& series = problem.series;
  SolverPlan plan;
  if (problem.method == Method::kExact || !series.memoryless() || input.period > 1) return plan;
  if (pagerank_rounding<float>(series.damping(), kFloatPerturbation).relative <
          kShareOfEpsilon * problem.tolerance.epsilon &&
      input.fits(kRoomForWalks * kShallow.bytes_per_node<float>())) {
    plan.floats = kShallow;
  }
  if (input.fits(kRoomForWalks * kDeep.bytes_per_node<double>())) plan.doubles = kDeep;
  return plan;
}

// They are the fewest that hold nearly all of the change, if those are much less work than a sweep.
// Gain: 1.4 for every score on a web crawl.
std::vector<uint32_t> active_pages(size_t sweeps, std::span<const double> changes,
                                   std::span<const uint64_t> edges) {
  constexpr double kShareOfChange = 0.9;
  constexpr double kShareOfCost = 0.45;
  constexpr uint64_t kEdgesPerNode = 4;  // that take as long as the node's own arithmetic
  // The first sweeps only spread the anchor, and a few pages are soon swept.
  constexpr size_t kFirstSweeps = 2;
  constexpr size_t kFewPages = 32;
  if (sweeps <= kFirstSweeps || changes.size() <= kFewPages) return {};

  const auto cost_of = [&](size_t page) {
    return static_cast<double>(edges[page] + kEdgesPerNode * kPageNodes);
  };
  std::vector<std::pair<double, uint32_t>> by_gain;
  double change = 0;
  double cost = 0;
  for (uint32_t page = 0; page < changes.size(); ++page) {
    by_gain.emplace_back(-changes[page] / cost_of(page), page);
    change += kShareOfChange * changes[page];
    cost += kShareOfCost * cost_of(page);
  }
  if (!std::isfinite(change)) return {};
  std::ranges::sort(by_gain);
  std::vector<uint32_t> active;
  for (const auto& [gain, page] : by_gain) {
    if (change <= 0) break;
    change -= changes[page];
    cost -= cost_of(page);
    if (cost < 0) return {};
    active.push_back(page);
  }
  std::ranges::sort(active);
  return active;
}

// Gain: over 2 for every score on a web crawl.
VectorPush::VectorPush(const PlanInput& input, const Series& series, size_t source_nodes,
                       double goal)
    : goal_(goal) {
  constexpr double kSweepsPerDigit = 3;
  constexpr double kLeastSolveCost = 2e6;  // below which a try costs too large a share
  constexpr double kLeastGoal = 1e-8;      // which leaves room for a push's rounding
  const double cost = -std::log10(goal) * kSweepsPerDigit * input.costs.sweep;
  if (!series.memoryless() || input.period > 1 || !input.shape.finite || source_nodes == 0 ||
      goal < kLeastGoal || cost < kLeastSolveCost) {
    return;
  }
  solve_cost_ = cost;
  if (input.costs.push * static_cast<double>(source_nodes) > first_budget()) solve_cost_ = 0;
}

double VectorPush::first_budget() const {
  constexpr double kShareOfSolving = 1.0 / 128;
  return kShareOfSolving * solve_cost_;
}

// The first digits come cheapest, so it must be well ahead of the pace of sweeps from the start.
bool VectorPush::goes_on(double budget, double missed) const {
  constexpr double kPace = 0.7;
  return std::log(missed) / std::log(goal_) > kPace * std::sqrt(budget / solve_cost_);
}

// Each look passes over all nodes reached, so it grows by the share of the digits still wanted.
double VectorPush::next_budget(double budget, double missed) const {
  constexpr double kLeastGrowth = 1.1;
  constexpr double kMostGrowth = 4;
  return budget * std::clamp(std::log(goal_) / std::log(missed), kLeastGrowth, kMostGrowth);
}

}  // namespace biwalk::query::plan
