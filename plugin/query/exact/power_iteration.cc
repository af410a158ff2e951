#include "plugin/query/exact/power_iteration.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "biwalk/error.h"
#include "plugin/query/exact/pagerank_solver.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

constexpr uint64_t kBytesPerNode = 4 * (sizeof(double) + sizeof(NodeId));
constexpr NodeId kFloatsFirstFromNodes = 1 << 16;

class PowerIteration {
 public:
  PowerIteration(QueryContext& context, const Problem& problem, const IterationGoal& goal,
                 const StepVisitor& visit)
      : context_(context),
        chain_(context.chain()),
        goal_(goal),
        series_(problem.series),
        visit_(visit),
        first_(context.shape()),
        second_(context.shape()) {
    if (!iteration_fits(context)) {
      throw Error(ErrorCode::kTooLarge,
                  "this method needs more memory than a query may use; use `bidirectional`");
    }
  }

  IterationResult forward(const NodeSet& source, const NodeLookup& ends) {
    start(as_source(source), 1 / static_cast<double>(context_.shape().node_count));
    for (size_t step = 0;; ++step) {
      visit_(step, *now_, 1);
      const NodeLookup& ending = step == 0 ? no_ends_ : ends;
      double mass = 0;
      for (const NodeId node : now_->nodes()) mass += ending.contains(node) ? 0 : (*now_)[node];
      result_.found_total += series_.weight(step) * mass;
      result_.rounding.count(now_->nodes().size());
      if (goal_.threshold == 0 && forecast_rest(step, mass)) return std::move(result_);
      const bool done =
          finished(step, mass) || (goal_.done && goal_.done(step, *now_, mass, result_));
      const bool dense = !done && worth_sweeping(chain_.phase(step));
      if (dense && solve_rest(step, mass)) return std::move(result_);
      if (done || !(dense ? step_by_sweep(ending) : step_forward(step, ending))) {
        result_.left.push_back({step, mass, INFINITY});
        return std::move(result_);
      }
    }
  }

  IterationResult backward(const NodeSet& target) {
    const NodeLookup ends = series_.absorbing() ? NodeLookup(target) : NodeLookup();
    result_.backward = true;
    // Walks of different lengths reach the target at different positions of the path.
    for (uint32_t last_phase = 0; last_phase < chain_.period(); ++last_phase) {
      start(as_target(target), 1);
      uint32_t phase = last_phase;
      for (size_t step = 0;; ++step) {
        if (phase == 0) visit_(step, *now_, 1);
        const NodeLookup& ending = step == 0 ? no_ends_ : ends;
        double largest = 0;
        for (const NodeId node : now_->nodes()) {
          if (!ending.contains(node)) largest = std::max(largest, (*now_)[node]);
        }
        if (forecast_rest(step, largest)) break;
        phase = chain_.phase_before(phase);
        const bool done = finished(step, largest);
        const bool dense = !done && worth_sweeping(phase);
        if (dense && solve_rest(step, largest)) break;
        if (done || !(dense ? step_by_sweep(ending) : step_backward(phase, ending))) {
          result_.left.push_back({step, largest, INFINITY});
          break;
        }
      }
    }
    return std::move(result_);
  }

 private:
  void start(const NodeSet& nodes, double everywhere) {
    now_->clear();
    for (const WeightedNode& member : nodes) now_->add(member.node, member.weight);
    result_.rounding.count(nodes.size() / 1024);  // their total was a long double
    if (!nodes.empty()) return;
    for (const NodeId node : chain_.all_nodes()) now_->add(node, everywhere);
  }

  double negligible(double more_found = 0) const {
    return goal_.negligible * (goal_.of_the_total ? result_.found_total + more_found : 1);
  }

  bool finished(size_t step, double amount) const {
    return step == series_.length() || amount * result_.worth_after(series_, step) <= negligible();
  }

