// Several threads and processes on one store, and processes that die.
#include <fcntl.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <filesystem>
#include <thread>

#include "plugin/query/query.h"
#include "storage/check.h"
#include "storage/folder/writer_lock.h"
#include "tests/storage/child.h"
#include "tests/storage/script.h"
#include "tests/storage/small_memtables.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

namespace fs = std::filesystem;
using storage::Snapshot;
using storage::Store;

constexpr uint64_t kForever = 1000000;

// The chance that a walk of three steps from "0" ends at `target`.
double three_steps(const Twin& twin, const std::string& target) {
  std::map<std::string, double> totals;
  for (const auto& [key, weight] : twin.edges) totals[std::get<0>(key)] += weight;
  std::map<std::string, double> now = {{"0", 1}};
  for (int step = 0; step < 3; ++step) {
    std::map<std::string, double> next;
    for (const auto& [key, weight] : twin.edges) {
      const auto& [from, to, type] = key;
      if (now.contains(from)) next[to] += now[from] * weight / totals[from];
    }
    now = std::move(next);
  }
  return now[target];
}

double three_steps(const Snapshot& snapshot, const std::string& target) {
  query::Setting setting;
  setting.path.push_back(snapshot.graph(snapshot.select(Direction::kOut)));
  setting.measure = {.kind = Measure::Kind::kTransition, .steps = 3};
  setting.accuracy.method = Method::kExact;
  const query::NodeSet from = {{snapshot.find_node("0").value()}};
  const query::NodeSet to = {{snapshot.find_node(target).value()}};
  return query::score(setting, {&from, 1}, {&to, 1}).results[0].value;
}

class Processes : public ::testing::Test {
 protected:
  Processes() { Store::create(path_, true); }

  // Runs `writing`, which must keep `acknowledged` up to date, beside readers that check each
  // version they meet.
  void read_beside(const Store& store, const std::function<void()>& writing) {
    std::atomic<bool> done = false;
    const auto read = [&] {
      ScriptedTwin twin;
      uint64_t last = 0;
      for (unsigned round = 0; !done || round < 5; ++round) {
        const uint64_t least = std::max(last, acknowledged_.load());
        const Snapshot snapshot = store.snapshot();
        last = snapshot.summary().version;
        ASSERT_GE(last, least);
        if (last == 0) continue;
        ASSERT_NEAR(three_steps(snapshot, "1"), three_steps(twin.at(last), "1"), 1e-9) << last;
        ASSERT_TRUE(twin.matches(snapshot, round));
      }
    };
    const std::jthread one(read);
    const std::jthread other(read);
    EXPECT_EQ(error_of(writing), "no error");
    done = true;
  }

  size_t hidden_folders(const fs::path& folder) {
    return static_cast<size_t>(std::ranges::count_if(
        fs::directory_iterator(folder),
        [](const auto& entry) { return entry.path().filename().string().starts_with("."); }));
  }

  SmallMemtables small_;
  ScratchFolder folder_;
  std::string path_ = folder_ / "store";
  ScriptedTwin twin_;
  std::atomic<uint64_t> acknowledged_ = 0;
};

TEST_F(Processes, ConcurrentReadersBesideAWriterThread) {
  const Store store = Store::open(path_, {.cache_bytes = 64 << 10});
  read_beside(store, [&] {
    for (uint64_t version = 1; version <= 150; ++version) {
      write_scripted(store, version);
      acknowledged_ = version;
    }
  });
}

TEST_F(Processes, ConcurrentReadersBesideAWriterProcess) {
  const Store store = Store::open(path_);
  read_beside(store, [&] {
    Child writer("write", path_, 200);
    for (std::string line; !(line = writer.line()).empty();) acknowledged_ = std::stoull(line);
    EXPECT_EQ(writer.wait(), 0);
  });
  EXPECT_EQ(store.snapshot().summary().version, 200U);
}

