// Opening, the rules of a write, space, and what `check` finds.
#include <filesystem>
#include <fstream>
#include <limits>

#include "storage/bulk_load.h"
#include "storage/check.h"
#include "storage/edit/overlay.h"
#include "storage/format/run.h"
#include "storage/snapshot_state.h"
#include "tests/storage/faulty_disk.h"
#include "tests/storage/twin.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

namespace fs = std::filesystem;
using storage::BulkLoad;
using storage::Family;
using storage::NodeId;
using storage::Snapshot;
using storage::Store;

double out_weight(const Snapshot& snapshot, const std::string& name) {
  const NodeId node = snapshot.find_node(name).value();
  double total = 0;
  snapshot.graph(snapshot.select(Direction::kOut))->out_weights({&node, 1}, {&total, 1});
  return total;
}

std::vector<Edit> star(const std::string& center, int rays, double weight = 1) {
  std::vector<Edit> edits;
  edits.reserve(static_cast<size_t>(rays));
  for (int i = 0; i < rays; ++i) edits.push_back(add(center, std::to_string(i), weight));
  return edits;
}

class Stores : public ::testing::Test {
 protected:
  std::ptrdiff_t files_in(const fs::path& folder) const {
    return std::distance(fs::directory_iterator(folder), {});
  }
  uint64_t bytes() const {
    uint64_t total = 0;
    for (const auto& file : fs::directory_iterator(path_)) total += file.file_size();
    return total;
  }

  ScratchFolder folder_;
  std::string path_ = folder_ / "store";
};

TEST_F(Stores, OpeningWhatIsNoStoreCreatesNothing) {
  EXPECT_ERROR(Store::open(path_), ErrorCode::kStorage, "no store at");
  EXPECT_ERROR(Store::open(folder_.path()), ErrorCode::kStorage, "not a biwalk store");
  EXPECT_ERROR(Store::create(path_ + "/deeper", true), ErrorCode::kStorage, "No such file");
  EXPECT_FALSE(Store::exists(folder_.path()));
  EXPECT_EQ(files_in(folder_.path()), 0);
}

TEST_F(Stores, CreatingNeverOverwrites) {
  std::ofstream(folder_ / "notes") << "mine";
  EXPECT_ERROR(Store::create(folder_.path(), true), ErrorCode::kBadRequest, "not a biwalk store");
  EXPECT_ERROR(Store::create(folder_ / "notes", true), ErrorCode::kBadRequest, "notes");

  for (const bool folder_exists : {false, true}) {
    if (folder_exists) fs::create_directory(path_);
    BulkLoad late(path_, true);
    late.add_edge("a", "b", 1, "");
    Store::create(path_ + "/", false);
    EXPECT_ERROR(late.commit(), ErrorCode::kBadRequest, "already exists");
    EXPECT_ERROR(Store::open(path_).backup(path_), ErrorCode::kBadRequest, "already exists");
    EXPECT_TRUE(matches(Store::open(path_).snapshot(), {false}));
    fs::remove_all(path_);
  }
  EXPECT_EQ(files_in(folder_.path()), 1);
}

TEST_F(Stores, AnEmptyFolderIsFilledNotReplaced) {
  fs::create_directory(path_);
  fs::permissions(path_, fs::perms::owner_all);
  Store::create(path_, true);
  EXPECT_EQ(fs::status(path_).permissions(), fs::perms::owner_all);
}

TEST_F(Stores, AMoveIntoAFolderThatWasKilledHalfwayIsUndone) {
  const fs::path staging = fs::path(path_) / ".biwalk-staging-1";
  fs::create_directories(staging);
  std::ofstream(staging / "BIWALK") << "biwalk format 1\n";
  std::ofstream(staging / "MOVING") << "000008.sst\nCURRENT\n";
  std::ofstream(staging / "CURRENT") << "not moved yet";
  std::ofstream(path_ + "/000008.sst") << "moved";
  EXPECT_FALSE(Store::exists(path_));
  EXPECT_TRUE(matches(Store::create(path_, true).snapshot(), {}));
}

TEST_F(Stores, ANewerFormatIsRefused) {
  Store::create(path_, true);
  std::fstream(path_ + "/BIWALK", std::ios::in | std::ios::out) << "biwalk format 3\n";
  EXPECT_ERROR(Store::open(path_), ErrorCode::kStorage, "newer biwalk");
}

