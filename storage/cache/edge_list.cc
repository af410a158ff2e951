#include "storage/cache/edge_list.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "biwalk/error.h"

namespace biwalk::storage {
namespace {

// Vose's method: each column that is short of the mean is topped up from one that is over it.
void fill_alias_table(std::span<const NodeId> nodes, std::span<const double> weights, double total,
                      AliasColumn* table) {
  const size_t size = nodes.size();
  std::vector<double> heights(size);
  std::vector<uint32_t> waiting(size);  // short columns from the front, tall ones from the back
  size_t short_end = 0;
  size_t tall_begin = size;
  for (uint32_t column = 0; column < size; ++column) {
    heights[column] = weights[column] / total * static_cast<double>(size);
    table[column] = {0, nodes[column], nodes[column]};
    waiting[heights[column] < 1 ? short_end++ : --tall_begin] = column;
  }
  while (short_end > 0 && tall_begin < size) {
    const uint32_t low = waiting[--short_end];
    const uint32_t tall = waiting[tall_begin];
    table[low].threshold = static_cast<uint32_t>(heights[low] * 0x1p32);
    table[low].alias = nodes[tall];
    heights[tall] = (heights[tall] - 1) + heights[low];
    if (heights[tall] < 1) waiting[short_end++] = waiting[tall_begin++];
  }
}

}  // namespace

// Compensated, so that a hub's total is as accurate as anyone else's. Knuth's two-sum finds what
// each addition lost without a branch, which short lists would mispredict.
double total_weight(std::span<const double> weights) {
  double total = 0;
  double lost = 0;
  for (const double weight : weights) {
    const double next = total + weight;
    const double added = next - total;
    lost += (total - (next - added)) + (weight - added);
    total = next;
  }
  if (std::isfinite(total + lost)) return total + lost;
  throw Error(ErrorCode::kBadRequest,
              "the weights of one node's edges add up to more than 1.8e308; scale them down");
}

EdgeList lay_out(std::span<const NodeId> nodes, std::span<const double> weights, bool sampled,
                 uint64_t* words) {
  auto* neighbors = reinterpret_cast<NodeId*>(words);
  std::ranges::copy(nodes, neighbors);
  if (!weights.empty()) {
    const double total = total_weight(weights);
    auto* numbers = reinterpret_cast<double*>(words + (nodes.size() + 1) / 2);
    numbers[0] = total;
    double* end = std::ranges::copy(weights, numbers + 1).out;
    if (sampled) fill_alias_table(nodes, weights, total, reinterpret_cast<AliasColumn*>(end));
  }
  return {neighbors, static_cast<uint32_t>(nodes.size()), !weights.empty()};
}

}  // namespace biwalk::storage
