#include "plugin/query/runtime/residual_table.h"

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <set>
#include <unordered_map>

#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

// The largest bound is hashed, grows several times on the way, and ends indexed.
TEST(NodeNumbering, AgreesWithAMapWhetherIndexedOrHashed) {
  for (const NodeId bound : {50'000U, 5'000'000U}) {
    NodeNumbering numbering(bound, false);
    for (const int rounds : {3, 60, 3, 800, 3}) {
      numbering.begin(bound);
      std::unordered_map<NodeId, uint32_t> plain;
      std::mt19937 random(static_cast<unsigned>(rounds));
      for (int round = 0; round < rounds; ++round) {
        std::vector<NodeId> nodes(1000);
        for (NodeId& node : nodes)
          node = static_cast<NodeId>(random() % (1 + random() % (bound - 1)));
        nodes.back() = nodes.front() = 0;
        std::vector<uint32_t> numbers(nodes.size());
        numbering.assign(nodes, numbers.data());
        for (size_t index = 0; index < nodes.size(); ++index) {
          ASSERT_EQ(numbers[index],
                    plain.try_emplace(nodes[index], plain.size() + 1).first->second);
        }
      }
      ASSERT_EQ(numbering.nodes().size(), plain.size());
      for (const auto& [node, number] : plain) {
        ASSERT_EQ(std::pair(numbering.find(node), numbering.node(number)), std::pair(number, node));
      }
      EXPECT_EQ(numbering.find(bound - 1), 0U);
      numbering.clear(false);
    }
  }
}

// Each round pushes every node that is above the threshold, along a list that follows from its id.
// Every other list has weights.
TEST(ResidualTable, AgreesWithAMapWhetherItQueuesOrScans) {
  constexpr NodeId kBound = 4000;
  constexpr double kThreshold = 2.5;
  const auto list_of = [](NodeId node, std::vector<uint64_t>& words) {
    std::mt19937 random(node);
    std::vector<NodeId> ends(node == 0 ? 900 : random() % 40);
    for (NodeId& end : ends) end = static_cast<NodeId>(random() % (1 + random() % kBound));
    std::vector<double> weights(node % 2 * ends.size());
    for (double& weight : weights) weight = static_cast<double>(1 + random() % 2);
    words.resize(storage::list_words(ends.size(), !weights.empty(), false));
    return storage::lay_out(ends, weights, false, words.data());
  };
  for (const size_t scans_per_queued : {0U, 5U, 10'000U}) {
    const Borrowed<ResidualTable> table({.id_bound = kBound});
    table->begin(kBound, 1, {{0, 2}, {0, 1}});
    table->set_threshold(kThreshold);
    std::map<NodeId, std::pair<double, double>> plain = {{0, {3, 0}}};  // residual, and pushed
    size_t pushes = 0;
    for (int round = 0; round < 8; ++round) {
      std::set<NodeId> above;
      for (const auto& [node, amounts] : plain) {
        if (amounts.first > kThreshold) above.insert(node);
      }
      pushes += above.size();
      if (round == 5) table->drop_lists();
      while (!above.empty()) {
        ASSERT_TRUE(table->has_queued());
        for (const uint32_t number : table->dequeue(scans_per_queued)) {
          const NodeId node = table->numbering().node(number);
          ASSERT_EQ(above.erase(node), 1U);
          std::vector<uint64_t> words;
          const EdgeList list = list_of(node, words);
          if (table->has_list(number) == 0) table->copy_lists({&number, 1}, {&list, 1});
          auto& [residual, pushed] = plain[node];
          ASSERT_EQ(table->take(number), residual);
          pushed += std::exchange(residual, 0);
          ASSERT_EQ(table->list(number).total(), list.total());
          table->add(table->list(number), 1);
          for (size_t edge = 0; edge < list.size; ++edge) {
            plain[list.nodes[edge]].first += list.weight(edge);
          }
        }
      }
    }
    EXPECT_GT(pushes, 2 * table->pushed_count());
    ASSERT_EQ(table->nodes().size(), plain.size());
    std::pair<double, double> totals;
    for (const auto& [node, amounts] : plain) {
      const uint32_t number = table->numbering().find(node);
      ASSERT_EQ(std::pair(table->residual(number), table->pushed(number)), amounts);
      totals = {totals.first + amounts.first, totals.second + amounts.second};
    }
    EXPECT_EQ(std::pair(table->total_residual(), table->total_pushed()), totals);
    EXPECT_EQ(table->residual(0) + table->pushed(0), 0);
  }
}

}  // namespace
}  // namespace biwalk::query