TEST_F(Stores, EverySpellingOfAPathSharesOneStore) {
  const Store store = Store::create(path_, true, {.keep_writer_lock = true});
  fs::create_directory_symlink(path_, folder_ / "link");
  for (const std::string& path :
       {folder_ / "link", path_ + "/../store/.", fs::relative(path_).string()}) {
    const Store other = Store::open(path);
    write(other, {add("a", "b")});
    EXPECT_EQ(other.snapshot().state(), store.snapshot().state());
  }
  EXPECT_EQ(weight_of(store.snapshot(), "a", "b"), 3);
}

TEST_F(Stores, AHandleNeverTouchesTheStoreThatReplacedItsOwn) {
  std::optional<Store> old = Store::create(path_, true);
  write(*old, star("old", 20000));
  fs::remove_all(path_);
  write(Store::create(path_, true), {add("new", "b")});
  EXPECT_ERROR(write(*old, {add("a", "b")}), ErrorCode::kStorage, "replaced");
  EXPECT_ERROR(old->snapshot(), ErrorCode::kStorage, "replaced");
  old.reset();
  Twin twin;
  twin.apply({{add("new", "b")}});
  EXPECT_TRUE(matches(Store::open(path_).snapshot(), twin));
}

TEST_F(Stores, ReadingChangesNoFile) {
  write(Store::create(path_, true), {add("a", "b")});
  const auto listing = [&] {
    std::map<std::string, fs::file_time_type> times = {{".", fs::last_write_time(path_)}};
    for (const auto& file : fs::directory_iterator(path_)) {
      times[file.path()] = file.last_write_time();
    }
    return times;
  };
  const auto before = listing();
  {
    const Store store = Store::open(path_, {.preload = true, .read_only = true});
    EXPECT_EQ(weight_of(store.snapshot(), "a", "b"), 1);
    EXPECT_ERROR(store.write({}), ErrorCode::kBadRequest, "read-only");
    EXPECT_ERROR(BulkLoad{store}, ErrorCode::kBadRequest, "read-only");
  }
  EXPECT_TRUE(listing() == before);
}

TEST_F(Stores, ABadEditFailsItsWholeBatch) {
  const Store store = Store::create(path_, true);
  const auto attempt = [&](const Edit& bad) { write(store, {add("a", "b", 1e308), bad}); };
  constexpr ErrorCode kBad = ErrorCode::kBadRequest;
  EXPECT_ERROR(attempt(add("a", "b", -1)), kBad, "edits[1]: the weight -1 is negative");
  EXPECT_ERROR(attempt(add("a", "b", std::numeric_limits<double>::quiet_NaN())), kBad, "finite");
  EXPECT_ERROR(attempt(add("a", "b", std::numeric_limits<double>::infinity())), kBad, "finite");
  EXPECT_ERROR(attempt(add("a", "b", 1e-310)), kBad, "too small");
  EXPECT_ERROR(attempt(add("a", "b", 1e308)), kBad, "node 'a'");
  EXPECT_ERROR(attempt(add("c", "b", 1e308)), kBad, "node 'b'");
  EXPECT_ERROR(attempt(add("a", "")), kBad, "empty");
  EXPECT_ERROR(attempt(add(std::string(4097, 'x'), "b")), ErrorCode::kTooLarge, "4096");
  for (const char* text :
       {"\xFF", "\x80", "a\xC3", "\xC0\xAF", "\xED\xA0\x80", "\xF4\x90\x80\x80"}) {
    EXPECT_ERROR(attempt(remove_node(text)), kBad, "UTF-8");
    EXPECT_ERROR(attempt(add("a", "b", 1, text)), kBad, "type name");
  }
  EXPECT_ERROR(write(store, {add("a", "b")}, {.if_version = 3}), ErrorCode::kConflict, "version 0");
  EXPECT_EQ(store.snapshot().summary().version, 0U);
  EXPECT_TRUE(matches(store.snapshot(), {}));
}

