// A disk that fills, fails, loses power or rots. BIWALK_EVERY_FAULT=1 tries every point of failure
// in place of a sample.
#include <filesystem>
#include <fstream>

#include "storage/check.h"
#include "tests/storage/faulty_disk.h"
#include "tests/storage/script.h"
#include "tests/storage/small_memtables.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

namespace fs = std::filesystem;
using storage::Snapshot;
using storage::Store;
using Fault = FaultyDisk::Fault;

uint64_t stride(uint64_t usual) {
  return std::getenv("BIWALK_EVERY_FAULT") != nullptr ? 1 : usual;
}

class Faults : public ::testing::Test {
 protected:
  // The original has tables from a bulk load and a flush, and three writes in its log.
  static constexpr uint64_t kFirst = 25;
  // On the way there lie a recovery, a bulk load, edits as tables, a replacement, flushes and
  // compactions.
  static constexpr uint64_t kLast = 38;
  static constexpr uint64_t kCompacted = 36;

  Faults() {
    const FaultyDisk quick;
    Store::create(original_, true);
    for (const uint64_t last : {kFirst - 3, kFirst}) write_up_to(Store::open(original_), last);
  }

  void restore() {
    fs::remove_all(path_);
    fs::copy(original_, path_);
  }

  // Returns the last version that was acknowledged.
  uint64_t write_up_to(const Store& store, uint64_t last) {
    for (uint64_t version = store.snapshot().summary().version; version < last; ++version) {
      last_error_ = error_of([&] {
        if (version == kCompacted) store.compact();
        write_scripted(store, version + 1);
      });
      if (last_error_ == "no error") continue;
      EXPECT_TRUE(is_error(last_error_, ErrorCode::kStorage));
      return version;
    }
    return last;
  }

  // With `in_manifest`, the points are the syncs of the manifest.
  void fail_at_each_point(Fault fault, bool in_manifest = false) {
    for (uint64_t point = 0;; point += in_manifest ? 1 : stride(37)) {
      SCOPED_TRACE(point);
      restore();
      FaultyDisk disk;
      uint64_t shown = 0;
      {
        const Store store = Store::open(path_);
        ASSERT_TRUE(twin_.matches(store.snapshot()));  // fills the cache
        disk.fail_after(point, fault, in_manifest);
        const uint64_t acknowledged = write_up_to(store, kLast);
        if (!disk.has_failed()) {
          EXPECT_GT(point, in_manifest ? 2U : 100U);
          return;
        }
        shown = store.snapshot().summary().version;
        ASSERT_GE(shown, acknowledged);
        // A failed write is taken back, or else its error says so.
        const bool warned = last_error_.find("may have been applied") != std::string::npos;
        ASSERT_EQ(shown, acknowledged + (warned ? 1 : 0)) << last_error_;
        ASSERT_TRUE(twin_.matches(store.snapshot()));
        disk.mend();
        if (point % 2 == 0) {
          // A fault in the background may yet fail one write.
          if (write_up_to(store, shown + 1) == shown) write_up_to(store, shown + 1);
          ASSERT_EQ(store.snapshot().summary().version, ++shown);
          ASSERT_TRUE(twin_.matches(store.snapshot()));
        }
      }
      const Store reopened = Store::open(path_);
      ASSERT_EQ(write_up_to(reopened, shown + 1), shown + 1);
      ASSERT_TRUE(twin_.matches(reopened.snapshot()));
    }
  }

  // Returns whether the damage was noticed. It must never change an answer.
  bool is_noticed() {
    const std::string error = error_of([&] {
      const Snapshot snapshot = Store::open(path_).snapshot();
      EXPECT_EQ(snapshot.summary().version, kFirst);
      const auto result = twin_.matches(snapshot);
      if (std::string_view(result.message()).find("damaged") != std::string::npos) {
        throw Error(ErrorCode::kStorage, result.message());  // the check met it first
      }
      EXPECT_TRUE(result);
    });
    if (error == "no error") return false;
    EXPECT_TRUE(is_error(error, ErrorCode::kStorage));
    return true;
  }

