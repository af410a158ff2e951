#pragma once

#include <optional>
#include <span>
#include <vector>

#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

// The chain on a directed graph's largest strongly connected component, copied into memory: only
// there is the stationary distribution unique and above 0. Edges that leave it are left out.
class Component {
 public:
  // Throws `too_large` if the copy passes the memory limit, and `bad_request` if there is no cycle.
  explicit Component(QueryContext& context);

  size_t size() const { return nodes_.size(); }
  NodeId node(size_t index) const { return nodes_[index]; }
  std::optional<size_t> find(NodeId node) const;

  // Sets `after` to `before` times P, and returns false instead if a limit has been reached.
  bool step(QueryContext& context, std::span<const double> before, std::span<double> after) const;
  // The relative error of one such step.
  double step_rounding() const { return step_rounding_; }

  struct Stationary {
    std::vector<double> probabilities;
    double error = 0;  // each is within a factor 1 + error of the truth; may be infinite
  };
  Stationary stationary(QueryContext& context, double epsilon) const;

 private:
  Stationary eliminate(const QueryContext& context) const;
  Stationary iterate(QueryContext& context, double epsilon) const;
  double certify(QueryContext& context, std::span<const double> probabilities, size_t steps) const;

  std::vector<NodeId> nodes_;   // ascending
  std::vector<size_t> starts_;  // of each node's edges
  std::vector<uint32_t> heads_;
  std::vector<double> probabilities_;
  double step_rounding_ = 0;
};

}  // namespace biwalk::query
