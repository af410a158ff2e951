// Which first steps the rankings of a batch share the rest of their products for.
#pragma once

#include "plugin/query/model/problem.h"
#include "plugin/query/plan/costs.h"

namespace biwalk::query::plan {

// Whether it is worth counting how often the batch uses each node.
bool may_share_rows(const PlanInput& input, const Problem& problem, size_t rankings);
// Whether one node gets a row, if its product has about so many edges, and rows so many columns.
bool row_pays(uint64_t uses, double edges, size_t columns);
// Whether any does. `edges_saved` is the sum over those nodes of uses times edges.
// For a row that reaches so many nodes, of which `shared` are among the columns.
bool fits_columns(size_t shared, size_t reached, size_t columns);
bool gives_up_on_rows(size_t refused, size_t kept);
bool rows_pay(double edges_saved, size_t rankings, size_t columns);
uint64_t most_row_bytes(const PlanInput& input);

inline constexpr uint64_t kLeastRowUses = 4;

}  // namespace biwalk::query::plan
