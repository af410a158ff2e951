#include "plugin/query/runtime/residual_table.h"

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <set>
#include <unordered_map>

#include "plugin/query/runtime/instruction_set.h"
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
        numbering.assign(nodes, [&](size_t index, uint32_t number) { numbers[index] = number; });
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

// A list that follows from the node's id. Every other one has weights.
EdgeList list_of(NodeId node, NodeId bound, std::vector<uint64_t>& words) {
  std::mt19937 random(node);
  std::vector<NodeId> ends(node == 0 ? 20 : random() % 40);
  for (NodeId& end : ends) end = static_cast<NodeId>(random() % (1 + random() % bound));
  std::vector<double> weights(node % 2 * ends.size());
  for (double& weight : weights) weight = static_cast<double>(1 + random() % 2);
  words.resize(storage::list_words(ends.size(), !weights.empty(), false));
  return storage::lay_out(ends, weights, false, words.data());
}

// Each round pushes every node that is above the threshold, where a node has one to three edges.
// The first rounds are short, so they are found along the lists if `scans_per_edge` allows.
void expect_rounds_like_a_map(size_t scans_per_edge) {
  constexpr NodeId kBound = 4000;
  constexpr double kThreshold = 2.5;
  const auto edges_of = [](NodeId node) { return static_cast<float>(1 + node % 7 % 3); };
  const Borrowed<ResidualTable> table({.id_bound = kBound});
  NodeSet start = {{0, 2}, {0, 1}};
  std::map<NodeId, std::pair<double, double>> plain = {{0, {3, 0}}};  // residual, and pushed
  for (NodeId node = 1; node < kBound; node += 2) start.push_back({node, plain[node].first = 2});
  table->begin(kBound, 1, nullptr, start);
  table->set_threshold(kThreshold);
  size_t pushes = 0;
  size_t passed_over = 0;
  for (int round = 0; round < 14; ++round) {
    std::set<uint32_t> above;
    for (const auto& [node, amounts] : plain) {
      if (amounts.first > kThreshold * edges_of(node)) above.insert(table->numbering().find(node));
    }
    pushes += above.size();
    if (round == 2 || round == 9) table->drop_lists();
    while (!above.empty()) {
      ASSERT_TRUE(table->has_queued());
      const auto batch = table->dequeue(scans_per_edge);
      for (size_t place = 0; place < batch.size(); ++place) {
        const uint32_t number = batch[place];
        const NodeId node = table->numbering().node(number);
        if (table->belongs_in_round(place, edges_of(node)) == 0) {
          ++passed_over;
          continue;
        }
        ASSERT_FALSE(above.empty());
        ASSERT_EQ(above.extract(above.begin()).value(), number);
        std::vector<uint64_t> words;
        const EdgeList list = list_of(node, kBound, words);
        auto& [residual, pushed] = plain[node];
        ASSERT_EQ(table->take(number), residual);
        pushed += std::exchange(residual, 0);
        table->has_list(number) != 0 ? table->add(table->list(number), 1)
                                     : table->add_and_copy(number, list, 1);
        ASSERT_EQ(table->list(number).total(), list.total());
        for (size_t edge = 0; edge < list.size; ++edge) {
          plain[list.nodes[edge]].first += list.weight(edge);
        }
      }
    }
  }
  EXPECT_GT(pushes, 2 * table->pushed_count());
  EXPECT_GT(passed_over, 100U);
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

TEST(ResidualTable, FindsItsLastNodeHoweverManyThereAre) {
  NodeSet start;
  for (NodeId count = 1; count < 200; ++count) {
    const Borrowed<ResidualTable> table({.id_bound = count});
    start.push_back({count - 1, 2});
    table->begin(count, 1, nullptr, start);
    table->set_threshold(1);
    ASSERT_EQ(table->dequeue(1).size(), count);
  }
}

TEST(ResidualTable, AgreesWithAMapHoweverItFindsItsRounds) {
  const InstructionSet widest = instruction_set;
  for (const auto set :
       {InstructionSet::kPortable, InstructionSet::kAvx2, InstructionSet::kAvx512}) {
    instruction_set = std::min(set, widest);
    for (const size_t scans_per_edge : {1U, 5U, 10'000U}) expect_rounds_like_a_map(scans_per_edge);
  }
}

}  // namespace
}  // namespace biwalk::query
