// The part of PowerIteration that covers the whole graph: steps as sweeps, and PageRank's solver.
#include <algorithm>

#include "plugin/query/iteration/power_iteration.h"
#include "plugin/query/iteration/solver_driver.h"
#include "plugin/query/runtime/instruction_set.h"

namespace biwalk::query {

bool PowerIteration::may_solve() const {
  return solver_usable_ && plan::solver_serves(context_.plan_input(), series_);
}

const IterationResult& PowerIteration::finish() {
  const bool in_floats =
      plan::steps_in_floats(context_.shape(), series_, goal_.rounding_allowed, goal_.negligible);
  std::optional<Sweep<float>> floats;
  std::optional<Sweep<double>> doubles;
  while (advance(INFINITY) > 0) {
    if (may_solve()) {
      solve_rest();
    } else {
      sweeps_usable_ = (in_floats && take_dense_step(floats)) || take_dense_step(doubles);
    }
  }
  return result_;
}

// False if sweeps in this precision are not usable.
template <class Real>
bool PowerIteration::take_dense_step(std::optional<Sweep<Real>>& kept) {
  if (!kept || kept->phase() != phase()) {
    kept.emplace(context_, result_.backward ? Flow::kBackward : Flow::kForward, phase());
  }
  Sweep<Real>& sweep = *kept;
  if (!sweep.usable()) return false;
  bool whole = sweep.charge({});
  if (whole) {
    const auto ends = ending().nodes();
    sweep.for_each_page({}, [&](size_t page) {
      const auto first = static_cast<NodeId>(page * kPageNodes);
      const double* const now = now_->data() + first;
      std::array<Real, kPageNodes> values;
      for (size_t row = 0; row < kPageNodes; ++row) values[row] = static_cast<Real>(now[row]);
      for (auto end = std::ranges::lower_bound(ends, first);
           end != ends.end() && *end - first < kPageNodes; ++end) {
        values[*end - first] = 0;
      }
      sweep.load(page, values.data(), 1);
    });
    next_->stop_listing(sweep.shape());
    whole = sweep.gather({}, [&](size_t page, const Real* results) {
      std::copy_n(results, kPageNodes, next_->data() + page * kPageNodes);
    });
  }
  if (whole) {
    result_.rounding += {sweep.perturbation() * (1 + result_.rounding.relative), sweep.underflow()};
    moved_on();
  } else {
    result_.interrupted = true;
    leave_off(amount_);
  }
  return true;
}

// What follows any step of PageRank is PageRank from that step's probabilities, which the solver
// finds in far fewer sweeps. If it cannot, the iteration goes on without it.
void PowerIteration::solve_rest() {
  const double damping = series_.damping();
  // Towards every node, the answer is 1 wherever no walk is lost.
  const double if_leaving = result_.backward && anchor_.empty() ? 1 : 1 - damping;
  const auto begin = [&]<class Real>(const PageRankSolver<Real>& solver) {
    context_.for_ranges(context_.shape().id_bound, [&](size_t first, size_t end) {
      vectorized([=, now = now_->data(), anchor = solver.anchor(), guess = solver.guess(),
                  leaving = solver.leaving()] {
#pragma omp simd
        for (size_t node = first; node < end; ++node) {
          anchor[node] = static_cast<Real>(now[node]);
          guess[node] =
              static_cast<Real>(now[node] * (leaving[node] != 0 ? if_leaving : 1 - damping));
        }
      });
    });
  };
  const auto enough = [&]<class Real>(const PageRankSolver<Real>& solver) {
    if (std::is_same_v<Real, double>) return close_enough(solver);
    return close_enough(solver, goal_.rounding_allowed == 0 ? plan::kShareLeftToDoubles : 1) ||
           solver.sweeps() >= plan::kMostSweepsInFloats;
  };
  const auto end = [&]<class Real>(const PageRankSolver<Real>& solver, SweepsEnd why) {
    result_.interrupted = why == SweepsEnd::kInterrupted;
    const double error = series_.reach(step_) * (residual_of(solver) + solver.rounding().underflow);
    const bool too_coarse = error > 2 * negligible(solver.total());
    const bool serves = std::is_same_v<Real, double>
                            ? !too_coarse || series_.length() > plan::kMostPlainSteps
                            : !too_coarse && close_enough(solver) &&
                                  solver.rounding().relative < goal_.rounding_allowed;
    if (serves || result_.interrupted) end_with(solver);
    return ended_;
  };
  const Solved solved = drive_solver(
      context_, result_.backward ? Flow::kBackward : Flow::kForward, damping,
      plan::solver_for_iteration(context_.plan_input(), goal_.negligible), begin, enough, end);
  solver_usable_ = false;
  sweeps_usable_ = solved != Solved::kUnusable;
}

// Errors that add up to a too low and b too high move the shares of the total by at most
// a + b + |a - b|, which is twice the larger.
template <class Real>
double PowerIteration::residual_of(const PageRankSolver<Real>& solver) const {
  return goal_.of_the_total ? solver.one_sided_residual() : solver.residual();
}

template <class Real>
bool PowerIteration::close_enough(const PageRankSolver<Real>& solver, double share_left) const {
  constexpr double kRoomForRounding = 1.03;
  const double restart = 1 - series_.damping();
  const double weight = series_.weight(step_) / restart;
  const double more_found = weight * (solver.total() - amount_ * restart - solver.residual());
  return solver.sweeps() > 0 && kRoomForRounding * share_left * weight * residual_of(solver) <=
                                    negligible(std::max(0.0, more_found));
}

template <class Real>
void PowerIteration::end_with(const PageRankSolver<Real>& solver) {
  const double damping = series_.damping();
  const Rounding rounding = solver.rounding();
  if (solver.sweeps() == 0 || !(solver.residual() < amount_ * damping) || rounding.relative >= 1) {
    return leave_off(amount_);
  }
  const NodeId bound = context_.shape().id_bound;
  const double weight = series_.weight(step_) / (1 - damping);
  next_->stop_listing(context_.shape());
  context_.for_ranges(bound, [&](size_t first, size_t end) {
    vectorized([=, rest = next_->data(), now = now_->data(), values = solver.values()] {
      for (size_t node = first; node < end; ++node) {
        rest[node] = std::max(0.0, values[node] - (1 - damping) * now[node]);
      }
    });
  });
  visit_(step_, *next_, 1 / (1 - damping));
  if (!result_.backward) result_.found_total += weight * next_->totals(context_).sum;
  result_.rounding += rounding;
  result_.rounding.count(bound);
  result_.slack = weight * residual_of(solver) * (1 + rounding.relative);
  leave_off(0);
}

}  // namespace biwalk::query