  // Once a step only scales the chances, the rest of PageRank's series is geometric. No step
  // enlarges a difference (in sum going forward, at its largest going backward), so if this one was
  // off by e from a scaling, the chances j steps on are off by at most j e. True if that is close
  // enough.
  bool forecast_rest(size_t step, double size) {
    if (!series_.memoryless() || chain_.period() > 1 || step == 0 || step % 4 != 0) return false;
    const SparseAccumulator& now = *now_;
    const SparseAccumulator& before = *next_;
    const double rate = std::min(1.0, total(now) / total(before));
    double off = 0;
    const auto count = [&](double amount) {
      off = result_.backward ? std::max(off, amount) : off + amount;
    };
    for (const NodeId node : now.nodes()) count(std::abs(now[node] - rate * before[node]));
    for (const NodeId node : before.nodes()) count(now[node] == 0 ? before[node] : 0);

    const double damping = series_.damping();
    const size_t terms = 2 * (now.nodes().size() + before.nodes().size()) + 4 * series_.length();
    const double rounding = kRounding * (static_cast<double>(terms) + 16 / (1 - damping));
    const double ahead = series_.reach(step + 1);
    const double slack = (off + rounding * (off + size)) * ahead / (1 - damping);
    if (2 * slack > negligible()) return false;

    const double times = damping * rate / (1 - damping * rate);
    visit_(step, now, times);
    result_.found_total += size * series_.weight(step) * times;
    result_.slack = slack;
    result_.left.push_back({step, 0, INFINITY});
    return true;
  }

  Flow flow() const { return result_.backward ? Flow::kBackward : Flow::kForward; }

  bool worth_sweeping(uint32_t phase) {
    const storage::GraphShape& shape = context_.shape();
    const auto nodes = now_->nodes();
    if (!shape.finite || shape.id_bound < kPageNodes || goal_.threshold > 0 || result_.interrupted)
      return false;
    const double sweep = context_.costs().sweep;
    if (std::max(shape.edge_count, shape.node_count) > context_.work_left() ||
        static_cast<double>(nodes.size()) * 2000 < sweep) {
      return false;
    }
    double cost = context_.costs().push * static_cast<double>(nodes.size());
    in_batches(nodes.size(), [&](size_t first, size_t count) {
      if (cost > sweep) return false;
      const auto batch = nodes.subspan(first, count);
      cost += static_cast<double>(total_size(result_.backward
                                                 ? chain_.predecessors(phase, batch, waiting_)
                                                 : chain_.successors(phase, batch)));
      return true;
    });
    if (cost <= sweep) return false;
    const bool rough =
        kFloatPerturbation * static_cast<double>(series_.length()) < goal_.rounding_allowed;
    return (rough && ready(floats_, phase)) || ready(doubles_, phase);
  }

  template <class Real>
  bool ready(std::optional<Sweep<Real>>& sweep, uint32_t phase) {
    if (!sweep || sweep->phase() != phase) sweep.emplace(context_, flow(), phase);
    in_floats_ = sizeof(Real) == sizeof(float);
    return sweep->usable();
  }

  bool step_by_sweep(const NodeLookup& ending) {
    return in_floats_ ? floats_ && step_by(*floats_, ending)
                      : doubles_ && step_by(*doubles_, ending);
  }

  template <class Real>
  bool step_by(Sweep<Real>& sweep, const NodeLookup& ending) {
    const double* const now = now_->data();
    sweep.for_each_page([&](size_t page) {
      std::array<Real, kPageNodes> values;
      for (size_t row = 0; row < kPageNodes; ++row)
        values[row] = static_cast<Real>(now[page * kPageNodes + row]);
      sweep.prepare(page, values.data(), 1, sweep.inputs(page));
    });
    for (const NodeId node : ending.nodes()) sweep.inputs(0)[node] = 0;
    next_->stop_listing(context_.shape().id_bound);
    const auto receive = [next = next_->data()](size_t page, const Real* results) {
      std::copy_n(results, kPageNodes, next + page * kPageNodes);
    };
    if (!sweep.charge() || !sweep.gather({}, receive)) {
      result_.interrupted = true;
      return false;
    }
    next_->resume_listing();
    result_.rounding += {sweep.perturbation() * (1 + result_.rounding.relative), sweep.underflow()};
    std::swap(now_, next_);
    return true;
  }