TEST_F(Stores, OddNamesAndManyTypesSurviveBothWaysOfWriting) {
  using std::string_literals::operator""s;
  std::vector<Edit> edits;
  const std::vector<std::string> names = {"7",
                                          "007",
                                          "a\0"s,
                                          "a\0\0"s,
                                          "a",
                                          "\n",
                                          "😀",
                                          "12345678",
                                          "123456789",
                                          "1234567",
                                          std::string(4096, 'x')};
  for (size_t i = 0; i < 600; ++i) {
    edits.push_back(add(names[i % 11], names[i % 7], 1, "type " + std::to_string(i % 300)));
  }
  BulkLoad load(path_, true);
  for (const Edit& edit : edits) load.add_edge(edit.source, edit.target, edit.weight, edit.type);
  load.commit({.marks = {{"position", "1"}}});
  const Store store = Store::open(path_);
  edits.push_back(remove_node("a"));
  store.write(edits);
  Twin twin;
  twin.apply(std::span(edits).first(600));
  twin.apply(edits);
  const Snapshot snapshot = store.snapshot();
  for (unsigned variant = 0; variant < 9; ++variant) EXPECT_TRUE(matches(snapshot, twin, variant));
  EXPECT_EQ(snapshot.mark("position"), "1");
  EXPECT_EQ(snapshot.nodes("1234", "1234567", 5).size(), 2U);
  EXPECT_EQ(snapshot.nodes("1234", "2", 5).size(), 0U);
}

TEST_F(Stores, ALoadGoesOnAfterABadRowOrAConflict) {
  const Store store = Store::create(path_, true);
  BulkLoad load(store);
  load.add_edge("a", "b", 2, "");
  EXPECT_ERROR(load.add_edge("lost", "b", -2, "lost"), ErrorCode::kBadRequest, "negative");
  load.add_edge("c", "d", 0, "unused");
  write(store, {add("b", "a"), add("a", "b")});
  EXPECT_ERROR(load.commit({.if_version = 0}), ErrorCode::kConflict);
  load.add_node("alone");
  EXPECT_EQ(load.commit().version, 2U);
  EXPECT_ERROR(load.commit(), ErrorCode::kStorage, "ended");
  const Twin twin = {
      true, {"a", "b", "c", "d", "alone"}, {{{"a", "b", ""}, 3}, {{"b", "a", ""}, 1}}};
  EXPECT_TRUE(matches(store.snapshot(), twin));
  EXPECT_EQ(store.snapshot().summary().types.size(), 1U);
}

TEST_F(Stores, ALoadThatIsGivenUpOrOverflowsChangesNothing) {
  const Store store = Store::create(path_, true);
  BulkLoad given_up(store, {.progress = [](double share) {
                      if (share == 1) throw Error(ErrorCode::kBusy, "interrupted");
                    }});
  given_up.add_edge("a", "b", 1, "");
  EXPECT_ERROR(given_up.commit(), ErrorCode::kBusy, "interrupted");
  BulkLoad heavy(store);
  heavy.add_edge("a", "c", 1e308, "");
  heavy.add_edge("b", "c", 1e308, "");
  EXPECT_ERROR(heavy.commit(), ErrorCode::kBadRequest, "node 'c'");
  EXPECT_TRUE(matches(store.snapshot(), {}));
  EXPECT_EQ(store.write({}).version, 1U);
}

TEST_F(Stores, ALoadThroughFilesKeepsWeightsAndTypesThatBeginLate) {
  std::vector<Edit> edits;
  BulkLoad load(path_, false, {.edge_bytes = 1 << 20});
  for (int i = 0; i < 140000; ++i) {
    const Edit& edit =
        edits.emplace_back(add(std::to_string(i % 41), std::to_string(i % 37),
                               i > 70000 ? 0.1 * (i % 5) : 1, i == 130001 ? "t" : ""));
    load.add_edge(edit.source, edit.target, edit.weight, edit.type);
  }
  load.commit();
  Twin twin = {false};
  twin.apply(edits);
  EXPECT_TRUE(matches(Store::open(path_).snapshot(), twin));
}

TEST_F(Stores, AHugeWeightLeavesNoTraceInTheTotals) {
  const Store store = Store::create(path_, true);
  for (const int rays : {10, 3000}) {
    const std::string center = "center of " + std::to_string(rays);
    write(store, star(center, rays, 0.1));
    const double before = out_weight(store.snapshot(), center);
    EXPECT_EQ(before, 0.1 * rays);
    write(store, {add(center, "heavy", 1e18)});
    EXPECT_EQ(out_weight(store.snapshot(), center), 1e18 + 0.1 * rays);
    write(store, {remove(center, "heavy")});
    EXPECT_EQ(out_weight(store.snapshot(), center), before);
  }
}

