#include "plugin/query/kernels/sort_by_value.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

namespace biwalk::query {
namespace {

constexpr int kDigitBits = 11;
constexpr int kKeyBits = 3 * kDigitBits;

// The exponent and the first six decimal digits or so. A larger value has a smaller key.
uint64_t key_of(const WeightedNode& one) {
  return ~std::bit_cast<uint64_t>(one.weight) << 1 >> (64 - kKeyBits);
}

}  // namespace

// A radix sort by the keys, and then a comparison sort among equal ones. Boost's quickest sorts
// take three times as long, and a cluster then up to 1.3 times.
void sort_by_value(NodeSet& nodes) {
  NodeSet sorted(nodes.size());
  for (int shift = 0; shift < kKeyBits; shift += kDigitBits) {
    std::array<uint32_t, 1 << kDigitBits> places{};
    const auto digit = [&](const WeightedNode& one) {
      return (key_of(one) >> shift) % places.size();
    };
    for (const WeightedNode& one : nodes) ++places[digit(one)];
    std::exclusive_scan(places.begin(), places.end(), places.begin(), 0U);
    for (const WeightedNode& one : nodes) sorted[places[digit(one)]++] = one;
    nodes.swap(sorted);
  }
  for (auto end = nodes.begin();;) {
    auto first = std::is_sorted_until(end, nodes.end(), heavier);
    if (first == nodes.end()) return;
    const auto differs = [key = key_of(*first)](const WeightedNode& one) {
      return key_of(one) != key;
    };
    end = std::find_if(first, nodes.end(), differs);
    first = std::find_if(std::reverse_iterator(first), nodes.rend(), differs).base();
    std::sort(first, end, heavier);
  }
}

void sort_by_value(std::span<NodeId> nodes, std::span<double> values) {
  NodeSet rows(nodes.size());
  for (size_t place = 0; place < rows.size(); ++place) rows[place] = {nodes[place], values[place]};
  sort_by_value(rows);
  for (size_t place = 0; place < rows.size(); ++place) {
    nodes[place] = rows[place].node;
    values[place] = rows[place].weight;
  }
}

}  // namespace biwalk::query