  // What follows any step of PageRank is PageRank from that step's chances, which the solver finds
  // in far fewer sweeps. False if it cannot.
  bool solve_rest(size_t step, double size) {
    const NodeId bound = context_.shape().id_bound;
    if (!series_.memoryless() || chain_.period() > 1 ||
        bound * (kBytesPerNode + PageRankSolver<double>::kBytesPerNode +
                 PageRankSolver<float>::kBytesPerNode) >
            context_.max_bytes()) {
      return false;
    }
    floats_.reset();
    doubles_.reset();
    const double damping = series_.damping();
    const double weight = series_.weight(step) / (1 - damping);
    PageRankSolver<double> solver(context_, flow(), damping);
    const auto begin = [&]<class Real>(PageRankSolver<Real>& any) {
      for (const NodeId node : now_->nodes()) {
        any.anchor()[node] = static_cast<Real>((*now_)[node]);
        any.guess()[node] = static_cast<Real>((*now_)[node] * (1 - damping));
      }
    };
    const auto close_enough = [&](const auto& any) {
      const double more_found = weight * (any.total() - size * (1 - damping) - any.residual());
      return any.sweeps() > 0 &&
             1.1 * weight * any.residual() <= negligible(std::max(0.0, more_found));
    };
    begin(solver);
    // Floats get the first digits sooner where the values outgrow the processor's caches.
    if (bound >= kFloatsFirstFromNodes &&
        context_.work_left() / 1000 > context_.shape().edge_count) {
      PageRankSolver<float> rough(context_, flow(), damping);
      begin(rough);
      while (rough.usable() && rough.sweeps() < 100 && !close_enough(rough) && !rough.stalled() &&
             rough.sweep()) {
      }
      if (rough.sweeps() > 0) std::copy_n(rough.values(), bound, solver.guess());
    }
    while (!close_enough(solver) && !solver.stalled() && !result_.interrupted) {
      result_.interrupted = !solver.usable() || !solver.sweep();
    }
    if (solver.sweeps() == 0 || !(solver.residual() < size * damping)) {
      result_.left.push_back({step, size, INFINITY});
      return true;
    }
    next_->stop_listing(bound);
    for (NodeId node = 0; node < bound; ++node) {
      next_->data()[node] = std::max(0.0, solver.values()[node] - (1 - damping) * (*now_)[node]);
    }
    next_->resume_listing();
    visit_(step, *next_, 1 / (1 - damping));
    const Rounding rounding = solver.rounding();
    result_.found_total += weight * total(*next_);
    result_.rounding += rounding;
    result_.rounding.count(bound);
    result_.slack = weight * solver.residual() * (1 + rounding.relative);
    result_.left.push_back({step, 0, INFINITY});
    return true;
  }

  static double total(const SparseAccumulator& chances) {
    double sum = 0;
    for (const NodeId node : chances.nodes()) sum += chances[node];
    return sum;
  }

  // Calls `move(nodes)` for the nodes that go on, in batches, and makes the next chances the
  // present one. False if a limit came first.
  template <class Move>
  bool advance(const NodeLookup& ending, const Move& move) {
    const storage::GraphShape& shape = context_.shape();
    const auto nodes = now_->nodes();
    next_->clear();
    step_edges_ = 0;
    if (shape.finite && nodes.size() > shape.id_bound / 64) next_->stop_listing(shape.id_bound);
    const bool whole = in_batches(nodes.size(), [&](size_t first, size_t count) {
      auto batch = nodes.subspan(first, count);
      if (!ending.empty()) {
        batch_.assign(batch.begin(), batch.end());
        std::erase_if(batch_, [&](NodeId node) { return ending.contains(node); });
        batch = batch_;
      }
      return !context_.expired() && next_->nodes().size() < context_.max_bytes() / kBytesPerNode &&
             move(batch);
    });
    if (!whole) {
      result_.interrupted = true;
      return false;
    }
    next_->resume_listing();
    result_.rounding.count(chain_.additions(nodes.size(), std::max(step_edges_, nodes.size())) +
                           16);
    std::swap(now_, next_);
    return true;
  }

  bool charge(uint64_t pushes, uint64_t edges) {
    edges = std::max(edges, pushes);
    if (edges > context_.work_left()) return false;
    context_.record({.pushes = pushes, .edges = edges});
    step_edges_ += edges;
    return true;
  }

  bool step_forward(size_t step, const NodeLookup& ending) {
    const double threshold = goal_.threshold;
    const double reach = series_.reach(step + 1);
    IterationResult::Left left{step, 0, 0};
    double greatest_total = 1;
    const bool whole = advance(ending, [&](std::span<const NodeId> nodes) {
      const auto lists = chain_.successors(chain_.phase(step), nodes);
      const auto moves = [&](size_t index) {
        return threshold == 0 || (*now_)[nodes[index]] * reach > threshold * lists[index].size;
      };
      Effort effort;
      for (size_t index = 0; index < nodes.size(); ++index) {
        if (moves(index)) effort += {.pushes = 1, .edges = lists[index].size};
      }
      if (!charge(effort.pushes, effort.edges)) return false;
      for (size_t index = 0; index < nodes.size(); ++index) {
        const double chance = (*now_)[nodes[index]];
        const EdgeList& list = lists[index];
        greatest_total = std::max(greatest_total, list.total());
        if (list.size == 0) continue;
        if (moves(index)) {
          next_->scatter(list, chance / list.total());
        } else {
          left.amount += chance;
          left.density = std::max({left.density, chance / list.total(), DBL_MIN});
        }
      }
      return true;
    });
    if (!whole) return false;
    result_.rounding.count_underflow(step_edges_, greatest_total);
    if (left.amount > 0) result_.left.push_back(left);
    return true;
  }

