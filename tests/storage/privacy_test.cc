// Who can read a store and what is made from it.
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <set>

#include "storage/bulk_load.h"
#include "storage/folder/atomic_file.h"
#include "storage/follower_write.h"
#include "tests/storage/twin.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

namespace fs = std::filesystem;
using storage::AtomicFile;
using storage::Privacy;
using storage::Store;
using storage::Use;

struct stat status_at(const fs::path& path) {
  struct stat status = {};
  EXPECT_EQ(stat(path.c_str(), &status), 0) << path;
  return status;
}

mode_t mode_at(const fs::path& path) {
  return status_at(path).st_mode & ACCESSPERMS;
}

// Of a folder and of everything in it.
std::set<mode_t> modes_in(const fs::path& folder) {
  std::set<mode_t> modes = {mode_at(folder)};
  for (const auto& entry : fs::recursive_directory_iterator(folder)) modes.insert(mode_at(entry));
  return modes;
}

void write_and_load(const Store& store) {
  store.write(std::vector{add("a", "b")});
  storage::BulkLoad load(store);
  load.add_edge("c", "d", 1, "");
  load.commit();
}

class Privacies : public ::testing::Test {
 protected:
  void TearDown() override { umask(old_umask_); }

  std::string at(const std::string& name) const { return (root_ / name).string(); }
  std::string file(const std::string& name, mode_t mode) const {
    std::ofstream(at(name)) << "old";
    chmod(at(name).c_str(), mode);
    return at(name);
  }
  Store store_with_mode(const std::string& name, mode_t mode) const {
    return Store::create(at(name), true, {}, Privacy::like(file(name + ".db", mode)));
  }
  mode_t mode_of_copy(const Store& store, const std::string& name) const {
    AtomicFile copy(at(name), Privacy::copy_of({store.path()}));
    copy.publish();
    return mode_at(at(name));
  }

  const mode_t old_umask_ = umask(022);
  const ScratchFolder scratch_;
  const fs::path root_ = scratch_.path();
};

TEST_F(Privacies, LaterFilesHaveTheStoresModeWhateverTheUmask) {
  write_and_load(Store::create(at("own"), true, {}, Privacy::owner_only()));
  EXPECT_EQ(modes_in(at("own")), (std::set<mode_t>{0700, 0600}));
  Store::create(at("plain"), true);
  umask(077);
  write_and_load(Store::open(at("plain")));
  EXPECT_EQ(modes_in(at("plain")), (std::set<mode_t>{0755, 0644}));
  write_and_load(store_with_mode("shared", 0660));
  EXPECT_EQ(modes_in(at("shared")), (std::set<mode_t>{0770, 0660}));
}

TEST_F(Privacies, ACopyIsNoMoreOpenThanItsOriginalOrTheUmask) {
  const std::array<std::array<mode_t, 2>, 4> cases = {
      {{0600, 0600}, {0640, 0640}, {0604, 0600}, {0666, 0644}}};
  for (const auto& [original, copy] : cases) {
    const std::string name = std::to_string(original);
    const Store store = store_with_mode(name, original);
    store.backup(at(name + ".backup"));
    EXPECT_EQ(modes_in(at(name + ".backup")), (std::set<mode_t>{copy, copy | (copy & 0444) >> 2}));
    EXPECT_EQ(mode_of_copy(store, name + ".csv"), copy);
  }
}

TEST_F(Privacies, AFolderOrOneFileThatHidesTheStoreHidesItsCopy) {
  fs::create_directory(at("home"));
  const Store store = Store::create(at("home/store"), true);
  chmod(at("home").c_str(), 0700);
  EXPECT_EQ(mode_of_copy(store, "outside"), 0600U);
  EXPECT_EQ(mode_of_copy(store, "home/beside"), 0644U);
  chmod(at("home/store").c_str(), 0750);
  EXPECT_EQ(mode_of_copy(store, "home/for-the-group"), 0640U);
  chmod(at("home/store/CURRENT").c_str(), 0600);
  EXPECT_EQ(mode_of_copy(store, "home/for-the-owner"), 0600U);
}

