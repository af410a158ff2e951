// Taking data out again: subtracting, pruning, replacing and compacting.
#include <atomic>
#include <filesystem>
#include <fstream>
#include <random>
#include <sstream>
#include <thread>

#include "storage/bulk_load.h"
#include "tests/storage/twin.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

using storage::BulkLoad;
using storage::Snapshot;
using storage::Store;

class Removal : public ::testing::Test {
 protected:
  // What is left of an edge after each part was added, or subtracted if negative, by its own write.
  double left_after(const std::vector<double>& parts) {
    write(store_, {remove("a", "b")});
    for (const double part : parts) {
      write(store_, {part > 0 ? add("a", "b", part) : subtract("a", "b", -part)});
    }
    return weight_of(store_.snapshot(), "a", "b");
  }

  std::vector<std::string> node_names() const {
    std::vector<std::string> names;
    for (const auto& node : store_.snapshot().nodes("", "", 100)) names.push_back(node.name);
    return names;
  }

  size_t files_with(const std::string& text) const {
    size_t files = 0;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(path_)) {
      std::ostringstream bytes;
      bytes << std::ifstream(entry.path()).rdbuf();
      files += bytes.str().find(text) == std::string::npos ? 0U : 1U;
    }
    return files;
  }

  void load_edges(const std::vector<Edit>& edits, bool replace) const {
    BulkLoad load(store_, {.replace = replace});
    for (const Edit& edit : edits) load.add_edge(edit.source, edit.target, edit.weight, edit.type);
    load.commit();
  }

  ScratchFolder folder_;
  std::string path_ = folder_ / "store";
  Store store_ = Store::create(path_, true);
};

TEST_F(Removal, SubtractingEveryPartLeavesNoResidue) {
  EXPECT_EQ(left_after({0.1, 0.2, -0.1, -0.2}), 0);
  EXPECT_EQ(left_after({0.1, 0.2, 0.7, -0.7, -0.2, -0.1}), 0);
  EXPECT_EQ(left_after({0.1, 0.2, -0.3}), 0);
  EXPECT_EQ(left_after({1e6, 0.001, -1e6, -0.001}), 0);
  EXPECT_EQ(left_after({1e9, 0.3, -1e9, -0.3}), 0);
  EXPECT_EQ(left_after({1e-200, 3e-201, -1e-200, -3e-201}), 0);
  EXPECT_EQ(left_after({1e200, 3e199, -1e200, -3e199}), 0);
  EXPECT_EQ(left_after({3e-308, -2.5e-308}), 0);  // No weight is that small.

  std::mt19937 random(1);
  for (int round = 0; round < 20; ++round) {
    std::vector<Edit> parts(2000);
    for (Edit& part : parts)
      part = add("x", "y", std::uniform_real_distribution(0.01, 5.0)(random));
    write(store_, parts);
    std::ranges::shuffle(parts, random);
    for (Edit& part : parts) part.action = Edit::Action::kSubtract;
    ASSERT_EQ(write(store_, parts).not_found, 0U);
    ASSERT_EQ(weight_of(store_.snapshot(), "x", "y"), 0) << round;
  }
}

TEST_F(Removal, ASmallRemainderThatIsRealStays) {
  EXPECT_EQ(left_after({1e15, 1, -1e15}), 1);
  EXPECT_NEAR(left_after({1, 1e-9, -1}), 1e-9, 1e-15);
  EXPECT_NEAR(left_after({1, -0.9999999}), 1e-7, 1e-15);
  EXPECT_NEAR(left_after({1000000.5, -1000000.3}), 0.2, 1e-9);
  EXPECT_EQ(left_after({0x1p-600, -0x1p-602}), 0x3p-602);
}

TEST_F(Removal, SubtractingTooMuchNamesTheFirstSuchEditAndChangesNothing) {
  write(store_, {add("a", "b", 2), add("c", "d", 1)});
  EXPECT_ERROR(write(store_, {add("e", "f"), subtract("c", "d", 1.000001), subtract("a", "b", 3)}),
               ErrorCode::kBadRequest,
               "edits[1]: cannot subtract 1.000001 from the edge from 'c' to 'd', which weighs 1;");
  EXPECT_ERROR(write(store_, {subtract("a", "b", 3), remove_node("a"), remove_node("b")}),
               ErrorCode::kBadRequest, "edits[0]");
  EXPECT_ERROR(write(store_, {subtract("a", "b", -1)}), ErrorCode::kBadRequest, "negative");
  EXPECT_EQ(store_.summary().version, 1U);
}

TEST_F(Removal, SubtractingFromNothingMakesNothing) {
  write(store_, {add("a", "b")});
  const auto result =
      write(store_, {subtract("b", "a"), subtract("a", "new"), subtract("a", "b", 1, "new")});
  EXPECT_EQ(result.not_found, 3U);
  EXPECT_EQ(result.nodes, 2U);
  EXPECT_EQ(store_.summary().types.size(), 1U);
}

