// `top` on a real store as it changes, against power iteration on a plain copy of the edges.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <random>
#include <set>
#include <utility>

#include "plugin/protocol/protocol.h"
#include "storage/bulk_load.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

using nlohmann::json;

class LiveRanking : public testing::Test {
 protected:
  static constexpr size_t kNodes = 3000;
  static constexpr size_t kAnchor = 7;
  static constexpr size_t kBest = 10;
  static constexpr double kDamping = 0.7;

  // Low numbers are the hubs.
  size_t some_node() { return random_() % (1 + random_() % kNodes); }
  double some_weight() { return static_cast<double>(1 + random_() % 4); }

  void import(storage::BulkLoad&& load, size_t rows) {
    for (size_t row = 0; row < rows; ++row) {
      const size_t source = random_() % kNodes;
      const size_t target = some_node();
      const double weight = some_weight();
      load.add_edge(std::to_string(source), std::to_string(target), weight, "");
      edges_[{source, target}] += weight;
    }
    load.commit();
  }

  std::vector<double> truths(bool toward) const {
    std::vector<double> totals(kNodes);
    for (const auto& [ends, weight] : edges_) totals[ends.first] += weight;
    struct Move {
      size_t from, to;
      double chance;
    };
    std::vector<Move> moves;
    for (const auto& [ends, weight] : edges_) {
      const auto [source, target] = ends;
      moves.push_back(
          {toward ? target : source, toward ? source : target, kDamping * weight / totals[source]});
    }
    std::vector<double> sums(kNodes);
    std::vector<double> now(kNodes);
    now[kAnchor] = 1 - kDamping;
    for (int step = 0; step < 75; ++step) {
      std::vector<double> next(kNodes);
      for (size_t node = 0; node < kNodes; ++node) sums[node] += now[node];
      for (const Move& move : moves) next[move.to] += now[move.from] * move.chance;
      now = std::move(next);
    }
    return sums;
  }

  // Returns the targets that are closest to the anchor. Sweeps read lists that the cache has
  // packed.
  std::set<size_t> expect_best(const storage::Store& store) {
    expect_best(store, "sweeps");
    expect_best(store, "exact");
    return expect_best(store, "bidirectional");
  }

  std::set<size_t> expect_best(const storage::Store& store, const std::string& method) {
    std::set<size_t> closest;
    for (const bool toward : {false, true}) {
      const json request = {{"op", "top"},          {toward ? "target" : "source", kAnchor},
                            {"k", kBest},           {"damping", kDamping},
                            {"dead_ends", "stop"},  {"method", method},
                            {"confidence", 0.99999}};
      const json reply = json::parse(protocol::handle(store, request.dump()).json);
      SCOPED_TRACE(reply.dump());
      EXPECT_EQ(reply.at("converged"), true);
      // Towards a target the push is certain, and needs no walks.
      if (method == "bidirectional") {
        EXPECT_EQ(reply.at("stats").at("walks") > 0, !toward);
      }
      EXPECT_EQ(reply.at("results").size(), kBest);
      std::vector<double> left_out = truths(toward);
      double last = 0;
      for (const json& result : reply.at("results")) {
        const size_t node = std::stoul(result.at(toward ? "source" : "target").get<std::string>());
        last = std::exchange(left_out.at(node), 0);
        EXPECT_LE(result.at("lower"), last + 1e-10);
        EXPECT_GE(result.at("upper"), last - 1e-10);
        EXPECT_NEAR(result.at("value"), last, 0.1 * last);
        if (!toward) closest.insert(node);
      }
      EXPECT_LE(std::ranges::max(left_out), 1.1 * last);
    }
    return closest;
  }

  ScratchFolder folder_;
  std::mt19937 random_{11};
  std::map<std::pair<size_t, size_t>, double> edges_;
};

TEST_F(LiveRanking, FollowsImportsInsertsAndDeletes) {
  const std::string path = folder_ / "graph";
  import(storage::BulkLoad(path, true), 24'000);
  const storage::Store store = storage::Store::open(path);
  const auto imported = expect_best(store);

  std::vector<Edit> edits;
  for (int count = 0; count < 6; ++count) {
    const size_t other = 1000 + some_node() % 2000;
    for (const auto& ends : {std::pair(kAnchor, other), std::pair(other, kAnchor)}) {
      edits.push_back(
          {Edit::Action::kAdd, std::to_string(ends.first), std::to_string(ends.second), 9, ""});
      edges_[ends] += 9;
    }
  }
  store.write(edits);
  const auto inserted = expect_best(store);
  EXPECT_NE(inserted, imported);

  edits.clear();
  const size_t doomed = *inserted.rbegin();
  edits.push_back({Edit::Action::kRemoveNode, std::to_string(doomed)});
  std::erase_if(edges_, [&](const auto& edge) {
    const auto [source, target] = edge.first;
    if (source == doomed || target == doomed) return true;
    if (random_() % 4 != 0) return false;
    edits.push_back({Edit::Action::kRemove, std::to_string(source), std::to_string(target)});
    return true;
  });
  store.write(edits);
  EXPECT_FALSE(expect_best(store).contains(doomed));

  import(storage::BulkLoad(store), 12'000);
  expect_best(store);
}

}  // namespace
}  // namespace biwalk::tests
