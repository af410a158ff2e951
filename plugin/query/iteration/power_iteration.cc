#include "plugin/query/iteration/power_iteration.h"

#include <algorithm>
#include <utility>

#include "biwalk/error.h"
#include "plugin/query/plan/iteration.h"

namespace biwalk::query {

PowerIteration::PowerIteration(QueryContext& context, const Problem& problem, Flow flow,
                               const NodeSet& anchor, NodeLookup ends, IterationGoal goal,
                               StepVisitor visit)
    : context_(context),
      chain_(context.chain()),
      series_(problem.series),
      anchor_(flow == Flow::kForward ? as_source(anchor) : as_target(anchor)),
      ends_(flow == Flow::kBackward && series_.absorbing() ? NodeLookup(anchor_) : std::move(ends)),
      goal_(std::move(goal)),
      visit_(std::move(visit)),
      first_(context.shape()),
      second_(context.shape()) {
  if (!plan::iteration_fits(context.plan_input())) {
    throw Error(ErrorCode::kTooLarge,
                "this method needs more memory than a query may use; use `bidirectional`");
  }
  result_.backward = flow == Flow::kBackward;
  start();
}

void PowerIteration::start() {
  now_->clear();
  for (const WeightedNode& member : anchor_) now_->add(member.node, member.weight);
  result_.rounding.count(anchor_.size() / 1024);  // their total was a long double
  if (anchor_.empty()) {
    const storage::GraphShape& shape = context_.shape();
    now_->stop_listing(shape);
    std::fill_n(now_->data(), shape.id_bound,
                result_.backward ? 1 : 1 / static_cast<double>(shape.node_count));
    for (const NodeId unused : chain_.unused_ids()) now_->data()[unused] = 0;
  }
  step_ = 0;
  arrive();
}

// Counts the probabilities of a new step, and sees whether it is the last.
void PowerIteration::arrive() {
  const bool counts = !result_.backward || chain_.phase(step_) == last_phase_;
  if (counts) visit_(step_, *now_, 1);
  SparseAccumulator::Totals going_on;
  if (const NodeLookup& ends = ending(); ends.empty()) {
    going_on = now_->totals(context_);
  } else {
    now_->for_each([&](NodeId node) { going_on += ends.contains(node) ? 0 : (*now_)[node]; });
  }
  if (counts) {
    // No probability is above 1, at the ends either.
    const double sum = going_on.sum + static_cast<double>(ending().nodes().size());
    result_.rounding_of_steps += series_.weight(step_) * sum * result_.rounding.relative;
  }
  reached_ = going_on.nodes;
  amount_ = result_.backward ? going_on.largest : going_on.sum;
  if (!result_.backward) {
    result_.found_total += series_.weight(step_) * amount_;
    result_.rounding.count(reached_);
  }
  if (goal_.threshold == 0 && forecast_rest()) return leave_off(0);
  if (step_ == series_.length() || amount_ * result_.worth_after(series_, step_) <= negligible() ||
      (goal_.done && goal_.done(step_, *now_, amount_, result_))) {
    leave_off(amount_);
  }
}

void PowerIteration::leave_off(double amount) {
  result_.left.push_back({step_, amount, INFINITY});
  ended_ = !result_.backward || ++last_phase_ == chain_.period();
  if (!ended_) start();
}

double PowerIteration::negligible(double more_found) const {
  if (result_.backward) return goal_.negligible / chain_.period();  // each position misses its own
  return goal_.negligible * (goal_.of_the_total ? result_.found_total + more_found : 1);
}

const NodeLookup& PowerIteration::ending() const {
  return step_ == 0 ? no_ends_ : ends_;
}

// The position in the path of the next step.
uint32_t PowerIteration::phase() const {
  if (!result_.backward) return chain_.phase(step_);
  return chain_.phase(last_phase_ + chain_.period() - chain_.phase(step_ + 1));
}

// Once a step only scales the probabilities, the rest of PageRank's series is geometric. No step
// enlarges a difference (in sum going forward, at its largest going backward), so if this one was
// off by e from a scaling, the probabilities j steps on are off by at most j e. True if that is
// close enough. Without it, a damping near 1 would take millions of steps on a small graph.
bool PowerIteration::forecast_rest() {
  constexpr size_t kStepsPerLook = 4;
  if (!series_.memoryless() || chain_.period() > 1 || step_ == 0 || step_ % kStepsPerLook != 0)
    return false;
  const SparseAccumulator& now = *now_;
  const SparseAccumulator& before = *next_;
  const auto [sum, largest, nodes] = before.totals(context_);
  const double rate = std::min(1.0, now.totals(context_).sum / sum);
  double off = 0;
  const auto count = [&](double amount) {
    off = result_.backward ? std::max(off, amount) : off + amount;
  };
  now.for_each([&](NodeId node) { count(std::abs(now[node] - rate * before[node])); });
  before.for_each([&](NodeId node) { count(now[node] == 0 ? before[node] : 0); });

  const double damping = series_.damping();
  const size_t terms = 2 * (reached_ + nodes) + 4 * series_.length();
  const double rounding = kRounding * (static_cast<double>(terms) + 16 / (1 - damping));
  const double ahead = series_.reach(step_ + 1);
  const double slack = (off + rounding * (off + amount_)) * ahead / (1 - damping);
  if (2 * slack > negligible()) return false;

  const double times = damping * rate / (1 - damping * rate);
  visit_(step_, now, times);
  result_.found_total += amount_ * series_.weight(step_) * times;
  result_.slack = slack;
  return true;
}

double PowerIteration::advance(double max_cost, size_t last_step) {
  while (!ended_) {
    if (step_ == last_step) return context_.costs().push * static_cast<double>(reached_);
    const bool may_sweep = sweeps_usable_ && goal_.threshold == 0 && !result_.interrupted;
    const double sweep =
        may_sweep ? plan::sweep_threshold(context_.plan_input(), may_solve()) : INFINITY;
    if (goal_.few_roundings && reached_ > kBatch && std::isfinite(sweep)) return sweep;
    const double cost = cost_of_step(std::min(sweep, max_cost));
    if (cost > std::min(sweep, max_cost)) return std::min(cost, sweep);
    take_sparse_step();
  }
  return 0;
}

// Of a step without a sweep. It counts no further than `enough`, and leaves the edges that it saw
// in `step_edges_`.
double PowerIteration::cost_of_step(double enough) {
  double cost = context_.costs().push * static_cast<double>(reached_);
  step_edges_ = 0;
  if (cost > enough) return cost;
  now_->resume_listing();
  const auto nodes = now_->nodes();
  in_batches(nodes.size(), [&](size_t first, size_t count) {
    if (cost > enough || std::isinf(enough) || context_.expired()) return false;
    const auto batch = nodes.subspan(first, count);
    const uint64_t edges =
        total_size(result_.backward ? chain_.predecessors(phase(), batch, waiting_)
                                    : chain_.successors(phase(), batch));
    step_edges_ += edges;
    cost += context_.costs().scatter * static_cast<double>(edges);
    return true;
  });
  return cost;
}

void PowerIteration::take_sparse_step() {
  const auto nodes = now_->nodes();
  const NodeLookup& ends = ending();
  next_->clear();
  if (plan::reaches_most(context_.shape(), nodes.size(), step_edges_)) {
    next_->stop_listing(context_.shape());
  }
  forward_.reset();
  Effort backward;
  IterationResult::Left left{step_, 0, 0};
  const bool whole = in_batches(nodes.size(), [&](size_t first, size_t count) {
    auto batch = nodes.subspan(first, count);
    if (!ends.empty()) {
      batch_.assign(batch.begin(), batch.end());
      std::erase_if(batch_, [&](NodeId node) { return ends.contains(node); });
      batch = batch_;
    }
    const bool fits = next_->nodes().size() < context_.max_bytes() / plan::kIterationBytesPerNode;
    if (!fits) context_.note_memory_limit();
    return fits && !context_.expired() &&
           (result_.backward ? step_backward(batch, backward) : step_forward(batch, left));
  });
  context_.record(result_.backward ? backward : forward_.effort());
  if (!whole) {
    result_.interrupted = true;
    return leave_off(amount_);
  }
  if (result_.backward) {
    divide_by_out_weights(backward);
  } else {
    result_.rounding += forward_.rounding(chain_);
  }
  if (left.amount > 0) result_.left.push_back(left);
  moved_on();
}

bool PowerIteration::step_forward(std::span<const NodeId> nodes, IterationResult::Left& left) {
  const double threshold = goal_.threshold;
  const double reach = series_.reach(step_ + 1);
  const uint64_t max_edges = context_.work_left();
  bool whole = true;
  forward_.move(chain_, phase(), nodes, *next_, [&](size_t index, const EdgeList& list) {
    const double probability = (*now_)[nodes[index]];
    if (threshold > 0 && list.size > 0 && probability * reach <= threshold * list.size) {
      left.amount += probability;
      left.density = std::max({left.density, probability / list.total(), DBL_MIN});
      return 0.0;
    }
    whole = whole && forward_.effort().edges + ForwardStep::work_of(list) <= max_edges;
    return whole ? probability : 0;
  });
  return whole;
}

bool PowerIteration::step_backward(std::span<const NodeId> nodes, Effort& effort) {
  const auto lists = chain_.predecessors(phase(), nodes, waiting_);
  const uint64_t edges = std::max<uint64_t>(total_size(lists), nodes.size());
  if (effort.edges + edges > context_.work_left()) return false;
  effort += {.pushes = nodes.size(), .edges = edges};
  amounts_.clear();
  for (const NodeId node : nodes) amounts_.push_back((*now_)[node]);
  next_->scatter(lists, amounts_);
  for (const uint32_t index : waiting_) next_->add(nodes[index], (*now_)[nodes[index]]);
  return true;
}

// A step backward divides once for each node that it reached, rather than once for each edge.
void PowerIteration::divide_by_out_weights(const Effort& effort) {
  next_->resume_listing();
  const auto reached = next_->nodes();
  double lightest = 1;
  in_batches(reached.size(), [&](size_t first, size_t count) {
    const auto weights = chain_.out_weights(phase(), reached.subspan(first, count));
    for (size_t index = 0; index < count; ++index) {
      next_->divide(reached[first + index], weights[index]);
    }
    lightest = std::min(lightest, std::ranges::min(weights));
    return true;
  });
  result_.rounding.count(chain_.additions(effort.pushes, effort.edges) + 16);
  result_.rounding.count_underflow(effort.edges, 1 / lightest);
}

void PowerIteration::withhold(std::span<const NodeId> nodes, const Rounding& rounding) {
  now_->erase(nodes);
  reached_ -= nodes.size();
  result_.rounding += rounding;
}

void PowerIteration::moved_on() {
  std::swap(now_, next_);
  ++step_;
  arrive();
}

StepVisitor summing(QueryContext& context, const Series& series, SparseAccumulator& sums) {
  return [&](size_t step, const SparseAccumulator& probabilities, double times) {
    if (series.weight(step) > 0)
      sums.add_scaled(context, probabilities, series.weight(step) * times);
  };
}

}  // namespace biwalk::query