TEST_F(Stores, AnEditAtAHubWritesOneChunk) {
  write(Store::create(path_, true), star("hub", 20000, 0.1));
  const Store store = Store::open(path_);
  store.write({});
  // Only the newest log counts, since tables come and go in the background.
  fs::path log;
  for (const auto& file : fs::directory_iterator(path_)) {
    if (file.path().extension() == ".log") log = std::max(log, file.path());
  }
  const uint64_t before = fs::file_size(log);
  write(store, {add("hub", "777", 0.1)});
  EXPECT_GT(fs::file_size(log), before);
  EXPECT_LT(fs::file_size(log), before + 3000);
}

TEST_F(Stores, AWriteKeepsTheCachedListsThatItDidNotTouch) {
  write(Store::create(path_, true), star("hub", 100));
  const Store store = Store::open(path_, {.preload = true});
  write(store, {add("5", "6")});
  const Snapshot snapshot = store.snapshot();
  const auto graph = snapshot.graph(snapshot.select(Direction::kOut));
  const NodeId hub = snapshot.find_node("hub").value();
  storage::EdgeList list;
  graph->successors({&hub, 1}, {&list, 1});
  EXPECT_EQ(list.size, 100U);
  EXPECT_EQ(graph->store_reads(), 0U);
}

TEST_F(Stores, DeletionsGiveTheirSpaceAndIdsBack) {
  std::vector<Edit> edits;
  edits.reserve(30000);
  for (int i = 0; i < 30000; ++i) {
    edits.push_back(add(std::to_string(i % 3001), std::to_string(i % 2999), 0.1 * (i + 1)));
  }
  Store::create(path_, true).write(edits);
  const uint64_t full = bytes();
  {
    const Store store = Store::open(path_);
    for (int first = 0; first < 3000; first += 100) {
      edits.clear();
      for (int i = first; i < first + 100; ++i) edits.push_back(remove_node(std::to_string(i)));
      store.write(edits);
    }
  }
  EXPECT_LT(bytes(), full / 5);
  const Store store = Store::open(path_);
  write(store, star("new", 2000));
  EXPECT_EQ(store.snapshot().summary().id_bound, 3001U);
}

TEST_F(Stores, ShortLivedWritersLeaveNoPileOfFiles) {
  const FaultyDisk quick;
  Store::create(path_, true);
  for (int i = 0; i < 80; ++i) {
    const std::string name = std::to_string(1000 + i);  // ascending, so that no tables overlap
    write(Store::open(path_), {add(name, name)});
    ASSERT_LT(files_in(path_), 100) << i;
  }
  EXPECT_EQ(Store::open(path_).snapshot().summary().edges, 80U);
}

TEST_F(Stores, CheckFindsEachKindOfDisagreement) {
  const Store store = Store::create(path_, true);
  write(store, {add("a", "b", 2)});
  write(store, star("hub", 300));
  const auto state = store.snapshot().state();
  const auto problems = [&](Family family, const std::string& key, const std::string& value,
                            uint64_t extra_edges = 0) {
    storage::Batch batch;
    batch.add(value.empty() ? storage::Operation::kErase : storage::Operation::kPut, family, key,
              value);
    storage::Overlay overlay(state->view);
    overlay.apply(batch);
    storage::Catalog catalog = state->catalog;
    catalog.summary.edges += extra_edges;
    std::string text;
    for (const std::string& problem : check(Snapshot(
             std::make_shared<storage::SnapshotState>(overlay.view(), catalog, state->cache, 0)))) {
      text += problem + "\n";
    }
    return text;
  };
  const auto mentions = [](const std::string& text, const char* part) {
    return text.find(part) != std::string::npos;
  };
  const std::string heavier = storage::encode_run({{{0, 3}}});
  using storage::list_key;
  EXPECT_EQ(problems(Family::kIds, "nobody", ""), "");
  EXPECT_PRED2(mentions, problems(Family::kIds, "nobody", "", 1),
               "records 302 edges but holds 301");
  EXPECT_PRED2(mentions, problems(Family::kIds, "a", ""), "node 'a': the two name tables");
  EXPECT_PRED2(mentions, problems(Family::kIn, list_key({1, 0}), heavier), "node 'a': its edges");
  EXPECT_PRED2(mentions, problems(Family::kTotals, list_key({0, 0}), heavier),
               "node 'a': its total");
  EXPECT_PRED2(mentions, problems(Family::kOut, storage::chunk_key({2, 0}, storage::kNoNode), ""),
               "node 'hub': the head");
  EXPECT_PRED2(mentions, problems(Family::kOut, list_key({0, 0}), "\x01\x7F"), "damaged");
}

}  // namespace
}  // namespace biwalk::tests
