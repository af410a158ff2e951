#include "plugin/query/ranking/local_normalizers.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "plugin/query/kernels/pagerank_push.h"
#include "plugin/query/model/problem.h"
#include "plugin/query/plan/method.h"
#include "plugin/query/plan/sources.h"

namespace biwalk::query {
namespace {

// Pushes until it has explored a region that the sources' walks seldom leave. False if too much of
// its weight gets away.
bool explore_region(QueryContext& context, PageRankPush& push, double width, double max_cost) {
  const ResidualTable& table = push.table();
  for (int doublings_left = plan::kRegionDoublings;; --doublings_left) {
    push.advance(std::ldexp(max_cost, -doublings_left), context.work_left());
    double beyond = 0;
    for (uint32_t number = 1; number <= table.nodes().size(); ++number) {
      if (table.has_list(number) == 0) beyond += table.residual(number);
    }
    const plan::RegionMove move =
        plan::next_region_move(push.approximation().residual_mass, beyond, width, doublings_left);
    if (move == plan::RegionMove::kUse) return table.pushed_count() > 0;
    if (move != plan::RegionMove::kPushOn || push.capped()) return false;
  }
}

// A normalizer is the weight of step 0, plus the damping times the mean of the successors'
// normalizers. This applies that to the lists that a push has copied.
//
// Invariant: every interval holds the true normalizer. That of a node without a list stays.
class IntervalIteration {
 public:
  IntervalIteration(const Series& series, const ResidualTable& table)
      : least_(series.weight(0)),
        damping_(series.damping()),
        table_(table),
        intervals_(table.nodes().size() + 1, {least_ * (1 - kRounding), 1}) {
    // The farthest nodes come first, since a normalizer rests on those after it.
    for (auto number = static_cast<uint32_t>(table.nodes().size()); number > 0; --number) {
      if (table.has_list(number) == 0) continue;
      order_.push_back(number);
      edges_ += table.list(number).size;
    }
  }

  uint64_t edges() const { return edges_; }
  Estimate at(NodeId node) const {
    const auto [lower, upper] = intervals_[table_.numbering().find(node)];
    return {(lower + upper) / 2, lower, upper};
  }

  void pass() {
    for (const uint32_t number : order_) {
      const EdgeList list = table_.list(number);
      Interval mean;
      for (size_t edge = 0; edge < list.size; ++edge) {
        const double probability = list.weight(edge) / list.total();
        mean.lower += probability * intervals_[list.nodes[edge]].lower;
        mean.upper += probability * intervals_[list.nodes[edge]].upper;
      }
      const double rounding = kRounding * (list.size + 16.0);
      intervals_[number] = {(least_ + damping_ * mean.lower) * (1 - rounding),
                            (least_ + damping_ * mean.upper) * (1 + rounding)};
    }
  }

 private:
  struct Interval {
    double lower = 0;
    double upper = 0;
  };

  const double least_;
  const double damping_;
  const ResidualTable& table_;
  std::vector<Interval> intervals_;  // by number
  std::vector<uint32_t> order_;
  uint64_t edges_ = 0;
};

}  // namespace

std::vector<Estimate> local_normalizers(QueryContext& context, const Series& series,
                                        std::span<const NodeId> sources, double width,
                                        double max_cost) {
  const NodeSet start = as_source(unweighted(sources));
  PageRankPush push(context, series, start, plan::typical_list(context.shape()));
  if (!explore_region(context, push, width, plan::kRegionShareOfCost * max_cost)) return {};

  IntervalIteration iteration(series, push.table());
  std::vector<Estimate> normalizers(sources.size(), {1, 0, 1});
  const double cost_of_pass = plan::kCostPerRegionEdge *
                              static_cast<double>(iteration.edges() + push.table().pushed_count());
  for (bool gains = true; gains && max_cost >= cost_of_pass && !context.expired();) {
    iteration.pass();
    context.record({.swept = iteration.edges()});
    max_cost -= cost_of_pass;
    gains = false;
    for (size_t index = 0; index < sources.size(); ++index) {
      const Estimate now = iteration.at(sources[index]);
      const Estimate before = std::exchange(normalizers[index], now);
      gains |= before.upper - now.upper + now.lower - before.lower >
               plan::kLeastGainOfPass * width * now.upper;
    }
  }
  return normalizers;
}

}  // namespace biwalk::query
