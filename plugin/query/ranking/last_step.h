// The last step of a short series is most of its work, and most of that goes to nodes that cannot
// win. So only the chances that are largest for each unit of out-weight are moved on. If none of
// the others is above r, they add at most r times its in-weight to a node, and the few nodes that
// may then be among the best gather the rest along their in-lists.
//
// Invariant: the winners' values are exact but for rounding, and every bound is certain.
#pragma once

#include <mutex>
#include <optional>
#include <vector>

#include "plugin/query/exact/iteration_result.h"
#include "plugin/query/ranking/walk_trial.h"
#include "plugin/query/runtime/sparse_accumulator.h"

namespace biwalk::query {

// At least each node's in-weight in the last step, times its factor. The rankings of a request
// share them, and the first that needs them reads them.
class InWeights {
 public:
  InWeights(const Setting& setting, const DegreeFactors& factors, size_t rankings)
      : setting_(setting), factors_(factors), rankings_(rankings) {}

  // One ranking's share of the cost of reading them.
  double cost(const storage::GraphShape& shape) const;
  // False if time ran out, or one is more than a double holds.
  bool read(QueryContext& context, uint32_t phase);

  double operator[](NodeId node) const { return weights_->data()[node]; }
  // The first few nodes, from the heaviest down.
  std::span<const NodeId> heaviest() const { return heaviest_; }

 private:
  const Setting& setting_;
  const DegreeFactors& factors_;
  const size_t rankings_;
  std::mutex reading_;
  std::optional<DenseVector<double>> weights_;
  std::vector<NodeId> heaviest_;
};

inline constexpr uint64_t kLastStepBytesPerNode = 112;  // the iteration's included

// An iteration that has one step to go.
struct BeforeLastStep {
  const SparseAccumulator& sums;
  const SparseAccumulator& chances;
  const IterationResult& result;
};

// Nothing if a limit came first, or if it would cost more than `max_cost`.
std::optional<Trial> last_step_trial(QueryContext& context, Selection& selection,
                                     const Series& series, InWeights& in_weights,
                                     const BeforeLastStep& before, double max_cost);

}  // namespace biwalk::query