  bool step_backward(uint32_t phase, const NodeLookup& ending) {
    const bool whole = advance(ending, [&](std::span<const NodeId> nodes) {
      const auto lists = chain_.predecessors(phase, nodes, waiting_);
      if (!charge(nodes.size(), total_size(lists))) return false;
      for (size_t index = 0; index < nodes.size(); ++index) {
        next_->scatter(lists[index], (*now_)[nodes[index]]);
      }
      for (const uint32_t index : waiting_) next_->add(nodes[index], (*now_)[nodes[index]]);
      return true;
    });
    const auto nodes = now_->nodes();
    if (!whole) return false;
    double least_total = 1;
    in_batches(nodes.size(), [&](size_t first, size_t count) {
      const auto weights = chain_.out_weights(phase, nodes.subspan(first, count));
      for (size_t index = 0; index < count; ++index) {
        now_->divide(nodes[first + index], weights[index]);
      }
      least_total = std::min(least_total, std::ranges::min(weights));
      return true;
    });
    result_.rounding.count_underflow(step_edges_, 1 / least_total);
    return true;
  }

  QueryContext& context_;
  Chain& chain_;
  const IterationGoal& goal_;
  const Series& series_;
  const StepVisitor& visit_;
  const NodeLookup no_ends_;
  const Borrowed<SparseAccumulator> first_;
  const Borrowed<SparseAccumulator> second_;
  SparseAccumulator* now_ = &*first_;
  SparseAccumulator* next_ = &*second_;
  std::optional<Sweep<float>> floats_;
  std::optional<Sweep<double>> doubles_;
  bool in_floats_ = false;
  uint64_t step_edges_ = 0;
  std::vector<NodeId> batch_;
  std::vector<uint32_t> waiting_;
  IterationResult result_;
};

}  // namespace

double IterationResult::missed(const Series& series, size_t output, double volume) const {
  double most = 0;
  for (const auto& [step, amount, density] : left) {
    // In a symmetric graph no step raises the largest chance for each unit of out-weight.
    const double at_one_step =
        std::isinf(volume) || std::isinf(density) ? amount : volume * density;
    if (output + 1 < series.outputs()) {
      most += step < output ? std::min(amount, at_one_step) : 0;
    } else {
      most += std::min(amount * worth_after(series, step),
                       at_one_step * (series.tail(step + 1) + series.cut()));
    }
  }
  return most;
}

Estimate IterationResult::bounds(double found, const Series& series, size_t output,
                                 double volume) const {
  return around(found, missed(series, output, volume), series);
}

Estimate IterationResult::around(double found, double missed, const Series& series) const {
  return all_rounding(series).widen({found, std::max(0.0, found - slack), found + missed + slack},
                                    series.tail(0));
}

Rounding IterationResult::all_rounding(const Series& series) const {
  Rounding all = rounding;
  all.count(8 * series.length() + 16);
  return all;
}

StepVisitor summing(const Series& series, SparseAccumulator& sums) {
  return [&series, &sums](size_t step, const SparseAccumulator& chances, double times) {
    if (series.weight(step) > 0) sums.add_scaled(chances, series.weight(step) * times);
  };
}

IterationResult iterate_forward(QueryContext& context, const Problem& problem,
                                const NodeSet& source, const NodeLookup& ends,
                                const IterationGoal& goal, const StepVisitor& visit) {
  return PowerIteration(context, problem, goal, visit).forward(source, ends);
}

IterationResult iterate_backward(QueryContext& context, const Problem& problem,
                                 const NodeSet& target, const IterationGoal& goal,
                                 const StepVisitor& visit) {
  return PowerIteration(context, problem, goal, visit).backward(target);
}

bool iteration_fits(const QueryContext& context) {
  return !context.shape().finite || context.shape().id_bound * kBytesPerNode <= context.max_bytes();
}

}  // namespace biwalk::query
