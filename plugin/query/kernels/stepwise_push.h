// The forward push for any series, a step at a time. A residual is a probability times the weight
// of the series that it still carries.
#pragma once

#include "plugin/query/kernels/forward_push.h"
#include "plugin/query/runtime/layered_sparse_vector.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {

class StepwisePush final : public ForwardPush {
 public:
  StepwisePush(QueryContext& context, const Series& series, const NodeSet& source,
               const ListGuess& guess);

  Approximation approximation() const override;

 private:
  void spend(double budget) override;
  void run_at(double threshold) override;
  void begin();
  // Moves the probabilities at `places_` into the open layer, if above `threshold` for each edge.
  void push_batch(uint32_t phase, double threshold);

  const NodeSet& source_;
  const Borrowed<LayeredSparseVector> probabilities_;  // a layer for each step
  const Borrowed<LayeredSparseVector> sums_;
  std::vector<size_t> layer_ends_;
  std::vector<uint32_t> places_;
  std::vector<NodeId> batch_;
};

}  // namespace biwalk::query