TEST_F(Privacies, FilesKeepTheOwnerAndGroupOfTheirOriginal) {
  if (geteuid() != 0) GTEST_SKIP() << "only root can give files away";
  ASSERT_EQ(chown(file("db", 0640).c_str(), 1234, 5678), 0);
  write_and_load(Store::create(at("store"), true, {}, Privacy::like(at("db"))));
  for (const auto& entry : fs::directory_iterator(at("store"))) {
    EXPECT_EQ(status_at(entry).st_uid, 1234U) << entry;
    EXPECT_EQ(status_at(entry).st_gid, 5678U) << entry;
  }
  const Store store = Store::open(at("store"));
  EXPECT_EQ(mode_of_copy(store, "copy"), 0640U);
  EXPECT_EQ(status_at(at("copy")).st_gid, 5678U);
  // Neither of two groups may read what is made of the files of both.
  file("other", 0640);
  EXPECT_EQ(mode_of_copy(store, "other"), 0600U);
}

TEST_F(Privacies, ABackupIsHiddenWhileItIsMadeAndLeavesNothingIfStopped) {
  const Store store = Store::create(at("store"), true);
  write_and_load(store);
  fs::create_directory(at("backups"));
  const auto stop = [&] {
    EXPECT_EQ(modes_in(at("backups")), (std::set<mode_t>{0755, 0700, 0600}));
    throw std::range_error("stop");
  };
  EXPECT_THROW(store.backup(at("backups/copy"), stop), std::range_error);
  EXPECT_TRUE(fs::is_empty(at("backups")));
}

TEST_F(Privacies, AnAtomicFileHasNoNameUntilItIsWholeAndWidensNoOlderOne) {
  const std::string path = file("export", 0600);
  AtomicFile replacement(path, {});
  replacement.append("new ");
  replacement.append("text");
  EXPECT_EQ(fs::file_size(path), 3U);
  EXPECT_EQ(std::distance(fs::directory_iterator(root_), {}), 1);
  replacement.publish();
  EXPECT_EQ(fs::file_size(path), 8U);
  EXPECT_EQ(std::distance(fs::directory_iterator(root_), {}), 1);
  EXPECT_EQ(mode_at(path), 0600U);
}

TEST_F(Privacies, AUserMayWhatTheModesOnThePathAllow) {
  const passwd* nobody = getpwnam("nobody");
  ASSERT_NE(nobody, nullptr);
  const uid_t user = nobody->pw_uid;
  const gid_t group = nobody->pw_gid;
  chmod(root_.c_str(), 0755);
  if (!storage::user_may(user, Use::kRead, file("probe", 0644))) GTEST_SKIP() << "a private TMPDIR";
  const auto rights = [&](const std::string& name) {
    return std::string(storage::user_may(user, Use::kRead, at(name)) ? "r" : "") +
           (storage::user_may(user, Use::kWrite, at(name)) ? "w" : "");
  };
  store_with_mode("open", 0666);
  store_with_mode("readable", 0644);
  store_with_mode("grouped", 0660);
  EXPECT_EQ(rights("open"), "rw");
  EXPECT_EQ(rights("readable"), "r");
  EXPECT_EQ(rights("grouped"), "");
  EXPECT_EQ(rights("missing"), "");
  if (chown(file("theirs.db", 0660).c_str(), geteuid(), group) == 0) {
    store_with_mode("theirs", 0660);
    EXPECT_EQ(rights("theirs"), "rw");
  }
  chmod(root_.c_str(), 0700);
  EXPECT_EQ(rights("open"), "");
}

TEST_F(Privacies, AFollowersStoreIsNoGraphBeforeItsFirstCopy) {
  const Store store = Store::create(at("store"), true, {.keep_writer_lock = true});
  storage::set_origin(store, {"public.e"});
  EXPECT_THROW(store.snapshot(), Error);
  EXPECT_THROW(store.backup(at("copy")), Error);
  EXPECT_FALSE(fs::exists(at("copy")));
  storage::FollowerCopy(store, {}).commit({"public.e", 7});
  EXPECT_EQ(store.snapshot().summary().nodes, 0U);
}

}  // namespace
}  // namespace biwalk::tests
