// The kernels that pass over the whole graph, each held to a plain version.
#include "plugin/query/exact/sweep.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "plugin/query/exact/pagerank_solver.h"
#include "plugin/query/runtime/instruction_set.h"
#include "tests/query/sparse_oracle.h"

namespace biwalk::tests {
namespace {

using query::Flow;
using query::InstructionSet;
using query::kPageNodes;
using query::StaleEdges;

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
struct Products {
  std::vector<std::vector<Real>> inputs = {};
  std::vector<std::vector<Real>> results = {};
  double perturbation = 0;
};

// Multiplies the first `count` of a fixed series of vectors in one pass.
template <class Real>
Products<Real> multiply(const Scene& scene, Flow flow, bool stay, size_t count) {
  const query::Setting setting = scene.setting({}, {});
  query::QueryContext context(setting, stay ? DeadEnds::kStay : DeadEnds::kStop);
  query::Sweep<Real> sweep(context, flow, 0);
  EXPECT_EQ(sweep.begin(count), count);
  std::mt19937 random(1);
  Products<Real> all;
  for (size_t lane = 0; lane < count; ++lane) {
    auto& input = all.inputs.emplace_back(sweep.pages() * kPageNodes);
    for (NodeId id = 0; id < scene.size(); ++id)
      input[id] = Real{1} / static_cast<Real>(1 + below(random, 9999));
    for (size_t page = 0; page < sweep.pages(); ++page)
      sweep.load(page, lane, &input[page * kPageNodes], 1);
  }
  all.results = all.inputs;
  EXPECT_TRUE(sweep.gather({}, [&](size_t page, size_t lane, const Real* results) {
    std::copy_n(results, kPageNodes, &all.results[lane][page * kPageNodes]);
  }));
  all.perturbation = sweep.perturbation();
  return all;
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
        const auto [inputs, results, perturbation] = multiply<TypeParam>(scene, flow, stay, 1);
        const auto truths =
            oracle.step({inputs[0].begin(), inputs[0].end()}, flow == Flow::kBackward, stay);
        for (NodeId id = 0; id < scene.size(); ++id) {
          ASSERT_LE(std::abs(results[0][id] - truths[id]), perturbation * truths[id]) << id;
        }
      }
    }
  }
}

TYPED_TEST(Sweeps, GiveTheSameBitsInAnyLaneAndWithAnyInstructions) {
  const Scene scene = with_hubs(true);
  const InstructionSet widest = query::instruction_set();
  for (const Flow flow : {Flow::kForward, Flow::kBackward}) {
    query::instruction_set() = InstructionSet::kPortable;
    const auto eight = multiply<TypeParam>(scene, flow, true, 8).results;
    for (const auto set :
         {InstructionSet::kPortable, InstructionSet::kAvx2, InstructionSet::kAvx512}) {
      query::instruction_set() = std::min(set, widest);
      for (const size_t count : {1U, 2U, 3U, 8U}) {
        const auto results = multiply<TypeParam>(scene, flow, true, count).results;
        EXPECT_TRUE(std::equal(results.begin(), results.end(), eight.begin())) << count;
      }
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
    for (const auto& [toward, stale] : {std::pair(false, StaleEdges::kByColour),
                                        {true, StaleEdges::kByColour},
                                        {false, StaleEdges::kAny},
                                        {true, StaleEdges::kAny}}) {
      const auto truths = SparseOracle(scene).scores(measure, node(1500), toward);
      const query::Setting setting = scene.setting(measure, {});
      query::QueryContext context(setting, DeadEnds::kStop);
      query::Sweep<TypeParam> sweep(context, toward ? Flow::kBackward : Flow::kForward, 0);
      Solver solver(sweep, measure.damping, Solver::kDeep, stale);
      solver.anchor()[1500] = 1;
      while (!solver.stalled()) {
        ASSERT_TRUE(solver.sweep());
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
    Solver solver(sweep, damping, Solver::kDeep, StaleEdges::kAny);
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
  Solver solver(sweep, kDamping, Solver::kDeep, StaleEdges::kByColour);
  solver.anchor()[600] = 1;
  while (solver.sweeps() < 8) {
    ASSERT_TRUE(solver.sweep());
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

struct Solved {
  std::vector<float> values;  // of the first source
  double first_sum;           // of those, after one sweep
  uint64_t work;
};
constexpr size_t kSweeps = 8;

Solved solve_together(const Scene& scene, std::span<const NodeId> sources, StaleEdges stale,
                      Flow flow = Flow::kForward) {
  using Solver = query::PageRankSolver<float>;
  const query::Setting setting = scene.setting({}, {});
  query::QueryContext context(setting, DeadEnds::kStop);
  query::Sweep<float> sweep(context, flow, 0);
  std::deque<Solver> solvers;
  std::vector<Solver*> all;
  for (const NodeId source : sources) {
    all.push_back(&solvers.emplace_back(sweep, 0.85, Solver::kDeep, stale));
    all.back()->anchor()[source] = 1;
  }
  EXPECT_TRUE(Solver::sweep(all));
  const double first_sum = std::accumulate(all[0]->values(), all[0]->values() + scene.size(), 0.0);
  while (all.front()->sweeps() < kSweeps) EXPECT_TRUE(Solver::sweep(all));
  return {{all.front()->values(), all.front()->values() + scene.size()},
          first_sum,
          context.report({}, true).work};
}

// Each solver has active pages of its own.
TEST(Sweep, ActivePagesGiveTheSameBitsAloneAndInLanes) {
  const Scene scene = with_locality(40 * kPageNodes);
  const std::vector<NodeId> sources = {600, 9000, 17'000};
  const Solved alone = solve_together(scene, std::span(sources).first(1), StaleEdges::kByColour);
  EXPECT_GT(alone.work, kSweeps * scene.source->out.size());
  for (const size_t count : {2U, 3U}) {
    EXPECT_EQ(solve_together(scene, std::span(sources).first(count), StaleEdges::kByColour).values,
              alone.values);
  }
}

TEST(Sweep, FeedbackGetsFurtherAndGivesTheSameBitsInLanes) {
  const Scene scene = with_dense_pages();
  const std::vector<NodeId> sources = {900, 3, 1030};
  for (const Flow flow : {Flow::kForward, Flow::kBackward}) {
    const auto solve = [&](size_t count, StaleEdges stale) {
      return solve_together(scene, std::span(sources).first(count), stale, flow);
    };
    const Solved alone = solve(1, StaleEdges::kAny);
    // Both sweep these few pages in the same order, and rise from 0.
    EXPECT_GT(alone.first_sum, 1.01 * solve(1, StaleEdges::kByColour).first_sum);
    for (const size_t count : {2U, 3U})
      EXPECT_EQ(solve(count, StaleEdges::kAny).values, alone.values);
  }
}

}  // namespace
}  // namespace biwalk::tests
