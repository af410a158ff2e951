#include "plugin/query/kernels/approximation.h"

#include "plugin/query/kernels/pagerank_solver.h"
#include "plugin/query/runtime/sparse_accumulator.h"

namespace biwalk::query {

NodeValues listed(const SparseAccumulator& values) {
  if (values.unlisted_bound() > 0) {
    return {values.unlisted_bound(), [data = values.data()](size_t node) {
              return WeightedNode{static_cast<NodeId>(node), data[node]};
            }};
  }
  return {values.nodes().size(),
          [nodes = values.nodes().data(), data = values.data()](size_t place) {
            return WeightedNode{nodes[place], data[nodes[place]]};
          }};
}

template <class Real>
Approximation approximation_of(const PageRankSolver<Real>& solver, NodeId bound) {
  const Real* const values = solver.values();
  const Real* const changes = solver.changes();
  const Real* const leaving = solver.leaving();
  const double per_change = 1 / (1 - solver.damping());
  const auto known = [=](size_t node) {
    return WeightedNode{static_cast<NodeId>(node), values[node]};
  };
  const auto residual = [=](size_t node) {
    const double probability = changes[node] * per_change;
    return WeightedNode{static_cast<NodeId>(node), leaving[node] != 0 ? probability : 0};
  };
  return {.known = {bound, known},
          .known_at = [=](NodeId node) { return values[node]; },
          .residuals = {{0, {bound, residual}}},
          .total = solver.total(),
          .residual_mass = solver.residual(),
          .is_signed = true,
          .rounding = solver.rounding()};
}

template Approximation approximation_of(const PageRankSolver<float>&, NodeId);
template Approximation approximation_of(const PageRankSolver<double>&, NodeId);

}  // namespace biwalk::query
