// Every byte of a small store is damaged in turn, and its log is torn at every length. Each time a
// reader and a writer must find the whole graph or throw `storage`. BIWALK_EVERY_FAULT=1 flips
// every bit, and all bytes of the tables too.
#include <filesystem>
#include <fstream>

#include "storage/engine/primary.h"
#include "storage/snapshot_state.h"
#include "tests/storage/faulty_disk.h"
#include "tests/storage/small_memtables.h"
#include "tests/storage/twin.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

namespace fs = std::filesystem;
using storage::Store;

constexpr size_t kLogBlockBytes = 32768;
constexpr size_t kLogHeaderBytes = 7;

bool tries_every_bit() {
  return std::getenv("BIWALK_EVERY_FAULT") != nullptr;
}

// Where the records of a log or a manifest begin.
std::vector<size_t> record_starts(const std::string& log) {
  std::vector<size_t> starts;
  for (size_t at = 0; at < log.size();) {
    starts.push_back(at);
    const size_t length =
        static_cast<uint8_t>(log[at + 4]) + size_t{256} * static_cast<uint8_t>(log[at + 5]);
    at += kLogHeaderBytes + length;
    const size_t room = kLogBlockBytes - at % kLogBlockBytes;
    if (room < kLogHeaderBytes) at += room;
  }
  return starts;
}

// Every key and value.
std::vector<std::string> dump(const storage::View& view) {
  std::vector<std::string> all;
  for (size_t family = 0; family < storage::kFamilies; ++family) {
    view.scan(static_cast<storage::Family>(family), [&](auto key, auto value) {
      all.emplace_back(key);
      all.emplace_back(value);
    });
  }
  return all;
}

class BitFlips : public ::testing::Test {
 protected:
  using Files = std::map<std::string, std::string>;

  // Leaves a table from the creation, and two writes in the log.
  BitFlips() { commit({{add("a", "b")}, {add("b", "c", 2)}}); }

  void commit(const std::vector<std::vector<Edit>>& batches) {
    {
      const Store store = Store::exists(path_) ? Store::open(path_) : Store::create(path_, true);
      for (const auto& edits : batches) version_ = write(store, edits).version;
      whole_ = dump(*store.snapshot().state()->view);
    }
    files_.clear();
    for (const auto& entry : fs::directory_iterator(path_)) {
      std::ifstream file(entry.path(), std::ios::binary);
      files_[entry.path().filename()].assign(std::istreambuf_iterator<char>(file), {});
    }
  }

  // The newest file whose name has this part.
  std::string file_named(const std::string& part) const {
    std::string found;
    for (const auto& [name, bytes] : files_) {
      if (name.find(part) != std::string::npos) found = name;
    }
    return found;
  }

  // The newest table that the store needs. Closing during a compaction leaves newer ones, empty or
  // not, that are no part of it.
  std::string live_table() const {
    for (auto file = files_.rbegin(); file != files_.rend(); ++file) {
      if (!file->first.ends_with(".sst")) continue;
      Files others = files_;
      others.erase(file->first);
      if (is_refused(others)) return file->first;
    }
    throw std::logic_error("the store has no table");
  }

  void lay_out(const Files& files) const {
    for (const auto& entry : fs::directory_iterator(path_)) fs::remove(entry);
    for (const auto& [name, bytes] : files) std::ofstream(path_ + "/" + name) << bytes;
  }

  // Returns whether it was refused. Opening a Store would stop at the reader's refusal, so the
  // writer's way, which a handle that is open already takes, is tried by itself.
  bool is_refused(const Files& files) const {
    lay_out(files);
    const std::string reader = error_of(
        [&] { EXPECT_TRUE(dump(*Store::open(path_).snapshot().state()->view) == whole_); });
    const std::string writer =
        error_of([&] { EXPECT_TRUE(dump(*storage::Primary(path_, version_).view()) == whole_); });
    for (const std::string& error : {reader, writer}) {
      EXPECT_TRUE(error == "no error" || is_error(error, ErrorCode::kStorage)) << error;
    }
    return reader != "no error";
  }

  bool is_refused(const std::string& name, size_t offset, unsigned mask) const {
    SCOPED_TRACE(name + " at " + std::to_string(offset) + " ^ " + std::to_string(mask));
    Files files = files_;
    files[name][offset] = static_cast<char>(static_cast<uint8_t>(files[name][offset]) ^ mask);
    return is_refused(files);
  }

