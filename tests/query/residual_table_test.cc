#include "plugin/query/runtime/residual_table.h"

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <set>

#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

// The larger bound is hashed, and grows several times on the way.
TEST(ResidualTable, AgreesWithAMapWhetherIndexedOrHashed) {
  for (const NodeId bound :
       {50'000U, 150'000U, 150'000U, 150'000U, 150'000U, 5'000'000U, 5'000'000U}) {
    constexpr double kThreshold = 2.5;
    const Borrowed<ResidualTable> table({.id_bound = bound});
    table->begin(bound, 1);
    table->set_threshold(kThreshold);
    std::map<NodeId, std::pair<double, double>> plain;  // the residual, and what was pushed
    std::mt19937 random(1);
    for (int round = 0; round < 60; ++round) {
      std::vector<NodeId> nodes(1000);
      for (NodeId& node : nodes) {
        node = static_cast<NodeId>(random() % (1 + random() % 50'000)) * (bound / 50'000);
        plain[node].first += 1;
      }
      table->add({nodes.data(), 1000}, 1);
      std::multiset<NodeId> queued;
      while (table->has_queued()) {
        for (const NodeId node : table->dequeue()) queued.insert(node);
      }
      for (const NodeId node : std::set(nodes.begin(), nodes.end())) {
        auto& [residual, pushed] = plain[node];
        ASSERT_EQ(queued.erase(node), residual > kThreshold ? 1U : 0U);
        if (residual <= kThreshold) continue;
        ASSERT_EQ(table->take(node), residual);
        pushed += std::exchange(residual, 0);
      }
      ASSERT_TRUE(queued.empty());
    }
    ASSERT_EQ(table->nodes().size(), plain.size());
    for (const auto& [node, amounts] : plain) {
      ASSERT_EQ(std::pair(table->residual(node), table->pushed(node)), amounts);
    }
    EXPECT_EQ(table->residual(bound - 1) + table->pushed(bound - 1), 0);
  }
}

}  // namespace
}  // namespace biwalk::query
