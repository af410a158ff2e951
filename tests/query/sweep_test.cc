// The kernels that pass over the whole graph, each held to a plain version.
#include "plugin/query/kernels/sweep.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "plugin/query/kernels/colouring.h"
#include "plugin/query/kernels/pagerank_solver.h"
#include "plugin/query/plan/iteration.h"
#include "plugin/query/runtime/instruction_set.h"
#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

using query::Flow;
using query::InstructionSet;
using query::kPageNodes;

constexpr query::SolverOptions kByColour = {.extrapolates_every = 4};
constexpr query::SolverOptions kPageByPage = {.extrapolates_every = 4, .page_by_page = true};

// With the pages that the plan would have it sweep first.
template <class Real>
bool sweep_as_planned(query::PageRankSolver<Real>& solver, const query::Sweep<Real>& sweep) {
  return solver.sweep(
      query::plan::active_pages(solver.sweeps(), solver.page_changes(), sweep.edges()));
}

// Has lists of many pieces, dead ends, a last page that is not full, and weights that floats round.
Scene with_hubs(bool rounded_weights) {
  Scene scene = Scene::large(2100);
  for (NodeId id = 0; id < scene.size(); id += 3) {
    scene.source->set(id, 7);
    scene.source->set(1500, id, rounded_weights ? 0.1 + id : 2);
  }
  return scene;
}

// A few edges count two or three times, and blocks repeat those.
Scene with_parallel_edges() {
  Scene scene(2100);
  std::mt19937 random(2);
  for (NodeId edge = 0; edge < 20'000; ++edge) {
    scene.source->set(below(random, 2000), below(random, 1 + below(random, 2100)),
                      edge % 7 == 0 ? 2 + edge % 2 : 1);
  }
  scene.source->set(2050, 2051, 1.5);  // but not on this page
  return scene;
}

// Pages of nodes that link among themselves and, now and then, to any other.
Scene with_locality(NodeId nodes) {
  Scene scene(nodes);
  std::mt19937 random(3);
  for (NodeId edge = 0; edge < 3 * nodes; ++edge) {
    scene.source->set(edge / 3,
                      edge % 601 == 0 ? below(random, nodes) : edge / 3 / 8 * 8 + below(random, 8));
  }
  return scene;
}

// Lists of every length up to several pieces, mostly within a page, and some dead ends.
Scene with_dense_pages() {
  Scene scene(2100);
  std::mt19937 random(4);
  for (NodeId edge = 0; edge < 60'000; ++edge) {
    const NodeId page = below(random, 4) * kPageNodes;
    const NodeId near = page + below(random, 1 + below(random, kPageNodes));
    scene.source->set(page + below(random, 1 + below(random, 500)),
                      edge % 9 == 0 ? below(random, 2100) : near);
  }
  return scene;
}

// Every `spacing`-th node keeps most of its walks: by a loop alone, a heavy one, or as a dead end.
Scene with_absorbing_nodes(NodeId spacing) {
  Scene scene(8 * kPageNodes);
  std::mt19937 random(6);
  for (NodeId id = 0; id < scene.size(); ++id) {
    const NodeId kind = id % spacing == spacing - 1 ? id / spacing % 3 : 3;
    if (kind < 2) scene.source->set(id, id, 12.1 + id % 100);
    for (NodeId edge = 0; edge < 5 && kind % 2 == 1; ++edge)
      scene.source->set(id, below(random, scene.size()));
  }
  return scene;
}

template <class Real>
struct Product {
  std::vector<Real> input;
  std::vector<Real> result;
  double perturbation;
};

template <class Real>
Product<Real> multiply(const Scene& scene, Flow flow, bool stay) {
  const query::Setting setting = scene.setting({}, {});
  query::QueryContext context(setting, stay ? DeadEnds::kStay : DeadEnds::kStop);
  query::Sweep<Real> sweep(context, flow, 0);
  EXPECT_TRUE(sweep.charge({}));
  std::mt19937 random(1);
  std::vector<Real> input(sweep.pages() * kPageNodes);
  for (NodeId id = 0; id < scene.size(); ++id) {
    input[id] = Real{1} / static_cast<Real>(1 + below(random, 9999));
  }
  for (size_t page = 0; page < sweep.pages(); ++page)
    sweep.load(page, &input[page * kPageNodes], 1);
  std::vector<Real> result(input.size());
  EXPECT_TRUE(sweep.gather({}, [&](size_t page, const Real* results) {
    std::copy_n(results, kPageNodes, &result[page * kPageNodes]);
  }));
  return {input, result, sweep.perturbation()};
}