  SmallMemtables small_;
  ScratchFolder folder_;
  std::string original_ = folder_ / "original";
  std::string path_ = folder_ / "store";
  ScriptedTwin twin_;
  std::string last_error_;
};

// A compaction on request waits for its flushes and for its own work, so each table is met in turn.
TEST_F(Faults, MemoryThatRunsOutInTheBackgroundLosesNothing) {
  for (int table = 0;; ++table) {
    SCOPED_TRACE(table);
    restore();
    FaultyDisk disk;
    const Store store = Store::open(path_);
    ASSERT_EQ(write_up_to(store, kFirst + 1), kFirst + 1);
    disk.lack_memory_for_a_table(table);
    const std::string error = error_of([&] { store.compact(); });
    if (!disk.has_lacked_memory()) {
      EXPECT_EQ(error, "no error");
      EXPECT_GE(table, 10);  // Each of the five families with data is flushed and then compacted.
      return;
    }
    // RocksDB's own compactions can be the ones to fail, at any time, and then fail one more call.
    if (error != "no error") {
      EXPECT_TRUE(is_error(error, ErrorCode::kStorage, "out of memory"));
    }
    EXPECT_EQ(store.snapshot().summary().version, kFirst + 1);
    if (write_up_to(store, kFirst + 2) != kFirst + 2) write_up_to(store, kFirst + 2);
    EXPECT_EQ(store.snapshot().summary().version, kFirst + 2) << last_error_;
    EXPECT_TRUE(twin_.matches(store.snapshot()));
  }
}

TEST_F(Faults, AFullDiskFailsTheWriteAndNothingElse) {
  fail_at_each_point(Fault::kFull);
}

TEST_F(Faults, AnIoErrorFailsTheWriteAndNothingElse) {
  fail_at_each_point(Fault::kOneError);
}

TEST_F(Faults, AManifestThatFailsToSyncKeepsTheTablesThatItNames) {
  fail_at_each_point(Fault::kFull, true);
}

TEST_F(Faults, APowerCutLosesNoAcknowledgedBatch) {
  for (uint64_t point = 0;; point += stride(29)) {
    SCOPED_TRACE(point);
    restore();
    FaultyDisk disk;
    disk.fail_after(point, Fault::kPowerCut);
    const uint64_t acknowledged = write_up_to(Store::open(path_), kLast);
    disk.lose_unsynced_data(static_cast<double>(point % 3) / 2);
    fs::copy(original_ + "/BIWALK", path_, fs::copy_options::overwrite_existing);  // never synced
    const bool cut = disk.has_failed();
    disk.mend();

    const Store store = Store::open(path_);
    const uint64_t version = store.snapshot().summary().version;
    ASSERT_GE(version, acknowledged);
    ASSERT_LE(version, acknowledged + 1);
    ASSERT_TRUE(twin_.matches(store.snapshot()));
    ASSERT_EQ(write_up_to(store, version + 1), version + 1);
    if (!cut) return;
  }
}

TEST_F(Faults, AFailedLoadOrBackupLeavesNoTrace) {
  FaultyDisk disk;
  const Store original = Store::open(original_);
  for (uint64_t point = 0;; point += stride(5)) {
    disk.fail_after(point, Fault::kFull);
    const std::string error = error_of([&] {
      if (point % 2 == 0) {
        original.backup(path_);
        return;
      }
      storage::BulkLoad load(path_, true);
      load.add_edge("a", "b", 1, "");
      load.commit();
    });
    if (error == "no error") break;
    ASSERT_TRUE(is_error(error, ErrorCode::kStorage, "No space")) << point;
    ASSERT_EQ(std::distance(fs::directory_iterator(folder_.path()), {}), 1);
  }
  EXPECT_EQ(check(Store::open(path_).snapshot()), std::vector<std::string>());
}

