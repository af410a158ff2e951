#include "plugin/query/ranking/degree_factors.h"

#include <array>
#include <cmath>
#include <numeric>

#include "biwalk/error.h"
#include "plugin/query/model/rounding.h"
#include "plugin/query/plan/method.h"

namespace biwalk::query {
namespace {

using storage::kPageNodes;

// A small graph is always done whole, so that a query that is out of time still gets some results.
bool stops_at(size_t node, const QueryContext& limits) {
  return node >= QueryContext::kRange && node % kPageNodes == 0 && limits.expired();
}

}  // namespace

void Degrees::read(std::span<const NodeId> nodes, double* degrees) const {
  std::fill_n(degrees, nodes.size(), 0);
  const std::lock_guard lock(mutex_);
  std::array<double, kPageNodes> weights;
  const auto add = [&](size_t first, size_t count) {
    for (const auto& graph : arrivals_) {
      graph->out_weights(nodes.subspan(first, count), std::span(weights).first(count));
      for (size_t row = 0; row < count; ++row) degrees[first + row] += weights[row];
    }
    return true;
  };
  in_batches(nodes.size(), add, kPageNodes);
}

bool Degrees::read_all(double* degrees, const QueryContext& limits) const {
  std::array<NodeId, kPageNodes> ids;
  const auto read_page = [&](size_t first, size_t count) {
    if (stops_at(first, limits)) return false;
    std::iota(ids.begin(), ids.end(), static_cast<NodeId>(first));
    read(std::span(ids).first(count), degrees + first);
    return true;
  };
  return in_batches(limits.shape().id_bound, read_page, kPageNodes);
}

DegreeFactors::DegreeFactors(const QueryContext& limits, const Setting& setting, double power) {
  if (power == 0) return;
  begin(setting, power);
  make_table(limits, setting);
}

DegreeFactors::DegreeFactors(QueryContext& context, const Setting& setting,
                             const TopQuestion& question, std::span<const NodeSet> anchors) {
  if (question.degree_power == 0) return;
  begin(setting, question.degree_power);
  if (!try_lookups(context, setting, question.toward_anchor, anchors)) make_table(context, setting);
}

void DegreeFactors::begin(const Setting& setting, double power) {
  constexpr size_t kWholeDegrees = 1024;
  const storage::GraphShape shape = setting.path.front()->shape();
  if (!shape.finite) {
    throw Error(ErrorCode::kBadRequest, "`degree_power` needs a graph whose nodes can be listed");
  }
  power_ = power;
  degrees_.emplace(setting.path);
  of_whole_degrees_ = std::vector<std::atomic<double>>(kWholeDegrees);
  const auto types = static_cast<double>(shape.multiplicity * setting.path.size());
  rounding_ = kRounding * (8 + power * (8 + 4 * types));
}

// The graph bounds every degree above 0. A node without one can score only if it is among the
// anchors, or is a source in a directed graph.
bool DegreeFactors::try_lookups(QueryContext& context, const Setting& setting, bool toward,
                                std::span<const NodeSet> anchors) {
  const storage::GraphShape& shape = context.shape();
  if (plan::tabulates_degrees(shape, anchors)) return false;
  double least = toward && !shape.symmetric ? std::min(shape.least_total, 1.0) : shape.least_total;
  double weight = 0;
  double edges = 0;
  std::vector<double> degrees;
  for (const NodeSet& anchor : anchors) {
    const std::vector<NodeId> members = ids_of(anchor);
    degrees.resize(members.size());
    degrees_->read(members, degrees.data());
    if (std::ranges::min(degrees) == 0) least = std::min(least, 1.0);
    const EdgeList list = context.chain().successors(0, std::span(members).first(1)).front();
    weight += list.total();
    edges += list.size;
  }
  const double typical_weight = edges > 0 ? weight / edges : least;
  unit_ = std::pow(typical_weight, -power_);
  return plan::bound_on_degrees_serves(setting.measure, typical_weight / least) &&
         set_least_degree(least);
}

void DegreeFactors::make_table(const QueryContext& limits, const Setting& setting) {
  const storage::GraphShape& shape = limits.shape();
  if (!limits.plan_input().fits(sizeof(double))) {
    throw Error(ErrorCode::kTooLarge, "`degree_power` needs more memory than a query may use");
  }
  const std::span factors(table_.emplace(shape).data(), shape.id_bound);
  if (!degrees_->read_all(factors.data(), limits)) limits.blame_any_limit();

  uint64_t edges = 0;
  for (const auto& graph : setting.path) edges += graph->shape().edge_count;
  const double per_edge = 1 / static_cast<double>(std::max<uint64_t>(edges, 1));
  double mean_weight = 0;
  double least = INFINITY;
  for (const double degree : factors) {
    mean_weight += degree * per_edge;
    least = std::min(least, degree > 0 ? degree : 1);
  }
  unit_ = mean_weight > 0 ? std::pow(mean_weight, -power_) : 1;
  if (!set_least_degree(least)) {
    throw Error(ErrorCode::kBadRequest,
                "a degree to this `degree_power` is beyond what a double holds; lower the power or "
                "bring the weights nearer to 1");
  }
  for (size_t node = 0; node < factors.size(); ++node) {
    if (stops_at(node, limits)) limits.blame_any_limit();
    factors[node] = factor_for(factors[node]);
  }
}

bool DegreeFactors::set_least_degree(double least) {
  least_ = least;
  largest_ = std::pow(least, -power_);
  return largest_ > kUnderflowing && largest_ < 1 / kUnderflowing;
}

double DegreeFactors::factor_for(double degree) const {
  degree = std::max(degree > 0 ? degree : 1, least_);
  const auto whole =
      static_cast<size_t>(std::min(degree, static_cast<double>(of_whole_degrees_.size() - 1)));
  std::atomic<double>* const kept =
      degree == static_cast<double>(whole) ? &of_whole_degrees_[whole] : nullptr;
  if (const double factor = kept != nullptr ? kept->load(std::memory_order_relaxed) : 0;
      factor > 0) {
    return factor;
  }
  // A ratio can underflow where its power does not.
  const double ratio = least_ / degree;
  const double factor =
      ratio >= DBL_MIN
          ? std::pow(ratio, power_)
          : static_cast<double>(std::pow(static_cast<long double>(least_) / degree, power_));
  if (kept != nullptr) kept->store(factor, std::memory_order_relaxed);
  return factor;
}

double DegreeFactors::looked_up(NodeId node) const {
  double degree = 0;
  degrees_->read({&node, 1}, &degree);
  return factor_for(degree);
}

void DegreeFactors::apply(std::span<WeightedNode> nodes) const {
  if (table_) {
    for (WeightedNode& one : nodes) one.weight *= table_->data()[one.node];
  } else if (degrees_) {
    std::vector<double> degrees(nodes.size());
    degrees_->read(ids_of(nodes), degrees.data());
    for (size_t place = 0; place < nodes.size(); ++place) {
      nodes[place].weight *= factor_for(degrees[place]);
    }
  }
}

Estimate DegreeFactors::times(NodeId node, const Estimate& sum) const {
  if (!degrees_) return sum;
  const double factor = of(node);
  return Rounding{rounding_}.widen({sum.value * factor, sum.lower * factor, sum.upper * factor}, 1);
}

double unit_of_scores(const Measure& measure, double heaviest_target,
                      const DegreeFactors& factors) {
  constexpr double kLeastUnit = 1e-280;  // keeps an accuracy above what underflows
  const double diffusion = measure.weights.empty() ? 1 : std::ranges::max(measure.weights);
  const double unit = diffusion * heaviest_target * factors.unit();
  return unit < 1 ? std::max(unit, kLeastUnit) : 1;
}

}  // namespace biwalk::query