template <class Real>
class Sweeps : public testing::Test {};
using Reals = testing::Types<float, double>;
TYPED_TEST_SUITE(Sweeps, Reals);

TYPED_TEST(Sweeps, MatchThePlainProductWithinTheirPerturbation) {
  for (const Scene& scene : {with_hubs(false), with_hubs(true), with_parallel_edges()}) {
    const SparseOracle oracle(scene);
    for (const Flow flow : {Flow::kForward, Flow::kBackward}) {
      for (const bool stay : {false, true}) {
        const auto [input, result, perturbation] = multiply<TypeParam>(scene, flow, stay);
        const auto truths =
            oracle.step({input.begin(), input.end()}, flow == Flow::kBackward, stay);
        for (NodeId id = 0; id < scene.size(); ++id) {
          ASSERT_LE(std::abs(result[id] - truths[id]), perturbation * truths[id]) << id;
        }
      }
    }
  }
}

TYPED_TEST(Sweeps, GiveTheSameBitsWithAnyInstructions) {
  const Scene scene = with_hubs(true);
  const InstructionSet widest = query::instruction_set;
  for (const Flow flow : {Flow::kForward, Flow::kBackward}) {
    query::instruction_set = InstructionSet::kPortable;
    const auto portable = multiply<TypeParam>(scene, flow, true).result;
    for (const auto set : {InstructionSet::kAvx2, InstructionSet::kAvx512}) {
      query::instruction_set = std::min(set, widest);
      EXPECT_TRUE(multiply<TypeParam>(scene, flow, true).result == portable);
    }
  }
}

TYPED_TEST(Sweeps, LeaveTheSolverNoFurtherOffThanItsResidualSays) {
  using Solver = query::PageRankSolver<TypeParam>;
  Scene cycle(2100);  // on which extrapolating gains nothing, and the bound is nearly tight
  for (NodeId id = 0; id < cycle.size(); ++id) cycle.source->set(id, (id + 1) % cycle.size());
  const Measure measure{.dead_ends = DeadEnds::kStop};
  for (const Scene& scene : {with_hubs(true), cycle, with_dense_pages(),
                             with_locality(40 * kPageNodes), with_absorbing_nodes(200)}) {
    for (const auto& [toward, options] : {std::pair(false, kByColour),
                                          {true, kByColour},
                                          {false, kPageByPage},
                                          {true, kPageByPage}}) {
      const auto truths = SparseOracle(scene).scores(measure, node(1500), toward);
      const query::Setting setting = scene.setting(measure, {});
      query::QueryContext context(setting, DeadEnds::kStop);
      query::Sweep<TypeParam> sweep(context, toward ? Flow::kBackward : Flow::kForward, 0);
      Solver solver(sweep, measure.damping, options);
      solver.anchor()[1500] = 1;
      while (!solver.stalled()) {
        ASSERT_TRUE(sweep_as_planned(solver, sweep));
        ASSERT_LT(solver.sweeps(), 400U);
        double error = 0;
        double net_error = 0;
        for (NodeId id = 0; id < scene.size(); ++id) {
          const double off = solver.values()[id] - truths[id];
          error = toward ? std::max(error, std::abs(off)) : error + std::abs(off);
          net_error += off;
        }
        const double rounding = solver.rounding().relative;
        ASSERT_LE(error, solver.residual() * (1 + rounding) + rounding) << solver.sweeps();
        if (toward) continue;
        ASSERT_LE((error + std::abs(net_error)) / 2,
                  solver.one_sided_residual() * (1 + rounding) + rounding);
      }
      EXPECT_LT(solver.residual(), sizeof(TypeParam) == sizeof(float) ? 1e-4 : 1e-12);
    }
  }
}

