#include "plugin/query/ranking/local_normalizers.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "plugin/query/kernels/pagerank_push.h"
#include "plugin/query/model/problem.h"
#include "plugin/query/plan/method.h"
#include "plugin/query/plan/sources.h"
#include "plugin/query/runtime/layered_sparse_vector.h"

namespace biwalk::query {
namespace {

// The nodes that a push from the sources moves on, or none if too much of its weight gets away.
std::vector<NodeId> nodes_around(QueryContext& context, const Series& series,
                                 std::span<const NodeId> sources, double width, double max_cost) {
  const NodeSet start = as_source(unweighted(sources));
  PageRankPush push(context, series, start, plan::typical_list(context.shape()));
  for (int doublings_left = plan::kRegionDoublings;; --doublings_left) {
    push.advance(std::ldexp(max_cost, -doublings_left), context.work_left());
    std::vector<NodeId> nodes;
    double beyond = 0;
    const ResidualTable& table = push.table();
    for (uint32_t number = 1; number <= table.nodes().size(); ++number) {
      if (table.pushed(number) > 0) {
        nodes.push_back(table.numbering().node(number));
      } else {
        beyond += table.residual(number);
      }
    }
    const plan::RegionMove move =
        plan::next_region_move(push.approximation().residual_mass, beyond, width, doublings_left);
    if (move == plan::RegionMove::kUse) return nodes;
    if (move != plan::RegionMove::kPushOn || push.capped()) return {};
  }
}

// A normalizer is the weight of step 0, plus the damping times the mean of the successors'
// normalizers. This applies that to a copy of some nodes' lists.
//
// Invariant: every interval holds the true normalizer, as does that of the nodes outside, which
// stays.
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

  // The farthest nodes come first, since a normalizer rests on those after it.
  void pass() {
    const double rounding = kRounding * (longest_ + 16.0);
    for (size_t tail = starts_.size() - 1; tail-- > 0;) {
      Interval mean;
      for (size_t edge = starts_[tail]; edge < starts_[tail + 1]; ++edge) {
        mean.lower += probabilities_[edge] * intervals_[heads_[edge]].lower;
        mean.upper += probabilities_[edge] * intervals_[heads_[edge]].upper;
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
      probabilities_.push_back(list.weight(edge) / list.total());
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
  std::vector<double> probabilities_;
  uint32_t longest_ = 0;
};

}  // namespace

std::vector<Estimate> local_normalizers(QueryContext& context, const Series& series,
                                        std::span<const NodeId> sources, double width,
                                        double max_cost) {
  const auto nodes =
      nodes_around(context, series, sources, width, plan::kRegionShareOfCost * max_cost);
  if (nodes.empty()) return {};

  IntervalIteration iteration(context, series, nodes);
  std::vector<uint32_t> places;
  places.reserve(sources.size());
  for (const NodeId source : sources) places.push_back(iteration.place(source));
  std::vector<Estimate> normalizers(sources.size(), {1, 0, 1});
  const double cost_of_pass =
      plan::kCostPerRegionEdge * static_cast<double>(iteration.edges() + nodes.size());
  for (bool gains = true; gains && max_cost >= cost_of_pass && !context.expired();) {
    iteration.pass();
    context.record({.swept = iteration.edges()});
    max_cost -= cost_of_pass;
    gains = false;
    for (size_t index = 0; index < places.size(); ++index) {
      const Estimate now = iteration.at(places[index]);
      const Estimate before = std::exchange(normalizers[index], now);
      gains |= before.upper - now.upper + now.lower - before.lower >
               plan::kLeastGainOfPass * width * now.upper;
    }
  }
  return normalizers;
}

}  // namespace biwalk::query
