// What `degree_power` multiplies scores by.
#pragma once

#include <mutex>
#include <optional>

#include "plugin/query/runtime/dense_vector.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

// The weight of the edges by which a walk along a path can arrive at a node. Any thread may read.
class Degrees {
 public:
  explicit Degrees(std::span<const std::unique_ptr<storage::Graph>> path)
      : arrivals_(path.front()->arrivals(path)) {}

  void read(std::span<const NodeId> nodes, double* degrees) const;
  // Of every id. False if `limits` ran out of time.
  bool read_all(double* degrees, const QueryContext& limits) const;

 private:
  const std::vector<std::unique_ptr<storage::Graph>> arrivals_;
  mutable std::mutex mutex_;
};

// degree^-power, divided by a bound on the largest so that no factor is above 1. A node without a
// degree counts as having 1. They are kept in a table, or else looked up when they are needed.
class DegreeFactors {
 public:
  // Keeps a table. Unless the power is 0, throws `bad_request` if the nodes cannot be listed,
  // `too_large` if the table does not fit, and `timeout` if time runs out.
  DegreeFactors(const QueryContext& limits, const Setting& setting, double power);
  // For the rankings of these anchors, in whichever way is cheaper.
  DegreeFactors(QueryContext& context, const Setting& setting, const TopQuestion& question,
                std::span<const NodeSet> anchors);

  // The factor for a degree of one typical edge, not divided by the largest.
  double unit() const { return unit_; }
  double largest() const { return largest_; }
  double of(NodeId node) const {
    return table_ ? table_->data()[node] : degrees_ ? looked_up(node) : 1;
  }
  // Multiplies each weight by its node's factor, and is the quicker way for many.
  void apply(std::span<WeightedNode> nodes) const;
  Estimate times(NodeId node, const Estimate& sum) const;
  double rounding() const { return rounding_; }  // relative

 private:
  void begin(const Setting& setting, double power);
  bool try_lookups(QueryContext& context, const Setting& setting, bool toward,
                   std::span<const NodeSet> anchors);
  void make_table(const QueryContext& limits, const Setting& setting);
  // False if the largest factor is beyond what a double holds.
  bool set_least_degree(double least);
  double factor_for(double degree) const;
  double looked_up(NodeId node) const;

  double power_ = 0;
  std::optional<Degrees> degrees_;
  std::optional<DenseVector<double>> table_;
  double least_ = 1;
  // Most degrees are small whole numbers, and a power is slow. Gain: 2.2 for the table.
  mutable std::vector<std::atomic<double>> of_whole_degrees_;
  double unit_ = 1;
  double largest_ = 1;
  double rounding_ = 0;
};

// What the units of the weights multiply a ranking's scores by: those of the target, of a diffusion
// and of the degrees. It is at most 1. Default accuracies are multiplied by it too, so that a
// ranking does not depend on those units.
double unit_of_scores(const Measure& measure, double heaviest_target, const DegreeFactors& factors);

}  // namespace biwalk::query
