// The first step of most rankings of a batch leads to a few popular nodes, which are also the
// costly ones. What the rest of a short series adds from each of those is worked out once, as a
// dense row.
//
// Invariant: a row is whole. Nothing is cut off, so the sums are exact but for rounding.
#pragma once

#include <unordered_map>

#include "plugin/query/iteration/power_iteration.h"
#include "plugin/query/runtime/layered_sparse_vector.h"

namespace biwalk::query {

class SharedRows {
 public:
  // It keeps none unless the plan finds that they pay.
  SharedRows(QueryContext& context, const Problem& problem, std::span<const NodeSet> sources);

  bool empty() const { return rows_.empty(); }
  // A ranking that cuts its series at another length would count the wrong tail.
  bool serve(const Series& series) const { return series.length() == length_; }
  // `steps` has taken one step. Its nodes that have a row go no further, and `sums` gets their
  // rows.
  void take_over(QueryContext& context, PowerIteration& steps, SparseAccumulator& sums) const;

 private:
  // False if a limit came first, the row does not fit the columns, or a value is too small for a
  // float.
  bool add_row(QueryContext& context, const Series& series, NodeId node,
               LayeredSparseVector& columns);

  const size_t length_;
  std::vector<NodeId> columns_;
  std::unordered_map<NodeId, std::vector<float>> rows_;  // each as long as the columns then were
  uint64_t bytes_ = 0;
  Rounding rounding_;  // of any row
};

}  // namespace biwalk::query
