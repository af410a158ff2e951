// The last step of a short series is most of its work, and most of that goes to nodes that cannot
// win. So only the probabilities that are largest for each unit of out-weight are moved on. If none
// of the others is above r, they add at most r times its in-weight to a node, and the few nodes
// that may then be among the best gather the rest along their in-lists.
//
// Invariant: the winners' values are exact but for rounding, and every bound is certain.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "plugin/query/iteration/iteration_result.h"
#include "plugin/query/ranking/walk_trial.h"
#include "plugin/query/runtime/sparse_accumulator.h"

namespace biwalk::query {

// At least each node's in-weight in one step of the path, times its factor.
class InWeights {
 public:
  InWeights(QueryContext& context, const Setting& setting, const DegreeFactors& factors,
            uint32_t phase);

  // False if time ran out, or one is more than a double holds.
  bool usable() const { return !heaviest_.empty(); }
  double operator[](NodeId node) const { return weights_.data()[node]; }
  // The first few nodes, from the heaviest down.
  std::span<const NodeId> heaviest() const { return heaviest_; }

 private:
  const DenseVector<double> weights_;
  std::vector<NodeId> heaviest_;
};

// It is called only once they are needed, with the position in the path.
using InWeightsOf = std::function<const InWeights&(uint32_t)>;

// An iteration that has one step to go.
struct BeforeLastStep {
  const SparseAccumulator& sums;
  const SparseAccumulator& probabilities;
  const IterationResult& result;
};

// Nothing if a limit came first, or if it would cost more than `max_cost`.
std::optional<RankingTrial> last_step_trial(QueryContext& context, TopSelection& selection,
                                            const Series& series, const BeforeLastStep& before,
                                            double max_cost, const InWeightsOf& in_weights);

}  // namespace biwalk::query
