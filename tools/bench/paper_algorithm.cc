#include "tools/bench/paper_algorithm.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "plugin/query/runtime/layered_sparse_vector.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::bench {

PaperAlgorithm::PaperAlgorithm(const Workload& workload) {
  const query::Setting setting = workload.setting({}, {});
  query::MarkovChain chain(setting.path, false);
  shape_ = chain.shape();
  const NodeId bound = shape_.id_bound;
  std::vector<double> totals(bound);
  for (NodeId node = 0; node < bound; ++node) {
    const auto list = chain.successors(0, {&node, 1}).front();
    weighted_ = weighted_ || list.weighted;
    for (size_t index = 0; index < list.size; ++index) {
      totals[node] += list.weight(index);
      forward_.nodes.push_back(list.nodes[index]);
      forward_.chances.push_back(static_cast<float>(totals[node] / list.total()));
    }
    forward_.starts.push_back(forward_.nodes.size());
  }
  std::vector<uint32_t> waiting;
  for (NodeId node = 0; node < bound; ++node) {
    const auto list = chain.predecessors(0, {&node, 1}, waiting).front();
    for (size_t index = 0; index < list.size; ++index) {
      backward_.nodes.push_back(list.nodes[index]);
      backward_.chances.push_back(
          static_cast<float>(list.weight(index) / totals[list.nodes[index]]));
    }
    backward_.starts.push_back(backward_.nodes.size());
  }
}

NodeId PaperAlgorithm::step(NodeId node) {
  if (node == kLost) return kLost;
  const size_t first = forward_.starts[node];
  const auto degree = static_cast<uint32_t>(forward_.starts[node + 1] - first);
  if (degree == 0) return kLost;
  if (!weighted_) return forward_.nodes[first + random_.below(degree).index];
  const float* chances = &forward_.chances[first];
  const float* taken = std::upper_bound(chances, chances + degree - 1, random_.unit());
  return forward_.nodes[first + static_cast<size_t>(taken - chances)];
}

double PaperAlgorithm::estimate(const query::Series& series, NodeId source, NodeId target,
                                double delta) {
  constexpr double kConstant = 7;
  const size_t longest = series.length();
  const double threshold = std::sqrt(delta / kConstant);
  const query::Borrowed<query::LayeredSparseVector> residuals(shape_);
  residuals->open({});
  residuals->add(target, 1);
  double settled = 0;
  size_t first = 0;
  for (uint32_t level = 0; level < longest; ++level) {
    const size_t end = residuals->size();
    residuals->open({.level = level + 1});
    for (size_t place = std::exchange(first, end); place < end; ++place) {
      if (residuals->entries()[place].value <= threshold) continue;
      const double residual = std::exchange(residuals->entries()[place].value, 0);
      const NodeId node = residuals->nodes()[place];
      if (node == source) settled += series.weight(level) * residual;
      for (size_t edge = backward_.starts[node]; edge < backward_.starts[node + 1]; ++edge) {
        residuals->add(backward_.nodes[edge], residual * backward_.chances[edge]);
      }
    }
  }

  const auto walks = static_cast<uint64_t>(
      std::ceil(kConstant * static_cast<double>(longest) * threshold / delta));
  std::vector<NodeId> walk(longest + 1, source);
  double scored = 0;
  for (uint64_t done = 0; done < walks; ++done) {
    for (size_t time = 1; time <= longest; ++time) walk[time] = step(walk[time - 1]);
    for (uint32_t length = 0; length <= longest; ++length) {
      const uint32_t time = random_.below(length + 1).index;
      if (walk[time] == kLost) continue;
      residuals->follow(residuals->mark(walk[time]), [&](const auto& layer, double residual) {
        if (layer.level == length - time) scored += series.weight(length) * (length + 1) * residual;
      });
    }
  }
  return settled + scored / static_cast<double>(walks);
}

}  // namespace biwalk::bench
