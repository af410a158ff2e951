#include "plugin/query/ranking/local_divisors.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "plugin/query/model/problem.h"
#include "plugin/query/ranking/forward_push.h"

namespace biwalk::query {
namespace {

constexpr double kCostPerEdgePassed = 0.2;  // in the copy, which has no marks to look up
constexpr double kBytesPerUnitOfCost = 64;

// The nodes that a push from the sources moves on, or none if too much of its weight gets away.
std::vector<NodeId> nodes_around(QueryContext& context, const Series& series,
                                 std::span<const NodeId> sources, double width, double max_cost) {
  const NodeSet start = as_source(unweighted(sources));
  ForwardPush push(context, series, start);
  for (int doublings_left = 6;; --doublings_left) {
    push.advance(std::ldexp(max_cost, -doublings_left), context.work_left());
    const double unknown = push.approximation().unknown;
    auto [nodes, beyond] = push.pushed();
    // Weight that only goes round among these nodes is left to the iteration, which is quicker.
    if (unknown < 0.4 && beyond < width * (1 - unknown)) return std::move(nodes);
    if (push.capped() || (doublings_left <= 2 && unknown > 0.5)) return {};
    if (doublings_left == 0) return unknown < 0.3 ? std::move(nodes) : std::vector<NodeId>();
  }
}

// A divisor is the weight of step 0, plus the damping times the mean of the successors' divisors.
// This applies that to a copy of some nodes' lists.
//
// Invariant: every interval holds the true divisor, as does that of the nodes outside, which stays.
class IntervalIteration {
 public:
  IntervalIteration(QueryContext& context, const Series& series, std::span<const NodeId> nodes)
      : least_(series.weight(0)),
        damping_(series.damping()),
        places_(context.shape()),
        intervals_(nodes.size() + 1, {least_ * (1 - kRounding), 1}) {
    places_->open({});
    for (const NodeId node : nodes) places_->add(node, 0);
    in_batches(nodes.size(), [&](size_t first, size_t count) {
      for (const EdgeList& list : context.chain().successors(0, nodes.subspan(first, count)))
        copy(list);
      return !context.expired();
    });
    context.record({.pushes = starts_.size() - 1, .edges = edges()});
  }

  uint64_t edges() const { return heads_.size(); }
  uint32_t place(NodeId node) const {
    const uint32_t mark = places_->mark(node);
    return static_cast<uint32_t>(places_->leads_to_entry(mark) ? places_->place(mark)
                                                               : places_->size());
  }
  Estimate at(uint32_t place) const {
    const auto [lower, upper] = intervals_[place];
    return {(lower + upper) / 2, lower, upper};
  }

  // The farthest nodes come first, since a divisor rests on those after it.
  void pass() {
    const double rounding = kRounding * (longest_ + 16.0);
    for (size_t tail = starts_.size() - 1; tail-- > 0;) {
      Interval mean;
      for (size_t edge = starts_[tail]; edge < starts_[tail + 1]; ++edge) {
        mean.lower += chances_[edge] * intervals_[heads_[edge]].lower;
        mean.upper += chances_[edge] * intervals_[heads_[edge]].upper;
      }
      intervals_[tail] = {(least_ + damping_ * mean.lower) * (1 - rounding),
                          (least_ + damping_ * mean.upper) * (1 + rounding)};
    }
  }

 private:
  struct Interval {
    double lower = 0;
    double upper = 0;
  };

  void copy(const EdgeList& list) {
    for (size_t edge = 0; edge < list.size; ++edge) {
      heads_.push_back(place(list.nodes[edge]));
      chances_.push_back(list.weight(edge) / list.total());
    }
    starts_.push_back(heads_.size());
    longest_ = std::max(longest_, list.size);
  }

  const double least_;
  const double damping_;
  const Borrowed<LayeredSparseVector> places_;
  std::vector<Interval> intervals_;  // by place; the last is that of every node outside
  std::vector<size_t> starts_ = {0};
  std::vector<uint32_t> heads_;
  std::vector<double> chances_;
  uint32_t longest_ = 0;
};

}  // namespace

std::vector<Estimate> local_divisors(QueryContext& context, const Series& series,
                                     std::span<const NodeId> sources, double width,
                                     double max_cost) {
  if (!series.memoryless() || context.period() > 1) return {};
  // As it may fail, it takes under half of the work that is left.
  max_cost = std::min({max_cost, static_cast<double>(context.work_left()) / 16,
                       static_cast<double>(context.max_bytes()) / kBytesPerUnitOfCost});
  const auto nodes = nodes_around(context, series, sources, width, 0.6 * max_cost);
  if (nodes.empty()) return {};

  IntervalIteration iteration(context, series, nodes);
  std::vector<uint32_t> places;
  places.reserve(sources.size());
  for (const NodeId source : sources) places.push_back(iteration.place(source));
  std::vector<Estimate> divisors(sources.size(), {1, 0, 1});
  const double cost_of_pass =
      kCostPerEdgePassed * static_cast<double>(iteration.edges() + nodes.size());
  for (bool gains = true; gains && max_cost >= cost_of_pass && !context.expired();) {
    iteration.pass();
    context.record({.swept = iteration.edges()});
    max_cost -= cost_of_pass;
    gains = false;
    for (size_t index = 0; index < places.size(); ++index) {
      const Estimate now = iteration.at(places[index]);
      const Estimate before = std::exchange(divisors[index], now);
      gains |= before.upper - now.upper + now.lower - before.lower > width / 10 * now.upper;
    }
  }
  return divisors;
}

}  // namespace biwalk::query
