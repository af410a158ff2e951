#include "tools/bench/paper_algorithm.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "plugin/query/model/chain.h"

namespace biwalk::bench {

PaperAlgorithm::PaperAlgorithm(const Workload& workload) {
  const query::Setting setting = workload.setting({}, {});
  query::Chain chain(setting.path, false);
  const NodeId bound = chain.shape().id_bound;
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
  std::vector<std::unordered_map<NodeId, double>> residuals(longest + 1);
  residuals[0][target] = 1;
  double settled = 0;
  for (size_t level = 0; level < longest; ++level) {
    for (auto& [node, residual] : residuals[level]) {
      if (residual <= threshold) continue;
      if (node == source) settled += series.weight(level) * residual;
      for (size_t edge = backward_.starts[node]; edge < backward_.starts[node + 1]; ++edge) {
        residuals[level + 1][backward_.nodes[edge]] += residual * backward_.chances[edge];
      }
      residual = 0;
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
      const auto& level = residuals[length - time];
      if (const auto found = level.find(walk[time]); found != level.end()) {
        scored += series.weight(length) * (length + 1) * found->second;
      }
    }
  }
  return settled + scored / static_cast<double>(walks);
}

}  // namespace biwalk::bench
