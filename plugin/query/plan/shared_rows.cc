#include "plugin/query/plan/shared_rows.h"

#include <algorithm>

#include "plugin/query/plan/method.h"
#include "plugin/query/plan/targets.h"

namespace biwalk::query::plan {

// With two steps, a row would be no more than its node's own list.
bool may_share_rows(const PlanInput& input, const Problem& problem, size_t rankings) {
  constexpr size_t kLeastRankings = 32;
  // Rows are floats, and a ranking may add up thousands.
  constexpr double kLeastEpsilon = 0.01;
  const Series& series = problem.series;
  return rankings >= kLeastRankings && problem.method == Method::kAuto && !series.memoryless() &&
         series.length() > 2 && series.length() <= kShortSeries &&
         problem.tolerance.epsilon >= kLeastEpsilon && input.work_left == UINT64_MAX &&
         has_dense_products(input, rankings);
}

// A row is added in vector instructions, at a fraction of the cost of an edge for each column.
bool row_pays(uint64_t uses, double edges, size_t columns) {
  constexpr double kEdgesPerColumn = 0.4;
  return uses >= kLeastRowUses && edges > kEdgesPerColumn * static_cast<double>(columns);
}

// A row from another part of the graph would only lengthen all the others with zeros.
bool fits_columns(size_t shared, size_t reached, size_t columns) {
  constexpr size_t kLeastPart = 4;
  return columns == 0 || kLeastPart * shared >= columns + reached - shared;
}

// A row that is refused has cost as much as one that is kept.
bool gives_up_on_rows(size_t refused, size_t kept) {
  constexpr size_t kFreeRefusals = 4;
  return refused > kFreeRefusals + kept;
}

// A row is built whole, and every ranking that uses it has to look at all its columns. A pruned
// product would skip most of its edges, and take none twice. Gain: 5 for the buyers of a shop.
bool rows_pay(const PlanInput& input, const RowEdges& edges, size_t rankings, size_t columns) {
  constexpr double kEdgesPerColumn = 20;
  constexpr double kEdgesPerBuiltEdge = 10;
  const double saved = std::min(edges.used, static_cast<double>(rankings * input.shape.edge_count));
  return saved > kEdgesPerColumn * static_cast<double>(rankings * columns) +
                     kEdgesPerBuiltEdge * edges.built;
}

uint64_t most_row_bytes(const PlanInput& input) {
  return std::min(input.max_bytes / 8, uint64_t{256} << 20);
}

}  // namespace biwalk::query::plan
