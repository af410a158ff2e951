#include "plugin/query/kernels/component.h"

#include <algorithm>
#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/strong_components.hpp>
#include <cmath>
#include <numeric>

#include "biwalk/error.h"
#include "plugin/query/model/problem.h"

namespace biwalk::query {
namespace {

constexpr size_t kMostToEliminate = 800;
// How many edges of a step take as long as one operation of the elimination.
constexpr double kWorkPerElimination = 0.1;
constexpr uint32_t kOutside = UINT32_MAX;

template <class Visit>
void for_each_list(MarkovChain& chain, std::span<const NodeId> nodes, const Visit& visit) {
  in_batches(nodes.size(), [&](size_t first, size_t count) {
    const auto lists = chain.successors(0, nodes.subspan(first, count));
    for (size_t index = 0; index < count; ++index) visit(nodes[first + index], lists[index]);
    return true;
  });
}

// A lone node counts only if it has a self-loop.
std::vector<NodeId> largest_component(MarkovChain& chain) {
  const NodeId bound = chain.shape().id_bound;
  std::vector<std::pair<NodeId, NodeId>> edges;
  for_each_list(chain, chain.all_nodes(), [&](NodeId node, const EdgeList& list) {
    for (const NodeId head : std::span(list.nodes, list.size)) edges.emplace_back(node, head);
  });
  const boost::compressed_sparse_row_graph<boost::directedS, boost::no_property, boost::no_property,
                                           boost::no_property, NodeId, size_t>
      graph(boost::edges_are_sorted, edges.begin(), edges.end(), bound);
  std::vector<uint32_t> labels(bound);
  std::vector<uint32_t> sizes(boost::strong_components(
      graph, boost::make_iterator_property_map(labels.begin(), get(boost::vertex_index, graph))));
  for (const uint32_t label : labels) ++sizes[label];
  std::optional<uint32_t> largest;
  for (const auto& [tail, head] : edges) {
    const uint32_t label = labels[tail];
    if (label == labels[head] && (!largest || sizes[label] > sizes[*largest])) largest = label;
  }
  std::vector<NodeId> nodes;
  for (NodeId node = 0; node < bound; ++node) {
    if (labels[node] == largest) nodes.push_back(node);
  }
  return nodes;
}

void normalise(std::vector<double>& probabilities) {
  const auto total =
      static_cast<double>(std::accumulate(probabilities.begin(), probabilities.end(), 0.0L));
  for (double& probability : probabilities) probability /= total;
}

}  // namespace

Component::Component(QueryContext& context) {
  const storage::GraphShape& shape = context.shape();
  if (shape.edge_count * 24 + shape.id_bound * uint64_t{96} > context.max_bytes()) {
    throw Error(ErrorCode::kTooLarge,
                "conductance of a directed graph needs it in memory, and this one passes a query's "
                "limit; use `direction`: `both`");
  }
  nodes_ = largest_component(context.chain());
  if (nodes_.empty()) {
    throw Error(ErrorCode::kBadRequest,
                "conductance needs a cycle to walk on, and the selected edges have none; use "
                "`direction`: `both`");
  }
  std::vector<uint32_t> places(shape.id_bound, kOutside);
  for (uint32_t index = 0; index < nodes_.size(); ++index) places[nodes_[index]] = index;
  std::vector<uint32_t> in_degrees(size());
  uint32_t longest = 0;
  starts_.push_back(0);
  for_each_list(context.chain(), nodes_, [&](NodeId, const EdgeList& list) {
    longest = std::max(longest, list.size);
    long double total = 0;
    for (size_t index = 0; index < list.size; ++index) {
      const uint32_t head = places[list.nodes[index]];
      if (head == kOutside) continue;
      heads_.push_back(head);
      probabilities_.push_back(list.weight(index));
      total += list.weight(index);
      ++in_degrees[head];
    }
    for (double& probability : std::span(probabilities_).subspan(starts_.back())) {
      probability /= static_cast<double>(total);
    }
    starts_.push_back(heads_.size());
  });
  step_rounding_ = kRounding * (std::ranges::max(in_degrees) + longest / 1024.0 + 8);
}

std::optional<size_t> Component::find(NodeId node) const {
  const auto found = std::ranges::lower_bound(nodes_, node);
  if (found == nodes_.end() || *found != node) return std::nullopt;
  return found - nodes_.begin();
}

bool Component::step(QueryContext& context, std::span<const double> before,
                     std::span<double> after) const {
  if (context.expired() || context.work_left() < heads_.size()) return false;
  std::ranges::fill(after, 0);
  Effort effort;
  for (size_t tail = 0; tail < size(); ++tail) {
    if (before[tail] == 0) continue;
    effort += {.pushes = 1, .edges = starts_[tail + 1] - starts_[tail]};
    for (size_t edge = starts_[tail]; edge < starts_[tail + 1]; ++edge) {
      after[heads_[edge]] += before[tail] * probabilities_[edge];
    }
  }
  context.record(effort);
  return true;
}

Component::Stationary Component::stationary(QueryContext& context, double epsilon) const {
  Stationary result = size() <= kMostToEliminate ? eliminate(context) : iterate(context, epsilon);
  // Probabilities that underflow or overflow prove nothing.
  for (double& probability : result.probabilities) {
    if (probability >= kUnderflowing) continue;
    probability = kUnderflowing;
    result.error = INFINITY;
  }
  return result;
}

// The elimination of Grassmann, Taksar and Heyman. It never subtracts, so every probability has a
// small relative error however slowly the chain mixes.
Component::Stationary Component::eliminate(const QueryContext& context) const {
  const size_t count = size();
  std::vector<double> matrix(count * count);
  const auto row = [&](size_t index) { return &matrix[index * count]; };
  for (size_t tail = 0; tail < count; ++tail) {
    for (size_t edge = starts_[tail]; edge < starts_[tail + 1]; ++edge) {
      row(tail)[heads_[edge]] += probabilities_[edge];
    }
  }
  double least_leaving = 1;
  for (size_t last = count - 1; last > 0; --last) {
    if (count > kMostToEliminate && context.expired()) return {std::vector(count, 1.0), INFINITY};
    const double leaving = std::accumulate(row(last), row(last) + last, 0.0);
    least_leaving = std::min(least_leaving, leaving);
    for (size_t tail = 0; tail < last; ++tail) {
      const double visits = row(tail)[last] /= leaving;
      if (visits == 0) continue;
      for (size_t head = 0; head < last; ++head) row(tail)[head] += visits * row(last)[head];
    }
  }
  std::vector<double> probabilities(count);
  probabilities[0] = 1;
  for (size_t head = 1; head < count; ++head) {
    for (size_t tail = 0; tail < head; ++tail)
      probabilities[head] += probabilities[tail] * row(tail)[head];
  }
  normalise(probabilities);
  // A flow this faint may be made of terms that underflowed.
  if (!(std::ranges::min(probabilities) * least_leaving >= kUnderflowing))
    return {probabilities, INFINITY};
  return {probabilities, 2 * kRounding * std::pow(static_cast<double>(count + 4), 3)};
}

Component::Stationary Component::iterate(QueryContext& context, double epsilon) const {
  Stationary result{std::vector(size(), 1 / static_cast<double>(size())), INFINITY};
  std::vector<double> probabilities = result.probabilities;
  std::vector<double> after(size());
  for (size_t steps = 32;; steps *= 2) {
    for (size_t done = 0; done < steps; ++done) {
      if (!step(context, probabilities, after)) return result;
      // A little laziness keeps a periodic chain from going round for ever.
      for (size_t index = 0; index < size(); ++index) {
        probabilities[index] = 0.2 * probabilities[index] + 0.8 * after[index];
      }
    }
    normalise(probabilities);
    const double error = certify(context, probabilities, steps);
    const bool improving = error < result.error / 2;
    if (error <= result.error) result = {probabilities, error};
    const bool cheap = steps * heads_.size() < 20'000'000;
    if (result.error <= epsilon / 8 && (result.error <= 1e-10 || !improving || !cheap))
      return result;
    // Iteration may never get there, as across a very light edge. Elimination always does.
    const auto nodes = static_cast<double>(size());
    const double eliminating = nodes * nodes * nodes / 3;
    if (kWorkPerElimination * eliminating > static_cast<double>(steps * heads_.size())) continue;
    if (nodes * nodes * sizeof(double) > static_cast<double>(context.max_bytes())) {
      context.note_memory_limit();
      return result;
    }
    if (eliminating > static_cast<double>(context.work_left())) continue;
    context.record({.swept = static_cast<uint64_t>(eliminating)});
    Stationary eliminated = eliminate(context);
    return eliminated.error < result.error ? eliminated : result;
  }
}

// Let x be the probabilities, z their largest node and Q the chain killed at z. If |x - xP| <= r x
// at every node, x differs from a multiple of the truth by at most r x (I - Q)^-1, which is r h x
// with h bounded here from the first `steps` terms of the series.
double Component::certify(QueryContext& context, std::span<const double> probabilities,
                          size_t steps) const {
  std::vector<double> now(probabilities.begin(), probabilities.end());
  std::vector<double> after(size());
  if (std::ranges::min(now) <= 0 || !step(context, now, after)) return INFINITY;
  double residual = 0;
  for (size_t index = 0; index < size(); ++index) {
    residual = std::max(residual, std::abs(after[index] / probabilities[index] - 1));
  }
  residual += 2 * step_rounding_;
  if (residual > 1e-3) return INFINITY;

  const auto anchor =
      static_cast<size_t>(std::ranges::max_element(probabilities) - probabilities.begin());
  now[anchor] = 0;
  double sum = 0;
  double largest = 1;
  for (size_t done = 1; done <= steps; ++done) {
    sum += largest;
    if (!step(context, now, after)) return INFINITY;
    now.swap(after);
    now[anchor] = 0;
    largest = 0;
    for (size_t index = 0; index < size(); ++index) {
      largest = std::max(largest, now[index] / probabilities[index]);
    }
    largest *= 1 + step_rounding_ * static_cast<double>(done);
  }
  const double off = largest < 1 ? residual * sum / (1 - largest) : INFINITY;
  return off < 1 ? 2 * off / (1 - off) + 8 * kRounding : INFINITY;
}

}  // namespace biwalk::query
