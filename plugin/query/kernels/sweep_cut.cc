#include "plugin/query/kernels/sweep_cut.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "biwalk/error.h"
#include "plugin/query/kernels/sort_by_value.h"
#include "storage/cache/prefetch.h"

namespace biwalk::query {

std::vector<double> degrees_of(MarkovChain& chain, std::span<const NodeId> nodes) {
  std::vector<double> degrees(nodes.size());
  in_batches(nodes.size(), [&](size_t first, size_t count) {
    chain.graph(0).out_weights(nodes.subspan(first, count),
                               std::span(degrees).subspan(first, count));
    return true;
  });
  return degrees;
}

// Counts no more of the graph than it takes to tell.
bool SweepCut::at_most_half(long double volume) {
  const long double needed = 2 * volume * (1 - 1e-13L);  // rounding must not rule out an even split
  const NodeId bound = context_.shape().id_bound;
  while (counted_volume_ < needed) {
    if (counted_ == bound || (counted_ > 0 && context_.expired())) return false;
    std::vector<NodeId> page(std::min<NodeId>(storage::kPageNodes, bound - counted_));
    std::iota(page.begin(), page.end(), counted_);
    for (const double degree : degrees_of(context_.chain(), page)) counted_volume_ += degree;
    counted_ += static_cast<NodeId>(page.size());
  }
  return true;
}

void SweepCut::require(const NodeSet& seeds) {
  const std::vector<double> degrees = degrees_of(context_.chain(), ids_of(seeds));
  const bool all_allowed = seeds.size() <= max_size_ &&
                           at_most_half(std::accumulate(degrees.begin(), degrees.end(), 0.0L));
  required_ =
      NodeLookup(all_allowed ? seeds : NodeSet{std::ranges::max(seeds, {}, &WeightedNode::weight)});
}

double SweepCut::order(NodeSet nodes) {
  std::erase_if(nodes, [&](const WeightedNode& one) { return required_.contains(one.node); });
  sort_by_value(nodes);
  const size_t required = required_.nodes().size();
  order_.assign(required_.nodes().begin(), required_.nodes().end());
  for (const WeightedNode& one :
       std::span(nodes).first(std::min(nodes.size(), max_size_ - required))) {
    order_.push_back(one.node);
  }
  long double volume = 0;
  size_t allowed = 0;
  in_batches(order_.size(), [&](size_t first, size_t count) {
    for (const double degree : degrees_of(context_.chain(), {&order_[first], count})) {
      volume += degree;
      if (!at_most_half(volume)) return false;
      ++allowed;
    }
    return true;
  });
  order_.resize(allowed);
  // Where not even the seeds are allowed, no density matters.
  if (allowed < required) return 1;
  return allowed - required < nodes.size() ? nodes[allowed - required].weight : 0;
}

void SweepCut::clear_members(std::span<const NodeId> nodes) {
  for (const NodeId node : nodes) members_[node / 64] = 0;
}

double SweepCut::weight_to(const EdgeList& list, bool members) const {
  if (!list.weighted) {
    return static_cast<double>(std::count_if(list.nodes, list.nodes + list.size, [&](NodeId node) {
      return is_member(node) == members;
    }));
  }
  double weight = 0;
  for (size_t edge = 0; edge < list.size; ++edge) {
    weight += list.weight(edge) * (is_member(list.nodes[edge]) == members ? 1 : 0);
  }
  return weight;
}

bool SweepCut::scan(uint64_t max_edges) {
  long double volume = 0;
  long double cut = 0;
  size_t best_size = 0;
  const bool whole = in_batches(order_.size(), [&](size_t first, size_t count) {
    if (first > 0 && context_.expired()) return false;
    const auto nodes = std::span(order_).subspan(first, count);
    const auto lists = context_.chain().successors(0, nodes);
    for (size_t index = 0; index < count; ++index) {
      const EdgeList& list = lists[index];
      storage::prefetch_for(lists, index);
      if (list.size > std::min(max_edges, context_.work_left())) return false;
      max_edges -= list.size;
      context_.record({.edges = list.size});
      // An edge to a member leaves the cut, and a self-loop never joins it.
      double loops = 0;
      for (size_t edge = 0; edge < list.size; ++edge) {
        if (list.nodes[edge] == nodes[index]) [[unlikely]]
          loops += list.weight(edge);
      }
      cut += list.total() - 2.0L * weight_to(list, true) - loops;
      add_member(nodes[index]);
      volume += list.total();
      // Rounding must not make a longer prefix better than its equal.
      if (const long double conductance = volume > 0 ? cut / volume : 1;
          first + index + 1 >= required_.nodes().size() &&
          conductance < conductance_ * (1 - 1e-12L) && !unbeatable()) {
        conductance_ = conductance;
        best_size = first + index + 1;
      }
    }
    return !unbeatable();
  });
  clear_members(order_);
  if (best_size > 0) best_.assign(order_.data(), order_.data() + best_size);
  return whole || unbeatable();
}

// The running cut is a difference, in which a light edge can be lost. This one is a sum.
Cluster SweepCut::best() {
  for (const NodeId node : best_) add_member(node);
  long double volume = 0;
  long double cut = 0;
  in_batches(best_.size(), [&](size_t first, size_t count) {
    for (const EdgeList& list :
         context_.chain().successors(0, std::span(best_).subspan(first, count))) {
      cut += weight_to(list, false);
      volume += list.total();
    }
    return true;
  });
  clear_members(best_);
  if (std::isinf(static_cast<double>(volume))) {
    throw Error(ErrorCode::kBadRequest,
                "the community's volume passes 1.8e308; scale down the weights of the edges");
  }
  cut = std::min(cut, volume);
  return {best_,
          static_cast<double>(cut),
          static_cast<double>(volume),
          volume > 0 ? static_cast<double>(cut / volume) : 1,
          {}};
}

}  // namespace biwalk::query