TEST_F(Processes, ConcurrentWritersTakeTurnsAndLoseNothing) {
  const Store store = Store::open(path_);
  read_beside(store, [&] {
    Child one("write", path_, 30);
    Child other("write", path_, 30);
    for (int written = 0; written < 30;) {
      const uint64_t version = store.snapshot().summary().version + 1;
      const std::string error = error_of([&] { write_scripted(store, version); });
      if (is_error(error, ErrorCode::kConflict)) continue;
      ASSERT_EQ(error, "no error");
      acknowledged_ = version;
      ++written;
    }
    EXPECT_EQ(one.wait(), 0);
    EXPECT_EQ(other.wait(), 0);
  });
  EXPECT_EQ(store.snapshot().summary().version, 90U);
  EXPECT_TRUE(twin_.matches(store.snapshot()));
}

TEST_F(Processes, ConcurrentThreadsWriteThroughSeparateHandles) {
  const auto add_fifty = [&] {
    for (int i = 0; i < 5; ++i) {
      const Store store = Store::open(path_);
      for (int j = 0; j < 10; ++j) write(store, {add("a", "b")});
    }
  };
  {
    const std::jthread one(add_fifty);
    const std::jthread other(add_fifty);
    add_fifty();
  }
  EXPECT_EQ(weight_of(Store::open(path_).snapshot(), "a", "b"), 150);
}

TEST_F(Processes, ConcurrentBackupIsOneWholeVersion) {
  Child writer("write", path_, kForever);
  const Store store = Store::open(path_);
  for (int i = 0; i < 4; ++i) {
    const uint64_t least = std::stoull(writer.line());
    const std::string copy = folder_ / ("copy" + std::to_string(i));
    const uint64_t version = store.backup(copy);
    EXPECT_GE(version, least);
    const Store replica = Store::open(copy);
    EXPECT_EQ(replica.snapshot().summary().version, version);
    write_scripted(replica, version + 1);
    EXPECT_TRUE(twin_.matches(replica.snapshot()));
  }
}

TEST_F(Processes, AReaderSeesEachWriteAtOnceAndKeepsItsCache) {
  const Store store = Store::open(path_);
  write(store, {add("far", "away")});
  const auto reads_of_far = [&] {
    const Snapshot snapshot = store.snapshot();
    const auto graph = snapshot.graph(snapshot.select(Direction::kOut));
    const storage::NodeId far = snapshot.find_node("far").value();
    storage::EdgeList list;
    graph->successors({&far, 1}, {&list, 1});
    return graph->store_reads();
  };
  EXPECT_GT(reads_of_far(), 0U);
  Child writer("serve", path_);
  ASSERT_EQ(writer.line(), "open");
  for (uint64_t version = 2; !is_replaced(version); ++version) {
    ASSERT_EQ(writer.ask(), std::to_string(version));
    ASSERT_EQ(store.snapshot().summary().version, version);
    EXPECT_EQ(reads_of_far() > 0, is_loaded_in_bulk(version) || is_large(version)) << version;
  }
}

TEST_F(Processes, AnIdleWriterGivesWayAndItsSnapshotsLast) {
  const Store store = Store::open(path_);
  Child other("serve", path_);
  ASSERT_EQ(other.line(), "open");
  std::vector<Snapshot> held;
  for (uint64_t version = 1; version < 24; version += 2) {
    write_scripted(store, version);
    held.push_back(store.snapshot());
    ASSERT_EQ(other.ask(), std::to_string(version + 1));
    held.push_back(store.snapshot());
  }
  for (const Snapshot& snapshot : held) EXPECT_TRUE(twin_.matches(snapshot));
  held.clear();  // closes the instances that gave way, beside the present writer
  ASSERT_EQ(other.ask(), "25");
  other.kill();
  write_scripted(store, 26);
  EXPECT_TRUE(twin_.matches(store.snapshot()));
}

