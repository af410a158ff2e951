// Cached names, held to what the same snapshot stores.
#include <atomic>
#include <deque>
#include <numeric>
#include <random>
#include <thread>

#include "storage/cache/name_cache.h"
#include "storage/live/shared_store.h"
#include "storage/overlay_snapshot.h"
#include "tests/storage/twin.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

using storage::NodeId;

constexpr unsigned kPossibleNames = 120;

std::string possible_name(uint64_t number) {
  return std::string(number % 7 == 0 ? 40 : 0, 'x') + std::to_string(number);
}

// Few enough that one write often frees as many ids as it reuses, and no count changes.
std::vector<Edit> churn(std::mt19937& random) {
  const auto name = [&] { return possible_name(random() % kPossibleNames); };
  std::vector<Edit> edits;
  for (auto left = 1 + random() % 3; left > 0; --left) {
    const auto pick = random() % 4;
    edits.push_back(pick == 0   ? remove_node(name())
                    : pick == 1 ? Edit{Edit::Action::kAddNode, name()}
                    : pick == 2 ? remove(name(), name())
                                : add(name(), name()));
  }
  return edits;
}

// Listing the nodes does not go through the cache.
bool names_are_as_stored(const storage::Snapshot& snapshot) {
  std::vector<std::string> by_id(2 * kPossibleNames);
  std::map<std::string, std::optional<NodeId>> by_name;
  for (const auto& [id, name] : snapshot.nodes("", "", kPossibleNames)) {
    by_id.at(id) = name;
    by_name[name] = id;
  }
  for (unsigned number = 0; number < kPossibleNames; ++number) {
    if (snapshot.find_node(possible_name(number)) != by_name[possible_name(number)]) return false;
  }
  std::vector<NodeId> ids(by_id.size());
  std::iota(ids.begin(), ids.end(), 0);
  return snapshot.names(ids) == by_id;
}

size_t uncached_names(const storage::Snapshot& snapshot) {
  std::vector<NodeId> ids(snapshot.summary().id_bound);
  std::iota(ids.begin(), ids.end(), 0);
  std::vector<std::string> names(ids.size());
  const storage::SnapshotState& state = *snapshot.state();
  return state.cache->names().find_names(state.cache_version, ids, names).size();
}

class CachedNames : public testing::Test {
 protected:
  ScratchFolder folder_;
  std::string path_ = folder_ / "store";
};

// A second Versions on the folder knows only what another process would.
TEST_F(CachedNames, AreNeverStaleForAnyVersionReaderOrOverlay) {
  for (const uint64_t budget : {1U << 14, 1U << 22}) {
    const std::string path = path_ + std::to_string(budget);
    const auto store = storage::Store::create(path, true, {.cache_bytes = budget});
    const storage::Folder folder(path);
    storage::Versions watcher(folder, budget);
    storage::OverlaySnapshot overlay(store.snapshot());
    std::mt19937 random(7);
    std::deque<storage::Snapshot> held;
    for (int round = 0; round < 150; ++round) {
      for (auto left = 1 + random() % 2; left > 0; --left) {
        store.write(churn(random));
        overlay.apply(churn(random));
      }
      held.insert(held.end(),
                  {store.snapshot(), storage::Snapshot(watcher.newest()), overlay.snapshot()});
      if (held.size() > 12) held.erase(held.begin(), held.begin() + 3);
      for (int read = 0; read < 6; ++read) {
        ASSERT_TRUE(names_are_as_stored(held[random() % held.size()])) << budget << " " << round;
      }
    }
    EXPECT_LE(store.snapshot().state()->cache->names().used_bytes(), budget / 16);
  }
}

TEST_F(CachedNames, AreFilledByPreloadAndOutlastEditsOfEdges) {
  std::vector<Edit> ring;
  for (unsigned i = 0; i < 3000; ++i) {
    ring.push_back(add(std::to_string(i), std::to_string((i + 1) % 3000)));
  }
  storage::Store::create(path_, true).write(ring);
  EXPECT_EQ(uncached_names(storage::Store::open(path_).snapshot()), 3000U);

  const auto store = storage::Store::open(path_, {.preload = true});
  const storage::Folder folder(path_);
  storage::Versions watcher(folder, 1 << 24);
  storage::Snapshot(watcher.newest()).preload_names();
  const auto expect_uncached = [&](size_t own, size_t watched) {
    EXPECT_EQ(uncached_names(store.snapshot()), own);
    EXPECT_EQ(uncached_names(storage::Snapshot(watcher.newest())), watched);
  };
  expect_uncached(0, 0);
  write(store, {add("1", "7"), remove("1", "2")});
  expect_uncached(0, 0);
  write(store, {remove("2", "3")});
  write(store, {remove("3", "4")});
  expect_uncached(0, 0);
  write(store, {add("1", "new")});
  expect_uncached(3001 % storage::kNamesPerPage, 1);
}

TEST_F(CachedNames, ConcurrentReadersSeeTheirOwnVersions) {
  const auto store = storage::Store::create(path_, true, {.cache_bytes = 1 << 16});
  std::atomic<bool> done = false;
  const auto read = [&] {
    while (!done) EXPECT_TRUE(names_are_as_stored(store.snapshot()));
  };
  const std::jthread first(read);
  const std::jthread second(read);
  std::mt19937 random(3);
  for (int round = 0; round < 150; ++round) store.write(churn(random));
  done = true;
}

}  // namespace
}  // namespace biwalk::tests
