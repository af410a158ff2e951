#include "plugin/query/ranking/node_filter.h"

#include <array>
#include <cmath>
#include <numeric>

#include "biwalk/error.h"
#include "plugin/query/model/rounding.h"

namespace biwalk::query {
namespace {

// A small graph is always done whole, so that a query that is out of time still gets some results.
bool stops_at(size_t node, const QueryContext& limits) {
  return node >= QueryContext::kRange && node % storage::kPageNodes == 0 && limits.expired();
}

}  // namespace

bool read_degrees(std::span<const std::unique_ptr<storage::Graph>> path, storage::Graph& first,
                  double* degrees, const QueryContext& limits) {
  const NodeId bound = first.shape().id_bound;
  const auto arrivals = first.arrivals(path);
  std::array<NodeId, storage::kPageNodes> ids;
  std::array<double, storage::kPageNodes> weights;
  std::array<EdgeList, storage::kPageNodes> lists;
  for (size_t begin = 0; begin < bound; begin += ids.size()) {
    if (stops_at(begin, limits)) return false;
    const size_t count = std::min(ids.size(), bound - begin);
    std::iota(ids.begin(), ids.end(), static_cast<NodeId>(begin));
    if (arrivals.empty())
      first.predecessors(std::span(ids).first(count), std::span(lists).first(count));
    for (size_t row = 0; row < count; ++row) degrees[begin + row] = lists[row].total();
    for (const auto& graph : arrivals) {
      graph->out_weights(std::span(ids).first(count), std::span(weights).first(count));
      for (size_t row = 0; row < count; ++row) degrees[begin + row] += weights[row];
    }
  }
  return true;
}

DegreeFactors::DegreeFactors(const QueryContext& limits, const Setting& setting, double power) {
  if (power == 0) return;
  const storage::GraphShape shape = setting.path.front()->shape();
  if (!shape.finite) {
    throw Error(ErrorCode::kBadRequest, "`degree_power` needs a graph whose nodes can be listed");
  }
  if (shape.id_bound * sizeof(double) > limits.max_bytes()) {
    throw Error(ErrorCode::kTooLarge, "`degree_power` needs more memory than a query may use");
  }
  const std::span factors(factors_.emplace(shape).data(), shape.id_bound);
  if (!read_degrees(setting.path, *setting.path.front(), factors.data(), limits)) {
    limits.blame_any_limit();
  }
  uint64_t edges = 0;
  for (const auto& graph : setting.path) edges += graph->shape().edge_count;
  const double per_edge = 1 / static_cast<double>(std::max<uint64_t>(edges, 1));
  double mean_weight = 0;
  for (const double degree : factors) mean_weight += degree * per_edge;
  if (mean_weight > 0) unit_ = std::pow(mean_weight, -power);
  double least = INFINITY;
  for (double& degree : factors) least = std::min(least, degree = degree > 0 ? degree : 1);
  largest_ = std::pow(least, -power);
  if (!(largest_ < 1e290 && largest_ > 1e-290)) {
    throw Error(ErrorCode::kBadRequest,
                "a degree to this `degree_power` is beyond what a double holds; lower the power or "
                "bring the weights nearer to 1");
  }
  const auto factor_for = [&](double degree) {
    const double ratio = least / degree;
    // A ratio can underflow where its power does not.
    return ratio >= DBL_MIN
               ? std::pow(ratio, power)
               : static_cast<double>(std::pow(static_cast<long double>(least) / degree, power));
  };
  // Most degrees are small whole numbers, and a power is slow.
  std::array<double, 1024> small{};
  for (size_t node = 0; node < factors.size(); ++node) {
    if (stops_at(node, limits)) limits.blame_any_limit();
    double& factor = factors[node];
    const auto whole = static_cast<size_t>(std::min<double>(factor, small.size() - 1));
    const bool is_small = factor == static_cast<double>(whole);
    factor = is_small && small[whole] > 0 ? small[whole] : factor_for(factor);
    if (is_small) small[whole] = factor;
  }
  const auto types = static_cast<double>(shape.multiplicity * setting.path.size());
  rounding_ = kRounding * (8 + power * (8 + 4 * types));
}

double unit_of_scores(const Measure& measure, double heaviest_target,
                      const DegreeFactors& factors) {
  constexpr double kLeastUnit = 1e-280;  // keeps an accuracy above what underflows
  const double diffusion = measure.weights.empty() ? 1 : std::ranges::max(measure.weights);
  const double unit = diffusion * heaviest_target * factors.unit();
  return unit < 1 ? std::max(unit, kLeastUnit) : 1;
}

Estimate DegreeFactors::times(NodeId node, const Estimate& sum) const {
  if (!factors_) return sum;
  const double factor = of(node);
  return Rounding{rounding_}.widen({sum.value * factor, sum.lower * factor, sum.upper * factor}, 1);
}

NodeLists::NodeLists(const TopQuestion& question) : without(question.without) {
  if (question.candidates) among.emplace(*question.candidates);
}

NodeFilter::NodeFilter(MarkovChain& chain, const TopQuestion& question, const NodeLists& lists,
                       const NodeSet& anchor)
    : lists_(lists) {
  if (question.exclude == Exclude::kNone) return;
  const std::vector<NodeId> anchors = ids_of(anchor);
  std::vector<NodeId> excluded = anchors;
  if (question.exclude == Exclude::kNeighbors) {
    std::vector<uint32_t> waiting;
    in_batches(anchors.size(), [&](size_t first, size_t count) {
      const auto batch = std::span(anchors).subspan(first, count);
      for (const EdgeList& list : question.toward_anchor ? chain.predecessors(0, batch, waiting)
                                                         : chain.successors(0, batch)) {
        excluded.insert(excluded.end(), list.nodes, list.nodes + list.size);
      }
      return true;
    });
  }
  excluded_ = NodeLookup(std::move(excluded));
}

}  // namespace biwalk::query