  // Returns the share of the flips that were refused.
  double flip_each_byte(const std::string& name, size_t first = 0) const {
    double flips = 0;
    double refusals = 0;
    for (size_t offset = first; offset < files_.at(name).size(); ++offset) {
      for (size_t bit = 0; bit < 8; ++bit) {
        if (bit != offset % 8 && !tries_every_bit()) continue;
        ++flips;
        refusals += is_refused(name, offset, 1U << bit) ? 1 : 0;
      }
    }
    return refusals / flips;
  }

  // No checksum is verified before these are acted on.
  void flip_each_bit_of_length_and_type(const std::string& name, size_t record) const {
    for (unsigned bit = 0; bit < 24; ++bit) is_refused(name, record + 4 + bit / 8, 1U << bit % 8);
  }

  FaultyDisk without_syncs_;
  SmallMemtables small_;  // with which closing keeps even a log of several blocks
  ScratchFolder folder_;
  std::string path_ = folder_ / "store";
  uint64_t version_ = 0;
  std::vector<std::string> whole_;
  Files files_;
};

TEST_F(BitFlips, InTheLog) {
  EXPECT_FALSE(is_refused(files_));
  EXPECT_EQ(flip_each_byte(file_named(".log")), 1);
}

TEST_F(BitFlips, InTheManifest) {
  EXPECT_GT(flip_each_byte(file_named("MANIFEST")), 0.9);
}

TEST_F(BitFlips, InTheSmallFiles) {
  EXPECT_EQ(flip_each_byte("CURRENT"), 1);
  EXPECT_GT(flip_each_byte("BIWALK"), 0);
  EXPECT_EQ(flip_each_byte("IDENTITY"), 0);
}

TEST_F(BitFlips, InATable) {
  commit({{add("c", "d")}});  // opening to write turns the log into tables
  const std::string table = live_table();
  const size_t footer = files_[table].size() - 53;  // which has no checksum
  EXPECT_GT(flip_each_byte(table, tries_every_bit() ? 0 : footer), 0.2);
  // Before it ends the block of properties, whose last bit says how to parse it.
  for (size_t offset = footer - 150; offset < footer; ++offset) is_refused(table, offset, 128);
}

TEST_F(BitFlips, InTheHeadersOfRecords) {
  std::vector<Edit> over_a_block;
  for (char first = 'a'; first < 'f'; ++first) {
    over_a_block.push_back(add("a", std::string(4000, first)));
  }
  commit({{add("c", "d")}, over_a_block, {add("d", "e")}});
  ASSERT_GT(files_[file_named(".log")].size(), kLogBlockBytes);
  for (const std::string& name : {file_named(".log"), file_named("MANIFEST")}) {
    const std::vector<size_t> starts = record_starts(files_[name]);
    for (size_t i = 0; i < starts.size(); ++i) {
      const bool sampled = i == 0 || i + 3 >= starts.size();
      if (sampled || tries_every_bit()) flip_each_bit_of_length_and_type(name, starts[i]);
    }
    for (unsigned mask = 1; mask < 16; ++mask) {
      EXPECT_TRUE(is_refused(name, starts.back() + 6, mask));
    }
  }
}

TEST_F(BitFlips, ATornLastRecordIsDroppedUnlessItWasAcknowledged) {
  std::string marker_before;
  std::vector<std::string> graph_before;
  {
    const Store store = Store::open(path_);
    write(store, {add("c", "d")});
    marker_before.assign(std::istreambuf_iterator<char>(std::ifstream(path_ + "/BIWALK").rdbuf()),
                         {});
    graph_before = dump(*store.snapshot().state()->view);
    write(store, {add("d", "e")});
  }
  commit({});
  whole_ = graph_before;
  version_ = 3;
  const std::string log = file_named(".log");
  for (size_t size = record_starts(files_[log]).back(); size < files_[log].size(); ++size) {
    SCOPED_TRACE(size);
    Files torn = files_;
    torn[log].resize(size);
    lay_out(torn);
    EXPECT_ERROR(Store::open(path_), ErrorCode::kStorage, "damaged");
    torn["BIWALK"] = marker_before;
    EXPECT_FALSE(is_refused(torn));
  }
}

}  // namespace
}  // namespace biwalk::tests
