// The plans alone, on graphs that exist only as counts. Each test says why a request takes its
// method.
#include <gtest/gtest.h>

#include "plugin/query/plan/cluster.h"
#include "plugin/query/plan/iteration.h"
#include "plugin/query/plan/method.h"
#include "plugin/query/plan/pair_rounds.h"
#include "plugin/query/plan/shared_rows.h"
#include "plugin/query/plan/sources.h"
#include "plugin/query/plan/steps_back.h"
#include "plugin/query/plan/targets.h"

namespace biwalk::query::plan {
namespace {

PlanInput graph_of(NodeId nodes, uint64_t edges_per_node = 20) {
  return {{.id_bound = nodes, .node_count = nodes, .edge_count = edges_per_node * nodes}};
}

Problem asked(const PlanInput& input, const Measure& measure = {}, const Accuracy& accuracy = {}) {
  return {measure, accuracy, input.shape, false, 1};
}

TEST(Plan, SolvesOnlySmallGraphsExactly) {
  const PlanInput small = graph_of(30, 4);
  PlanInput large = graph_of(1'000'000);
  EXPECT_EQ(estimating_allowance(small, asked(small), {}), 0);
  EXPECT_TRUE(ranks_exactly(small, asked(small)));
  EXPECT_FALSE(ranks_exactly(small, asked(small, {}, {.method = Method::kBidirectional})));
  EXPECT_FALSE(ranks_exactly(large, asked(large)));

  // An estimate that is given up, and the solve after it, cost under twice the solve alone.
  const double allowance = estimating_allowance(large, asked(large), {});
  EXPECT_GT(allowance, 0);
  EXPECT_LT(allowance, exact_cost(large, asked(large), {}));
  EXPECT_TRUE(iterates_backward(large, asked(large), {.sources = 100, .targets = 1}));
  EXPECT_FALSE(iterates_backward(large, asked(large), {.sources = 1, .targets = 100}));
}

TEST(Plan, NeverSweepsWhereALimitRulesItOut) {
  const PlanInput free = graph_of(1'000'000);
  EXPECT_TRUE(std::isfinite(ranking_sweep_cost(free, asked(free))));
  std::vector limited(3, free);
  limited[0].max_bytes = 10'000'000;
  limited[1].work_left = 1'000'000;
  limited[2].timeout_ms = 5;
  for (const PlanInput& input : limited) {
    EXPECT_EQ(ranking_sweep_cost(input, asked(input)), INFINITY);
    EXPECT_EQ(estimating_allowance(input, asked(input), {}), INFINITY);
  }
}

TEST(Plan, ScoresAsPairsOnlyAFewNodesOfALargeGraph) {
  const PlanInput large = graph_of(1'000'000);
  const PlanInput small = graph_of(10'000);
  EXPECT_TRUE(ranks_by_pairs(large, asked(large), 100));
  EXPECT_FALSE(ranks_by_pairs(large, asked(large), 1000));
  EXPECT_FALSE(ranks_by_pairs(small, asked(small), 100));
}

// A model of a push whose residual mass falls as a power of its budget, with walks that cost in
// proportion to that mass. Returns the cost of the plan, and of the best one with hindsight.
std::pair<double, double> planned_and_best(double sweep_cost, double walks_at_first, double power) {
  constexpr double kFirst = 1560;
  const auto walk_cost = [&](double budget) {
    return walks_at_first * std::pow(budget / kFirst, -power);
  };
  double best = sweep_cost;
  for (int doublings = 0; doublings < 30; ++doublings) {
    const double budget = std::ldexp(kFirst, doublings);
    best = std::min(best, budget + walk_cost(budget));
  }
  for (LocalState state{.sweep_cost = sweep_cost, .budget = kFirst};;) {
    state.spent = state.budget;
    state.walk_cost = walk_cost(state.budget);
    const LocalMove move = next_local_move(state);
    if (move != LocalMove::kPush) {
      return {state.budget + (move == LocalMove::kWalk ? state.walk_cost : sweep_cost), best};
    }
    state.budget = next_push_budget(state);
    state.gain = 1 - std::pow(2, -power);
  }
}

TEST(Plan, PushesWalksOrSweepsWithinAFewTimesTheBestChoice) {
  for (const double sweep_cost : {1e5, 1e7, 1e9}) {
    for (const double walks : {1e3, 1e5, 1e7, 1e9, 1e12}) {
      for (const double power : {0.05, 0.3, 1.0, 2.0}) {
        const auto [planned, best] = planned_and_best(sweep_cost, walks, power);
        EXPECT_LT(planned, 3 * best) << sweep_cost << " " << walks << " " << power;
        EXPECT_LT(planned, 1.6 * sweep_cost);
      }
    }
  }
}

TEST(Plan, SweepsAtOnceFromAWideSource) {
  const PlanInput input = graph_of(1'000'000);
  const double sweep_cost = ranking_sweep_cost(input, asked(input));
  EXPECT_TRUE(first_push_budget(input, 10, 50, sweep_cost));
  EXPECT_FALSE(first_push_budget(input, 10, 200'000, sweep_cost));
}

TEST(Plan, WalksAfterASweepOnceThatIsCheaperThanTheNext) {
  const PlanInput input = graph_of(1'000'000);
  const auto walks = [&](double mass) {
    const Residuals residuals{mass, 6.7, true, 1e-5, 1e-6, 1, typical_log_inverse_risk(0.01)};
    return walks_after_sweep(input.costs, {forecast_after_sweeps(residuals)}, residuals, 2 * mass);
  };
  EXPECT_FALSE(walks(0.1));
  EXPECT_TRUE(walks(1e-4));
}

TEST(Plan, UsesFloatsOnlyWhereTheirRoundingIsWellInsideEpsilon) {
  const PlanInput input = graph_of(1'000'000);
  EXPECT_TRUE(solver_for_ranking(input, asked(input)).floats);
  EXPECT_FALSE(solver_for_ranking(input, asked(input, {}, {.epsilon = 1e-4})).floats);
  EXPECT_FALSE(solver_for_ranking(input, asked(input, {.damping = 0.9999})).floats);
  EXPECT_FALSE(solver_for_ranking(input, asked(input, {.kind = Measure::Kind::kHeat})).doubles);
}

TEST(Plan, SweepsAFewPagesAloneOnlyIfTheyHoldMostOfTheChange) {
  std::vector<double> changes(100, 1);
  const std::vector<uint64_t> edges(100, 5000);
  EXPECT_TRUE(active_pages(5, changes, edges).empty());
  changes[70] = changes[3] = 1000;
  EXPECT_EQ(active_pages(5, changes, edges), (std::vector<uint32_t>{3, 70}));
}

TEST(Plan, StepsBackTheDeeperTheNarrowerTheMargin) {
  const auto depth = [](double margin) { return depth_for({1e-4, 1e-4, margin, margin}, 0); };
  EXPECT_EQ(depth(1e-3), 0U);
  EXPECT_GT(depth(1e-5), depth(5e-5));
  EXPECT_EQ(depth(1e-12), kDepths - 1);
}

TEST(Plan, PushesBackThroughAHubOnlyAfterDearWalks) {
  constexpr uint64_t kHubEdges = 2'000'000;
  PlanInput input = graph_of(40'000'000, 35);
  EXPECT_LT(push_back_rule(input.costs, 4, 20, 10'000, SIZE_MAX).max_edges, kHubEdges / 100);
  input.shape.uncached_share = 0.9;
  EXPECT_GT(push_back_rule(Costs(input.shape), 4, 20, 600'000, SIZE_MAX).max_edges, kHubEdges);
}

TEST(Plan, CountsOnStepsBackUnlessThePushGainsQuickly) {
  EXPECT_EQ(counts_on({.gain = 0.04}, StepsBack::kDeep), StepsBack::kDeep);
  EXPECT_EQ(counts_on({.gain = 0.4}, StepsBack::kDeep), StepsBack::kNone);
  EXPECT_EQ(counts_on({.gain = 0.4, .can_push = false}, StepsBack::kDeep), StepsBack::kDeep);
}

TEST(Plan, GoesOnWithAReversePushThatStaysConfined) {
  ReverseState state{.round = {1e-4, 1e5, 0.9},
                     .sweep_cost = 1e6,
                     .cost = 1e5,
                     .spent = 1.5e5,
                     .edges = 100'000,
                     .reached = 50'000,
                     .node_count = 300'000,
                     .memoryless = true,
                     .worth = 1e-4,
                     .error = 1e-4,
                     .kth_score = 1e-5,
                     .allowed = 1e-6};
  EXPECT_TRUE(state.sweeps_instead());
  state.reached = 2000;
  EXPECT_FALSE(state.sweeps_instead());
  EXPECT_LT(state.next_threshold(), state.round.threshold);
}

// A push costs 1 / threshold, and leaves walks that cost `walks` times the threshold.
TEST(Plan, BalancesThePushAndTheWalksOfAPair) {
  for (const double walks : {1e8, 1e10, 1e13}) {
    RoundPlanner planner(1, 1, {});
    double total = 0;
    for (bool pushing = true; pushing;) {
      const double threshold = planner.plan().rules[0].threshold;
      planner.observe(0, 1 / threshold, threshold, false);
      const double needed = walks * threshold;
      const Demand demand{{{0, needed, 1, INFINITY}}, {needed}, needed, needed};
      pushing = planner.favours_pushing(demand, INFINITY);
      if (pushing) planner.advance(demand, INFINITY);
      total += 1 / threshold + (pushing ? 0 : needed);
    }
    EXPECT_LT(total, 1.5 * 2 * std::sqrt(walks)) << walks;
  }
}

TEST(Plan, SharesRowsOnlyIfEachIsUsedOften) {
  const PlanInput input = graph_of(10'000, 100);
  EXPECT_TRUE(rows_pay(input, {.built = 5e7, .used = 5e10}, 20'000, 10'000));
  EXPECT_FALSE(rows_pay(input, {.built = 5e7, .used = 4e8}, 200, 10'000));
  EXPECT_FALSE(rows_pay(input, {.built = 5e7, .used = 5e10}, 200, 10'000));
}

TEST(Plan, SolvesForACommunityOnlyWhereThePushWouldCoverTheGraph) {
  const auto solves = [](NodeId nodes, size_t max_size) {
    const PlanInput input = graph_of(nodes);
    return ClusterPlan(input.shape, max_size, 20).solves_first(input);
  };
  EXPECT_TRUE(solves(5000, 10'000));
  EXPECT_FALSE(solves(5000, 50));
  EXPECT_FALSE(solves(1'000'000, 10'000));
}

TEST(Plan, SearchesForACommunityWhileItsCutImproves) {
  // The push costs 1 / threshold. The conductance falls with it until `best_cost`.
  const auto cost_with = [](double best_cost) {
    for (ClusterPlan plan(graph_of(1'000'000).shape, 1000, 20);;) {
      const double cost = 1 / plan.threshold();
      if (plan.sweeps(cost) && plan.ends_with(cost, std::pow(std::min(cost, best_cost), -0.3), 0)) {
        return cost;
      }
      plan.lower_threshold(cost);
    }
  };
  EXPECT_LT(cost_with(1), 1e6);
  EXPECT_GT(cost_with(1e8), 1e8);
  EXPECT_LT(cost_with(1e8), 2e9);
}

}  // namespace
}  // namespace biwalk::query::plan
