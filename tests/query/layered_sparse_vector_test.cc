#include "plugin/query/runtime/layered_sparse_vector.h"

#include <gtest/gtest.h>

#include <map>

#include "tests/query/scene.h"

namespace biwalk::tests {
namespace {

using query::EdgeList;
using query::LayeredSparseVector;

TEST(LayeredSparseVector, ScatterEqualsAddingOneByOne) {
  std::mt19937 random(1);
  std::vector<NodeId> nodes(3000);
  std::vector<double> weights(nodes.size());
  for (NodeId& id : nodes) id = below(random, 900);
  for (double& weight : weights) weight = 1 + below(random, 9);
  std::vector<uint64_t> words(storage::list_words(nodes.size(), true, false));
  const std::vector<EdgeList> lists = {{nodes.data(), 5},
                                       {},
                                       storage::lay_out(nodes, weights, false, words.data()),
                                       {&nodes[7], 1500}};
  const std::vector amounts = {0.5, 9.0, 0.25, 2.0};
  LayeredSparseVector fast(900, false);
  LayeredSparseVector plain(900, false);
  for (uint32_t level = 0; level < 2; ++level) {
    fast.open({level});
    plain.open({level});
    fast.scatter(lists, amounts);
    for (size_t list = 0; list < lists.size(); ++list) {
      for (size_t index = 0; index < lists[list].size; ++index) {
        plain.add(lists[list].nodes[index], amounts[list] * lists[list].weight(index));
      }
    }
  }
  ASSERT_EQ(fast.size(), plain.size());
  for (size_t place = 0; place < fast.size(); ++place) {
    EXPECT_EQ(fast.nodes()[place], plain.nodes()[place]);
    EXPECT_EQ(fast.entries()[place].value, plain.entries()[place].value);
    EXPECT_EQ(fast.entries()[place].earlier, plain.entries()[place].earlier);
  }
}

// Its index goes from a small hash table to a large one and then to an array, and back when
// cleared.
TEST(LayeredSparseVector, AgreesWithAMapWhileItGrows) {
  constexpr NodeId kNodes = 1 << 21;
  std::mt19937 random(2);
  LayeredSparseVector vector(kNodes, true);
  LayeredSparseVector copy(kNodes, false);
  for (const size_t adds : {150'000U, 20U, 40'000U, 150'000U, 3000U}) {
    vector.clear();
    std::map<NodeId, std::array<double, 2>> expected;
    for (uint32_t level = 0; level < 2; ++level) {
      vector.open({level});
      std::vector<NodeId> nodes(adds / 2);
      for (NodeId& id : nodes) {
        id = below(random, below(random, 2) == 0 ? 50'000 : kNodes);
        ++expected[id][level];
      }
      if (level == 0) {
        vector.scatter(std::array{EdgeList{nodes.data(), static_cast<uint32_t>(nodes.size())}},
                       std::array{1.0});
      } else {
        for (const NodeId id : nodes) vector.add(id, 1);
      }
    }
    LayeredSparseVector::Extract extract;
    vector.extract(extract);
    copy.clear();
    copy.append(extract);
    for (NodeId absent = 0; absent < 70'000; ++absent) expected.try_emplace(absent * 29);
    for (const LayeredSparseVector* one : {&vector, &copy}) {
      for (const auto& [id, values] : expected) {
        std::array<double, 2> found{};
        one->follow(one->mark(id),
                    [&](const auto& layer, double value) { found[layer.level] += value; });
        ASSERT_EQ(found, values) << id << " after " << adds;
      }
    }
  }
}

}  // namespace
}  // namespace biwalk::tests
