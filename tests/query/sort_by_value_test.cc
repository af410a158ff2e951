#include "plugin/query/kernels/sort_by_value.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

namespace biwalk::query {
namespace {

TEST(SortByValue, AgreesWithAComparisonSortOnTiesAndNearTies) {
  std::mt19937_64 random(1);
  for (const size_t size : {0U, 1U, 2U, 50U, 20'000U}) {
    std::vector<storage::NodeId> nodes(size);
    std::iota(nodes.begin(), nodes.end(), 1000);
    std::ranges::shuffle(nodes, random);
    std::vector<double> values;
    std::vector<std::pair<double, storage::NodeId>> expected;
    for (const storage::NodeId node : nodes) {
      const auto digits = static_cast<double>(random() % 8 << 40 | random() % 3);
      values.push_back(std::ldexp(digits, 40 * static_cast<int>(random() % 30) - 1074));
      expected.emplace_back(-values.back(), node);
    }
    std::ranges::sort(expected);
    sort_by_value(nodes, values);
    for (size_t place = 0; place < size; ++place) {
      ASSERT_EQ(std::pair(-values[place], nodes[place]), expected[place]) << place;
    }
  }
}

}  // namespace
}  // namespace biwalk::query
