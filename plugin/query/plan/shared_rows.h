// Which first steps the rankings of a batch share the rest of their products for.
#pragma once

#include "plugin/query/model/problem.h"
#include "plugin/query/plan/costs.h"

namespace biwalk::query::plan {

// Whether it is worth counting how often the batch uses each node.
bool may_share_rows(const PlanInput& input, const Problem& problem, size_t rankings);
// Whether one node gets a row, if its product has about so many edges, and rows so many columns.
bool row_pays(uint64_t uses, double edges, size_t columns);
// For a row that reaches so many nodes, of which `shared` are among the columns.
bool fits_columns(size_t shared, size_t reached, size_t columns);
bool gives_up_on_rows(size_t refused, size_t kept);

// Sums over the nodes whose rows pay: of their edges, and of their uses times their edges.
struct RowEdges {
  double built = 0;
  double used = 0;
};
// Whether the batch has any rows.
bool rows_pay(const PlanInput& input, const RowEdges& edges, size_t rankings, size_t columns);
uint64_t most_row_bytes(const PlanInput& input);

inline constexpr uint64_t kLeastRowUses = 4;

}  // namespace biwalk::query::plan