TEST_F(Removal, PruningTakesOnlyNodesThatLostTheirLastEdge) {
  write(store_, {add("doc", "only here"), add("doc", "shared"), add("other", "shared", 1, "typed"),
                 add("doc", "moved"), add("loop", "loop"), add("lone", "lone", 0)});
  write(store_,
        {remove_node("doc"),
         add("moved", "other", 1, "typed"),
         subtract("loop", "loop"),
         remove("lone", "other"),
         add("brief", "other"),
         remove("brief", "other"),
         {Edit::Action::kAddNode, "wanted"}},
        {.prune = true});
  EXPECT_EQ(node_names(), std::vector<std::string>({"lone", "moved", "other", "shared", "wanted"}));
}

TEST_F(Removal, AReplacementIsOneVersionAndKeepsMarks) {
  const std::vector<Edit> before = {add("a", "b", 2, "old"), add("b", "c")};
  const std::vector<Edit> after = {add("c", "x", 3)};
  write(store_, before, {.marks = {{"client", "7"}}});
  const Snapshot old = store_.snapshot();
  BulkLoad load(store_, {.replace = true});
  load.add_edge("c", "x", 3, "");
  EXPECT_ERROR(load.commit({.if_version = 0}), ErrorCode::kConflict);
  EXPECT_EQ(load.commit({.if_version = 1}).version, 2U);
  EXPECT_ERROR(load.commit(), ErrorCode::kStorage, "ended");

  Twin was;
  Twin is;
  was.apply(before);
  is.apply(after);
  EXPECT_TRUE(matches(old, was));
  EXPECT_TRUE(matches(store_.snapshot(), is));
  EXPECT_FALSE(store_.snapshot().find_type("old"));
  EXPECT_EQ(store_.snapshot().mark("client"), "7");

  load_edges({}, true);
  EXPECT_TRUE(matches(store_.snapshot(), Twin()));
  write(store_, after);
  EXPECT_TRUE(matches(store_.snapshot(), is));
}

// A first or last name also stands in RocksDB's manifest, and a snapshot keeps what it can see.
TEST_F(Removal, CompactingErasesNamesHoweverTheyCameAndWent) {
  for (const std::string secret : {"!first secret", "m-middle secret", "~last secret"}) {
    for (int way = 0; way < 6; ++way) {
      SCOPED_TRACE(secret + std::to_string(way));
      const std::vector<Edit> edges = {add(secret, "clinic"), add("someone", "clinic")};
      way % 2 == 0 ? load_edges(edges, false) : void(write(store_, edges));
      const Snapshot old = store_.snapshot();
      if (way / 2 == 0) write(store_, {remove_node(secret)});
      if (way / 2 == 1) write(store_, {subtract(secret, "clinic")}, {.prune = true});
      if (way / 2 == 2) load_edges({add("someone", "clinic")}, true);
      ASSERT_GT(files_with("secret"), 0U);
      const uint64_t version = store_.summary().version;
      EXPECT_EQ(store_.compact().version, version);
      EXPECT_EQ(files_with("secret"), 0U);
      EXPECT_EQ(weight_of(old, secret, "clinic"), 1);
      EXPECT_EQ(node_names(), std::vector<std::string>({"clinic", "someone"}));
    }
  }
}

TEST_F(Removal, CompactingErasesANameThatNeverReachedATable) {
  write(store_, {add("a secret", "b")});
  write(store_, {remove_node("a secret")});
  store_.compact();
  EXPECT_EQ(files_with("secret"), 0U);
}

TEST_F(Removal, CompactingGivesBackSpaceAndCanBeStopped) {
  std::vector<Edit> edits(30000);
  for (size_t i = 0; i < edits.size(); ++i) {
    edits[i] = add(i % 4 == 0 ? "hub" : "rest", std::to_string(i));
  }
  load_edges(edits, false);
  write(store_, {remove_node("hub")}, {.prune = true});
  const storage::Compacted compacted = store_.compact();
  EXPECT_LT(compacted.bytes, compacted.bytes_before * 3 / 4);
  EXPECT_ERROR(store_.compact([] { throw Error(ErrorCode::kBusy, "stopped"); }), ErrorCode::kBusy);
  EXPECT_EQ(write(store_, {add("a", "b")}).edges, 22501U);
  EXPECT_ERROR(Store::open(path_, {.read_only = true}).compact(), ErrorCode::kBadRequest,
               "read-only");
}

TEST_F(Removal, CompactingIsSafeBesideConcurrentWritesAndReads) {
  write(store_, {add("a secret", "b")});
  write(store_, {remove_node("a secret")});
  std::atomic<bool> done = false;
  double writes = 0;
  std::thread writer([&] {
    for (; !done; ++writes) {
      EXPECT_EQ(weight_of(store_.snapshot(), "a", "b"), writes);
      write(store_, {add("a", "b")});
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  });
  std::thread other([&] { store_.compact(); });
  store_.compact();
  other.join();
  done = true;
  writer.join();
  EXPECT_EQ(files_with("secret"), 0U);
  EXPECT_EQ(weight_of(store_.snapshot(), "a", "b"), writes);
}

}  // namespace
}  // namespace biwalk::tests
