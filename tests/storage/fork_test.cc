// A process that forks beside a store. forking_roles.cc has what it does.
#include <filesystem>
#include <set>

#include "tests/storage/child.h"
#include "tests/storage/script.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

using storage::Store;

class Forks : public ::testing::Test {
 protected:
  Forks() { Store::create(path_, true); }

  // Plays the role to its end, and returns the last version that it printed.
  uint64_t play(const std::string& role, uint64_t count = 0) {
    Child child(role, path_, count);
    uint64_t version = 0;
    for (std::string line; !(line = child.line()).empty();) version = std::stoull(line);
    EXPECT_EQ(child.wait(), 0);
    return version;
  }

  ScratchFolder folder_;
  std::string path_ = folder_ / "store";
};

TEST_F(Forks, AForkCanExitAtAnyStageAndItsParentWritesOn) {
  EXPECT_EQ(play("fork-at-each-stage"), 4U);
  const storage::Snapshot snapshot = Store::open(path_).snapshot();
  EXPECT_EQ(snapshot.summary().version, 5U);  // the last write is an empty load
  EXPECT_TRUE(matches(snapshot, ScriptedTwin().at(4)));
}

TEST_F(Forks, AForkCanExitAfterTheStoreWasClosed) {
  EXPECT_EQ(play("fork-after-closing"), 1U);
}

TEST_F(Forks, AForkWorksWhateverOtherThreadsWereDoingAndNoWriteIsLost) {
  Child child("fork-beside-work", path_, 80);
  std::multiset<uint64_t> acknowledged;
  for (std::string line; !(line = child.line()).empty();) acknowledged.insert(std::stoull(line));
  ASSERT_EQ(child.wait(), 0);
  const storage::Snapshot snapshot = Store::open(path_).snapshot();
  EXPECT_EQ(snapshot.summary().version, acknowledged.size());
  EXPECT_EQ(snapshot.summary().version, *acknowledged.rbegin());
  EXPECT_TRUE(ScriptedTwin().matches(snapshot));
}

TEST_F(Forks, ChildrenAndGrandchildrenWriteAndKeepTheSnapshotsThatTheyInherit) {
  EXPECT_EQ(play("fork-and-write"), 7U);
  EXPECT_TRUE(matches(Store::open(path_).snapshot(), ScriptedTwin().at(7)));
}

TEST_F(Forks, ParentAndChildEachFollowAnotherWriter) {
  const Store store = Store::open(path_, {.keep_writer_lock = true});
  write_scripted(store, 1);
  Child child("fork-and-read", path_);
  ASSERT_EQ(child.line(), "open");
  for (uint64_t version = 2; version < 8; ++version) {
    write_scripted(store, version);
    ASSERT_EQ(child.ask(), std::to_string(version));
    ASSERT_EQ(child.line(), std::to_string(version));
  }
}

TEST_F(Forks, ALoadUnderWayStaysWithTheParent) {
  Child child("fork-during-load", path_);
  EXPECT_TRUE(is_error(child.line(), ErrorCode::kStorage, "fork"));
  EXPECT_EQ(child.line(), "1");
  EXPECT_EQ(child.line(), std::to_string(kRingNodes));
  EXPECT_EQ(child.wait(), 0);
}

TEST_F(Forks, AForkInheritsNoLock) {
  Child child("fork-and-die", path_);
  ASSERT_EQ(child.line(), "forked");
  ASSERT_EQ(child.wait(), 0);
  EXPECT_EQ(write(Store::open(path_), {}).version, 1U);
  for (const auto& entry : std::filesystem::directory_iterator(path_)) {
    EXPECT_FALSE(entry.is_directory()) << entry.path() << " was taken for a load under way";
  }
}

}  // namespace
}  // namespace biwalk::tests
