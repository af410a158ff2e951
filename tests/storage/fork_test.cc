// A process that forks beside a store. forking_roles.cc has what it does.
#include <filesystem>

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

TEST_F(Forks, AForkCanExitWhateverOtherThreadsWereDoingAndNoWriteFails) {
  const uint64_t acknowledged = play("fork-beside-work", 200);
  const storage::Snapshot snapshot = Store::open(path_).snapshot();
  EXPECT_GT(acknowledged, 0U);
  EXPECT_EQ(snapshot.summary().version, acknowledged);
  EXPECT_TRUE(ScriptedTwin().matches(snapshot));
}

TEST_F(Forks, UseAfterForkIsAnErrorAndHarmsNothing) {
  Child child("fork-and-use", path_);
  EXPECT_EQ(child.line(), "1");
  for (int use = 0; use < 6; ++use) {
    EXPECT_TRUE(is_error(child.line(), ErrorCode::kStorage, "fork"));
  }
  EXPECT_EQ(child.line(), "2");
  EXPECT_EQ(child.line(), "3");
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
