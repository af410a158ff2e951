#include "plugin/query/ranking/sort_by_value.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <vector>

#include "plugin/query/runtime/dense_vector.h"

namespace biwalk::query {
namespace {

// The high half orders by the value's leading bits, highest first.
uint64_t sort_key(double value, uint32_t low_half) {
  return ~(std::bit_cast<uint64_t>(value) >> 31) << 32 | low_half;
}

void radix_sort(std::span<NodeId> nodes, std::span<double> values) {
  constexpr int kDigitBits = 11;
  constexpr size_t kDigits = 1 << kDigitBits;
  const size_t size = nodes.size();
  const DenseVector<uint64_t> room({.id_bound = static_cast<NodeId>(size)}, 2);
  std::span keys(room.data(), size);
  std::span spare(room.data() + size, size);
  std::vector<std::array<uint32_t, kDigits>> places(3);
  const auto digit = [](uint64_t key, size_t pass) {
    return key >> (32 + kDigitBits * pass) & (kDigits - 1);
  };
  for (uint32_t index = 0; index < size; ++index) {
    const uint64_t key = keys[index] = sort_key(values[index], index);
    for (size_t pass = 0; pass < 3; ++pass) ++places[pass][digit(key, pass)];
  }
  for (size_t pass = 0; pass < 3; ++pass) {
    std::exclusive_scan(places[pass].begin(), places[pass].end(), places[pass].begin(), 0U);
    for (const uint64_t key : keys) spare[places[pass][digit(key, pass)]++] = key;
    std::swap(keys, spare);
  }
  for (size_t index = 0; index < size; ++index) {
    const auto from = static_cast<uint32_t>(keys[index]);
    spare[index] = std::bit_cast<uint64_t>(values[from]);
    keys[index] = nodes[from];
  }
  for (size_t index = 0; index < size; ++index) {
    values[index] = std::bit_cast<double>(spare[index]);
    nodes[index] = static_cast<NodeId>(keys[index]);
  }
}

}  // namespace

// The radix sort does nearly all of it. What is left are runs whose leading bits agree.
void sort_by_value(std::span<NodeId> nodes, std::span<double> values) {
  radix_sort(nodes, values);
  std::vector<std::pair<double, NodeId>> run;
  for (size_t index = 1; index < nodes.size(); ++index) {
    const double gap = values[index - 1] - values[index];
    if ((gap > 0) | ((gap == 0) & (nodes[index - 1] < nodes[index]))) continue;
    const uint64_t key = sort_key(values[index], 0);
    size_t first = index;
    while (first > 0 && sort_key(values[first - 1], 0) == key) --first;
    while (index + 1 < nodes.size() && sort_key(values[index + 1], 0) == key) ++index;
    run.clear();
    for (size_t place = first; place <= index; ++place)
      run.emplace_back(-values[place], nodes[place]);
    std::ranges::sort(run);
    for (const auto& [negated, node] : run) {
      values[first] = -negated;
      nodes[first++] = node;
    }
  }
}

}  // namespace biwalk::query