TEST_F(Processes, ASuspendedIdleWriterIsInNobodysWay) {
  Child idle("serve", path_);
  ASSERT_EQ(idle.line(), "open");
  ASSERT_EQ(idle.ask(), "1");
  const storage::File marker(path_ + "/BIWALK", O_RDONLY);
  for (int waits = 0; waits < 600 && storage::WriterLock::is_taken(marker); ++waits) {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
  kill(idle.pid(), SIGSTOP);
  const Store store = Store::open(path_);
  write_scripted(store, 2);
  kill(idle.pid(), SIGCONT);
  ASSERT_EQ(idle.ask(), "3");
  EXPECT_TRUE(twin_.matches(store.snapshot()));
}

TEST_F(Processes, APinnedLockMakesOthersBusyButNotBlind) {
  Child keeper("keep", path_);
  ASSERT_EQ(keeper.line(), "open");
  const Store store = Store::open(path_);
  EXPECT_ERROR(write_scripted(store, 1), ErrorCode::kBusy,
               "process " + std::to_string(keeper.pid()) + " (storage_test_child)");
  ASSERT_EQ(keeper.ask(), "1");
  EXPECT_EQ(store.snapshot().summary().version, 1U);
  keeper.kill();
  write_scripted(store, 2);
}

TEST_F(Processes, TheLockIsPinnedOnlyWhileThatHandleLives) {
  const Store plain = Store::open(path_);
  write_scripted(Store::open(path_, {.keep_writer_lock = true}), 1);
  EXPECT_EQ(Child("write", path_, 1).wait(), 0);
}

TEST_F(Processes, KillDuringUpdatesLosesNoAcknowledgedBatch) {
  const Store watching = Store::open(path_);
  std::mt19937 random(1);
  for (int round = 0; round < 16; ++round) {
    Child writer(round % 3 == 2 ? "compact" : "write", path_, kForever);
    if (round % 4 != 0) acknowledged_ = std::stoull(writer.line());  // else it may still be opening
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 40000));
    writer.kill();
    for (std::string line; !(line = writer.line()).empty();) acknowledged_ = std::stoull(line);

    const Snapshot snapshot = watching.snapshot();
    ASSERT_GE(snapshot.summary().version, acknowledged_);
    ASSERT_LE(snapshot.summary().version, acknowledged_ + 1);
    ASSERT_TRUE(twin_.matches(snapshot));
    acknowledged_ = snapshot.summary().version;
  }
  write_scripted(watching, acknowledged_ + 1);  // the next writer finds what the reader did
}

TEST_F(Processes, KillDuringALoadLeavesAllOrNothing) {
  std::mt19937 random(1);
  const std::array<std::string, 4> stages = {"reading", "sorting", "ingesting", "ingesting"};
  for (size_t round = 0; round < 12; ++round) {
    const std::string path = folder_ / ("load" + std::to_string(round));
    const bool existing = round % 3 == 0;
    if (existing) write_scripted(Store::create(path, true), 1);
    if (round % 3 == 1) fs::create_directory(path);
    Child loader("load", path);
    for (std::string line; (line = loader.line()) != stages[round % 4];) ASSERT_NE(line, "");
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 20000));
    loader.kill();

    ASSERT_TRUE(Store::exists(path) || !existing);
    const Store store = Store::exists(path) ? Store::open(path) : Store::create(path, true);
    const Snapshot snapshot = store.snapshot();
    const uint64_t before = existing ? 1 : 0;
    if (snapshot.summary().version == before) {
      EXPECT_TRUE(twin_.matches(snapshot));
    } else {
      EXPECT_EQ(snapshot.summary().edges, twin_.at(before).edges.size() + kRingNodes);
      EXPECT_EQ(weight_of(snapshot, "r7", "r8"), kRingLaps);
      EXPECT_EQ(check(snapshot), std::vector<std::string>());
    }
    store.write({});
    EXPECT_EQ(hidden_folders(path) + hidden_folders(folder_.path()), 0U) << round;
  }
}