TEST(Sweep, AbsorbingNodesHardlySlowTheSolver) {
  using Solver = query::PageRankSolver<double>;
  const auto sweeps = [](const Scene& scene, double damping) {
    const query::Setting setting = scene.setting({}, {});
    query::QueryContext context(setting, DeadEnds::kStay);
    query::Sweep<double> sweep(context, Flow::kForward, 0);
    Solver solver(sweep, damping, kPageByPage);
    solver.anchor()[0] = 1;
    while (solver.sweep() && solver.residual() > 1e-6 && solver.sweeps() < 1000) continue;
    return solver.sweeps();
  };
  const Scene some = with_absorbing_nodes(100);
  const Scene none = with_absorbing_nodes(UINT32_MAX);
  Scene star(600);  // where nothing else is left to extrapolate
  for (NodeId id = 1; id < star.size(); ++id) star.source->set(0, id);
  for (const double damping : {0.85, 0.99, 0.9999}) {
    EXPECT_LT(sweeps(some, damping), sweeps(none, damping) * 3 / 2) << damping;
    EXPECT_LT(sweeps(star, damping), 10U) << damping;
  }
}

TEST(Sweep, PacksParallelEdgesWithoutWeights) {
  const Scene scene = with_parallel_edges();
  const query::Setting setting = scene.setting({}, {});
  for (const uint32_t page : {0U, 4U}) {
    const uint32_t* words = setting.path.front()->packed(true, page).words;
    EXPECT_EQ(storage::PackedBlock::read<storage::PackedBlock::Head>(words).weighted, page / 4);
  }
}

// What the equation still lacks at each node is just what the stale edges carry of the changes.
TEST(Sweep, LeavesTheResidualThatItsChangesSay) {
  using Solver = query::PageRankSolver<double>;
  constexpr double kDamping = 0.85;
  const Scene scene = with_locality(40 * kPageNodes);
  const query::Setting setting = scene.setting({}, {});
  query::QueryContext context(setting, DeadEnds::kStop);
  query::Sweep<double> sweep(context, Flow::kForward, 0);
  const query::Colouring colouring(scene.size());
  Solver solver(sweep, kDamping, kByColour);
  solver.anchor()[600] = 1;
  while (solver.sweeps() < 8) {
    ASSERT_TRUE(sweep_as_planned(solver, sweep));
    std::vector<double> lacking(solver.values(), solver.values() + scene.size());
    lacking[600] -= 1 - kDamping;
    for (NodeId tail = 0; tail < scene.size(); ++tail) {
      const auto list = scene.source->list(scene.path.front(), tail);
      for (const auto& [head, weight] : list) {
        const double unread = colouring.reads_stale(tail, head) ? solver.changes()[tail] : 0;
        lacking[head] -=
            kDamping * (solver.values()[tail] - unread) / static_cast<double>(list.size());
      }
    }
    const auto [lowest, highest] = std::ranges::minmax(lacking);
    ASSERT_LT(std::max(-lowest, highest), 1e-14) << solver.sweeps();
  }
}

TEST(Sweep, ActivePagesSaveSweepsWhereWalksStayClose) {
  const Scene scene = with_locality(40 * kPageNodes);
  const auto residual = [&](bool planned) {
    const query::Setting setting = scene.setting({}, {});
    query::QueryContext context(setting, DeadEnds::kStop);
    query::Sweep<double> sweep(context, Flow::kForward, 0);
    query::PageRankSolver solver(sweep, 0.85, kByColour);
    solver.anchor()[600] = 1;
    while (solver.sweeps() < 7)
      EXPECT_TRUE(planned ? sweep_as_planned(solver, sweep) : solver.sweep());
    return solver.residual();
  };
  EXPECT_LT(residual(true), residual(false) / 2);
}

TEST(Sweep, FeedbackGetsFurther) {
  const Scene scene = with_dense_pages();
  for (const Flow flow : {Flow::kForward, Flow::kBackward}) {
    const auto first_sum = [&](const query::SolverOptions& options) {
      const query::Setting setting = scene.setting({}, {});
      query::QueryContext context(setting, DeadEnds::kStop);
      query::Sweep<float> sweep(context, flow, 0);
      query::PageRankSolver solver(sweep, 0.85, options);
      solver.anchor()[900] = 1;
      EXPECT_TRUE(solver.sweep());
      return std::accumulate(solver.values(), solver.values() + scene.size(), 0.0);
    };
    // Both sweep these few pages in the same order, and rise from 0.
    EXPECT_GT(first_sum(kPageByPage), 1.01 * first_sum(kByColour));
  }
}

}  // namespace
}  // namespace biwalk::tests
