// The part of PowerIteration that covers the whole graph, in sweeps that several may share.
#include <algorithm>
#include <deque>

#include "plugin/query/exact/power_iteration.h"
#include "plugin/query/runtime/instruction_set.h"

namespace biwalk::query {
namespace {

// Floats get the first digits sooner where the values outgrow the processor's caches.
constexpr NodeId kFloatsFirstFromNodes = 1 << 12;
// With damping near 1 there are too many steps to take in the solver's place.
constexpr size_t kMostPlainSteps = 20'000;

template <class Real>
bool ready(std::optional<Sweep<Real>>& sweep, QueryContext& context, Flow flow, uint32_t phase) {
  if (!sweep || sweep->phase() != phase) sweep.emplace(context, flow, phase);
  return sweep->usable();
}

Flow flow_of(const IterationResult& result) {
  return result.backward ? Flow::kBackward : Flow::kForward;
}

}  // namespace

bool PowerIteration::may_solve() const {
  return solver_usable_ && series_.memoryless() && chain_.period() == 1 &&
         context_.shape().id_bound * kBytesWithSolver <= context_.max_bytes();
}

void PowerIteration::finish(std::span<PowerIteration* const> iterations) {
  std::optional<Sweep<float>> floats;
  std::optional<Sweep<double>> doubles;
  for (Group open(iterations.begin(), iterations.end());;) {
    std::erase_if(open, [](PowerIteration* one) { return one->advance(INFINITY) == 0; });
    if (open.empty()) return;
    const PowerIteration& first = *open.front();
    Group group = open;
    std::erase_if(group, [](const PowerIteration* one) { return !one->may_solve(); });
    if (!group.empty()) {
      solve_rest(group);
      continue;
    }
    const auto rough = [](const PowerIteration& one) {
      const auto steps = static_cast<double>(one.series_.length());
      const storage::GraphShape& shape = one.context_.shape();
      const auto terms = static_cast<double>(4 * shape.edge_count + shape.id_bound);
      return kFloatPerturbation * steps < one.goal_.rounding_allowed &&
             kLeastFloat * terms * steps < one.goal_.negligible;
    };
    group = open;
    std::erase_if(group, [&](const PowerIteration* one) {
      return one->phase() != first.phase() || rough(*one) != rough(first);
    });
    const Flow flow = flow_of(first.result_);
    if (rough(first) && ready(floats, first.context_, flow, first.phase())) {
      take_dense_steps(*floats, group);
    } else if (ready(doubles, first.context_, flow, first.phase())) {
      take_dense_steps(*doubles, group);
    } else {
      for (PowerIteration* one : group) one->sweeps_usable_ = false;
    }
  }
}

template <class Real>
void PowerIteration::take_dense_steps(Sweep<Real>& sweep, std::span<PowerIteration* const> group) {
  for (size_t lanes = 0; !group.empty(); group = group.subspan(lanes)) {
    lanes = sweep.begin(group.size());
    if (lanes == 0) break;
    sweep.for_each_page({}, [&](size_t page) {
      for (size_t lane = 0; lane < lanes; ++lane) {
        const auto first = static_cast<NodeId>(page * kPageNodes);
        const double* const now = group[lane]->now_->data() + first;
        std::array<Real, kPageNodes> values;
        for (size_t row = 0; row < kPageNodes; ++row) values[row] = static_cast<Real>(now[row]);
        const auto ends = group[lane]->ending().nodes();
        for (auto end = std::ranges::lower_bound(ends, first);
             end != ends.end() && *end - first < kPageNodes; ++end) {
          values[*end - first] = 0;
        }
        sweep.load(page, lane, values.data(), 1);
      }
    });
    for (PowerIteration* one : group.first(lanes)) one->next_->stop_listing(sweep.shape());
    const bool whole = sweep.gather({}, [&](size_t page, size_t lane, const Real* results) {
      std::copy_n(results, kPageNodes, group[lane]->next_->data() + page * kPageNodes);
    });
    if (!whole) break;
    for (PowerIteration* one : group.first(lanes)) {
      Rounding& rounding = one->result_.rounding;
      rounding += {sweep.perturbation() * (1 + rounding.relative), sweep.underflow()};
      one->moved_on();
    }
  }
  for (PowerIteration* one : group) {
    one->result_.interrupted = true;
    one->leave_off(one->amount_);
  }
}

// What follows any step of PageRank is PageRank from that step's chances, which the solver finds in
// far fewer sweeps.
void PowerIteration::solve_rest(Group group) {
  const PowerIteration& first = *group.front();
  const storage::GraphShape& shape = first.context_.shape();
  if (shape.id_bound >= kFloatsFirstFromNodes &&
      first.context_.work_left() / 1000 > shape.edge_count) {
    solve_rest<float>(group, false);
  }
  if (!group.empty()) solve_rest<double>(group, true);
}

// Unless it is the `last` to try, it leaves in the group those that need more digits.
template <class Real>
void PowerIteration::solve_rest(Group& group, bool last) {
  QueryContext& context = group.front()->context_;
  const NodeId bound = context.shape().id_bound;
  const double damping = group.front()->series_.damping();
  Sweep<Real> sweep(context, flow_of(group.front()->result_), 0);
  if (!sweep.usable()) {
    for (PowerIteration* one : group) one->sweeps_usable_ = !last;
    return;
  }
  std::deque<PageRankSolver<Real>> solvers;
  for (const PowerIteration* one : group) {
    const bool few_digits = !last && one->goal_.negligible > 1e-4;
    const PageRankSolver<Real>& solver = solvers.emplace_back(
        sweep, damping, few_digits ? PageRankSolver<Real>::kShallow : PageRankSolver<Real>::kDeep,
        StaleEdges::kAny);
    const double* const now = one->now_->data();
    const double* const guess = one->has_guess_ ? one->next_->data() : now;
    const double scale = one->has_guess_ ? 1 : 1 - damping;
    // Towards every node, the answer is 1 wherever no walk is lost.
    const double if_leaving = one->result_.backward && one->anchor_.empty() ? 1 : scale;
    context.for_ranges(bound, [&](size_t first, size_t end) {
      vectorized([=, anchor = solver.anchor(), into = solver.guess(), leaving = solver.leaving()] {
#pragma omp simd
        for (size_t node = first; node < end; ++node) {
          anchor[node] = static_cast<Real>(now[node]);
          into[node] = static_cast<Real>(guess[node] * (leaving[node] != 0 ? if_leaving : scale));
        }
      });
    });
  }
  bool in_time = true;
  for (std::vector<PageRankSolver<Real>*> open; in_time; open.clear()) {
    for (size_t place = 0; place < group.size(); ++place) {
      PageRankSolver<Real>& solver = solvers[place];
      // Where a sweep in doubles must follow, it will gain something too.
      const bool hands_over = !last && group[place]->goal_.rounding_allowed == 0;
      const bool enough = group[place]->close_enough(solver, hands_over ? 0.6 : 1) ||
                          (!last && solver.sweeps() >= 200);
      if (!enough && !solver.stalled()) open.push_back(&solver);
    }
    if (open.empty()) break;
    in_time = PageRankSolver<Real>::sweep(open);
  }
  for (size_t place = 0; place < group.size(); ++place) {
    PowerIteration& one = *group[place];
    const PageRankSolver<Real>& solver = solvers[place];
    one.result_.interrupted = !in_time;
    // The solver's error follows the largest value, while plain steps are as precise about tiny
    // values as about large ones.
    const double error =
        one.series_.reach(one.step_) * (one.residual_of(solver) + solver.rounding().underflow);
    const bool too_coarse = error > 2 * one.negligible(solver.total());
    if (last && in_time && too_coarse && one.series_.length() <= kMostPlainSteps) {
      one.solver_usable_ = false;
    } else if (last || !in_time ||
               (one.close_enough(solver) && !too_coarse &&
                solver.rounding().relative < one.goal_.rounding_allowed)) {
      one.end_with(solver);
    } else {
      one.next_->stop_listing(context.shape());
      context.for_ranges(bound, [&](size_t first, size_t end) {
        std::copy(solver.values() + first, solver.values() + end, one.next_->data() + first);
      });
      one.has_guess_ = true;
    }
  }
  std::erase_if(group, [](const PowerIteration* one) { return one->ended_; });
}

// Errors that add up to a too low and b too high move the shares of the total by at most
// a + b + |a - b|, which is twice the larger.
template <class Real>
double PowerIteration::residual_of(const PageRankSolver<Real>& solver) const {
  return goal_.of_the_total ? solver.one_sided_residual() : solver.residual();
}

template <class Real>
bool PowerIteration::close_enough(const PageRankSolver<Real>& solver, double share_left) const {
  const double restart = 1 - series_.damping();
  const double weight = series_.weight(step_) / restart;
  const double more_found = weight * (solver.total() - amount_ * restart - solver.residual());
  return solver.sweeps() > 0 &&
         1.03 * share_left * weight * residual_of(solver) <= negligible(std::max(0.0, more_found));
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