TEST_F(Processes, ExitWithoutClosingIsClean) {
  EXPECT_EQ(Child("global", path_, 40).wait(), 0);
  EXPECT_EQ(Child("static", path_, 40).wait(), 0);
  const Snapshot snapshot = Store::open(path_).snapshot();
  EXPECT_EQ(snapshot.summary().version, 80U);
  EXPECT_TRUE(twin_.matches(snapshot));
}

TEST_F(Processes, AWriteFromAnEarlyExitHandlerWorksOrIsRefused) {
  Child open_for_writing("write-at-exit", path_, 1);
  EXPECT_EQ(open_for_writing.line(), "1");
  const std::string outcome = open_for_writing.line();  // a slow child has gone idle by now
  EXPECT_TRUE(outcome == "no error" || is_error(outcome, ErrorCode::kStorage, "exiting"));
  EXPECT_EQ(open_for_writing.wait(), 0);

  Child open_for_reading("write-at-exit", path_, 0);
  EXPECT_TRUE(is_error(open_for_reading.line(), ErrorCode::kStorage, "exiting"));
  EXPECT_EQ(open_for_reading.wait(), 0);
}

TEST_F(Processes, AStoreThatCannotBeWrittenCanBeRead) {
  ASSERT_EQ(Child("write", path_, 7).wait(), 0);
  fs::permissions(folder_.path(), fs::perms(0755));
  for (const auto& file : fs::directory_iterator(path_)) fs::permissions(file, fs::perms(0444));
  fs::permissions(path_, fs::perms(0555));
  Child reader("read-as-nobody", path_);
  EXPECT_EQ(reader.line(), "matches");
  EXPECT_TRUE(is_error(reader.line(), ErrorCode::kStorage, "Permission denied"));
  EXPECT_EQ(reader.line(), "7");
  fs::permissions(path_, fs::perms(0755));
}

TEST(UnacknowledgedWrites, AReaderSyncsOneBeforeItShowsIt) {
  const ScratchFolder folder;
  const std::string path = folder / "store";
  write_scripted(Store::create(path, true), 1);
  EXPECT_EQ(Child("read", path).line(), "1");
  // This is what a writer leaves if it dies between its write and its sync.
  storage::write_status(storage::File(path + "/BIWALK", O_WRONLY),
                        {0, 0, storage::CommitStatus::kWriting});
  EXPECT_EQ(Child("read", path).line(), "1 after a sync");
}

TEST(ThreadLimit, ALoadWithoutThreadsIsAnErrorThatPasses) {
  const ScratchFolder folder;
  fs::permissions(folder.path(), fs::perms::all);
  Child child("load-without-threads", folder / "store");
  EXPECT_TRUE(is_error(child.line(), ErrorCode::kTooLarge, "cannot start a thread"));
  EXPECT_EQ(child.line(), "1");
  EXPECT_EQ(child.wait(), 0);
}

TEST(AddressSpace, ASmallStoreWorksInLittleAndLessIsAnError) {
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
  GTEST_SKIP() << "a sanitizer aborts when it cannot map memory";
#endif
  for (const uint64_t spare_mib : {4U, 24U, 32U, 40U, 56U, 72U, 96U, 160U, 400U}) {
    SCOPED_TRACE(spare_mib);
    const ScratchFolder folder;
    Store::create(folder / "store", true);
    Child child("limited", folder / "store", spare_mib << 20);
    std::string outcome;
    uint64_t acknowledged = 0;
    for (std::string line; !(line = child.line()).empty();) {
      if (std::isdigit(line[0]) != 0) {
        acknowledged = std::stoull(line);
      } else {
        outcome = line;
      }
    }
    ASSERT_EQ(child.wait(), 0);
    if (outcome != "matches") {
      EXPECT_LT(spare_mib, 400U);
      EXPECT_NE(outcome.find("memory"), std::string::npos) << outcome;
    }
    EXPECT_TRUE(matches(Store::open(folder / "store").snapshot(), ScriptedTwin().at(acknowledged)));
  }
}

}  // namespace
}  // namespace biwalk::tests
