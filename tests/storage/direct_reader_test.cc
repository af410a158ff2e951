// Lists that are read straight from the tables, held to what RocksDB's own iterator gives.
#include <deque>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <random>

#include "storage/bulk_load.h"
#include "storage/format/keys.h"
#include "storage/snapshot_state.h"
#include "tests/storage/small_memtables.h"
#include "tests/storage/twin.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

using storage::Family;
using storage::NodeId;
using storage::Snapshot;
using storage::Store;
using KeysByNode = std::map<NodeId, std::map<std::string, std::string>>;

constexpr NodeId kNodes = 3000;

class DirectReads : public ::testing::Test {
 protected:
  DirectReads() {
    storage::BulkLoad load(Store::create(path_, true), {});
    for (NodeId node = 0; node < kNodes; ++node) {
      load.add_edge("hub", std::to_string(node), 1 + node % 3, "");
      for (int edge = 0; edge < 6; ++edge) {
        load.add_edge(std::to_string(node), any_name(), 1, edge % 3 == 0 ? "other" : "");
      }
    }
    load.commit();
  }

  std::string any_name() { return std::to_string(random_() % kNodes); }

  // Returns how many of the nodes, one in `stride`, were read directly.
  static size_t compare(const Snapshot& snapshot, Family family, NodeId stride) {
    const storage::View& view = *snapshot.state()->view;
    std::vector<NodeId> nodes;
    for (NodeId node = 0; node < snapshot.summary().id_bound + 5; node += stride) {
      nodes.push_back(node);
    }
    KeysByNode direct;
    const auto left = view.scan_lists(
        {family, nodes, 0, 1},
        [&](size_t place, auto key, auto value) { direct[nodes[place]].emplace(key, value); });
    KeysByNode expected;
    view.scan(family, [&](auto key, auto value) {
      const NodeId node = storage::parse_list_key(key).list.node;
      if (node % stride == 0) expected[node].emplace(key, value);
    });
    for (const uint32_t place : left) expected.erase(nodes[place]);
    EXPECT_TRUE(direct == expected) << "at version " << snapshot.summary().version;
    return direct.size();
  }

  SmallMemtables small_;
  ScratchFolder folder_;
  std::string path_ = folder_ / "store";
  std::mt19937 random_{1};
};

TEST_F(DirectReads, ServeEveryNodeOfAnImport) {
  const Snapshot snapshot = Store::open(path_).snapshot();
  EXPECT_EQ(compare(snapshot, Family::kOut, 1), kNodes + 1);
  EXPECT_EQ(compare(snapshot, Family::kIn, 1), kNodes);
  EXPECT_GT(compare(snapshot, Family::kOut, 37), kNodes / 38);
}

// Edits go through the memtables and the upper levels, and compactions replace the tables that old
// snapshots know of.
TEST_F(DirectReads, NeverShowAnotherVersionBesideEdits) {
  const Store store = Store::open(path_);
  std::deque<Snapshot> held;
  size_t direct_at_the_end = 0;
  for (NodeId round = 0; round < 120; ++round) {
    std::vector<Edit> edits = {remove_node(any_name())};
    for (int edit = 0; edit < 60; ++edit) {
      edits.push_back(add(std::to_string(random_() % 300), any_name(), 0.5));
    }
    write(store, edits);
    held.push_back(store.snapshot());
    if (round % 4 != 0) continue;
    if (held.size() > 20) held.erase(held.begin() + 1, held.begin() + 10);
    const Family family = round % 8 == 0 ? Family::kOut : Family::kIn;
    compare(held[random_() % held.size()], family, 1 + round % 3);
    direct_at_the_end = compare(held.back(), Family::kOut, 1);
  }
  EXPECT_GT(direct_at_the_end, kNodes / 3);
}

TEST_F(DirectReads, ThrowWhenABlockIsDamaged) {
  size_t refused = 0;
  for (const auto& entry : std::filesystem::directory_iterator(path_)) {
    if (entry.path().extension() != ".sst" || entry.file_size() < 20'000) continue;
    const auto flip = [&] {
      std::fstream file(entry.path(), std::ios::in | std::ios::out | std::ios::binary);
      const auto place = static_cast<std::streamoff>(entry.file_size() / 3);
      const auto flipped = static_cast<char>(file.seekg(place).get() ^ 4);
      file.seekp(place).put(flipped);
    };
    flip();
    const std::string error = error_of([&] {
      const Snapshot snapshot = Store::open(path_).snapshot();
      std::vector<NodeId> nodes(snapshot.summary().id_bound);
      std::iota(nodes.begin(), nodes.end(), 0);
      for (const Family family : {Family::kOut, Family::kIn}) {
        snapshot.state()->view->scan_lists({family, nodes, 0, 1}, [](size_t, auto, auto) {});
      }
    });
    refused += is_error(error, ErrorCode::kStorage) ? 1U : 0U;
    flip();
  }
  EXPECT_EQ(refused, 2U);
}

// `degree_power` relies on it in place of a look at every node.
TEST_F(DirectReads, NoListWeighsLessThanTheLeastTotal) {
  const Store store = Store::open(path_);
  const auto least = [&] { return store.snapshot().graph({{0, 1}})->shape().least_total; };
  EXPECT_EQ(least(), 1);
  write(store, {add("x", "y", 0.25), add("x", "z", 8)});
  EXPECT_EQ(least(), 0.25);
  write(store, {add("7", "8", 100)});
  EXPECT_EQ(least(), 0.25);
}

}  // namespace
}  // namespace biwalk::tests
