// The one loop around PageRank's solver: in floats first and then, if need be, in doubles.
#pragma once

#include <optional>

#include "plugin/query/kernels/pagerank_solver.h"
#include "plugin/query/plan/iteration.h"

namespace biwalk::query {

enum class SweepsEnd {
  kEnough,
  kStalled,      // rounding keeps further sweeps from helping
  kInterrupted,  // by a limit, perhaps before the first sweep
};

enum class Solved {
  kYes,
  kNo,
  kUnusable,  // time ran out before a sweep, or the weights are too extreme for any
};

// Each callback takes a solver of either precision:
//   begin(solver)     fills in the anchor and a first guess
//   enough(solver)    is asked after each sweep
//   end(solver, why)  takes the result, and returns false if it wants the next precision
template <class Begin, class Enough, class End>
Solved drive_solver(QueryContext& context, Flow flow, double damping, const plan::SolverPlan& plan,
                    const Begin& begin, const Enough& enough, const End& end) {
  std::optional<DenseVector<float>> from_floats;
  const auto solve = [&]<class Real>(Real, const SolverOptions& options) {
    Sweep<Real> sweep(context, flow, 0);
    if (!sweep.usable()) return Solved::kUnusable;
    PageRankSolver<Real> solver(sweep, damping, options);
    const size_t size = sweep.pages() * kPageNodes;
    begin(solver);
    if (from_floats) std::copy_n(from_floats->data(), size, solver.guess());
    from_floats.reset();

    std::optional<SweepsEnd> why;
    while (!why) {
      if (!solver.sweep(
              plan::active_pages(solver.sweeps(), solver.page_changes(), sweep.edges()))) {
        why = SweepsEnd::kInterrupted;
      } else if (enough(solver)) {
        why = SweepsEnd::kEnough;
      } else if (solver.stalled()) {
        why = SweepsEnd::kStalled;
      }
    }
    if (end(solver, *why)) return Solved::kYes;
    if constexpr (std::is_same_v<Real, float>) {
      if (plan.doubles && solver.sweeps() > 0) {
        std::copy_n(solver.values(), size, from_floats.emplace(sweep.shape()).data());
      }
    }
    return Solved::kNo;
  };
  const Solved solved = plan.floats ? solve(float(), *plan.floats) : Solved::kNo;
  return solved != Solved::kYes && plan.doubles ? solve(double(), *plan.doubles) : solved;
}

}  // namespace biwalk::query