TEST_F(Faults, AFailedReadIsAnErrorAndIsNotCached) {
  FaultyDisk disk;
  const Store store = Store::open(original_);
  const Snapshot snapshot = store.snapshot();
  const auto graph = snapshot.graph(snapshot.select(Direction::kOut));
  const storage::NodeId hub = snapshot.find_node("hub").value();
  storage::EdgeList list;
  double total = 0;
  disk.fail_reads();
  EXPECT_ERROR(graph->successors({&hub, 1}, {&list, 1}), ErrorCode::kStorage, "Input/output");
  EXPECT_ERROR(graph->out_weights({&hub, 1}, {&total, 1}), ErrorCode::kStorage);
  EXPECT_ERROR(snapshot.find_node("0"), ErrorCode::kStorage);
  EXPECT_ERROR(snapshot.nodes("", "", 10), ErrorCode::kStorage);
  EXPECT_ERROR(write_scripted(store, kFirst + 1), ErrorCode::kStorage);
  EXPECT_NE(check(snapshot), std::vector<std::string>());
  disk.mend();
  EXPECT_TRUE(twin_.matches(snapshot));
  EXPECT_EQ(write_up_to(store, kFirst + 1), kFirst + 1);
}

TEST_F(Faults, AFlippedByteIsAnErrorOrHarmless) {
  restore();
  int noticed = 0;
  std::mt19937 random(1);
  for (const auto& entry : fs::directory_iterator(path_)) {
    const uint64_t size = entry.file_size();
    const uint64_t step = 1 + size / (stride(0) == 1 ? 400 : entry.path().has_extension() ? 5 : 20);
    for (uint64_t offset = random() % step; offset < size; offset += step) {
      SCOPED_TRACE(entry.path().filename().string() + " at " + std::to_string(offset));
      const auto flip = [&, bit = 1 << random() % 8] {
        std::fstream file(entry.path(), std::ios::in | std::ios::out | std::ios::binary);
        const int byte = file.seekg(static_cast<std::streamoff>(offset)).get();
        file.seekp(static_cast<std::streamoff>(offset)).put(static_cast<char>(byte ^ bit));
      };
      flip();
      noticed += is_noticed() ? 1 : 0;
      flip();
    }
  }
  EXPECT_GT(noticed, 40);
  EXPECT_FALSE(is_noticed());
}

TEST_F(Faults, AMissingOrCutFileIsAnError) {
  int tables_noticed = 0;
  for (const auto& entry : fs::directory_iterator(original_)) {
    const std::string name = entry.path().filename();
    // Nothing reads these. The options are written only by RocksDB 10.2 and later.
    if (name == "IDENTITY" || name.starts_with("OPTIONS-") || entry.file_size() == 0) continue;
    for (const uint64_t quarters : {0U, 1U, 2U, 3U}) {
      SCOPED_TRACE(name + ", quarters left: " + std::to_string(quarters));
      restore();
      fs::resize_file(path_ + "/" + name, entry.file_size() * quarters / 4);
      if (quarters == 0) fs::remove(path_ + "/" + name);
      const bool noticed = is_noticed();
      if (!name.ends_with(".sst")) {
        // The marker's first line is all that a store cannot do without.
        EXPECT_EQ(noticed, name != "BIWALK" || quarters == 0);
      } else if (noticed) {
        ++tables_noticed;
      } else {
        // Closing during a compaction leaves tables that are no part of the store. RocksDB opens
        // for writing only with all the others.
        const Store store = Store::open(path_);
        EXPECT_EQ(write_up_to(store, kFirst + 1), kFirst + 1);
        EXPECT_TRUE(twin_.matches(store.snapshot()));
      }
    }
  }
  EXPECT_GE(tables_noticed, 4 * 5);  // each family but the default has a table
}

}  // namespace
}  // namespace biwalk::tests
