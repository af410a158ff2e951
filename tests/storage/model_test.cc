// Random edits, bulk loads, replacements, compactions, overlays, backups and reopenings, each held
// to an in-memory twin.
#include <array>
#include <deque>
#include <random>

#include "storage/backend.h"
#include "storage/bulk_load.h"
#include "storage/overlay_snapshot.h"
#include "storage/spilled_edits.h"
#include "tests/storage/small_memtables.h"
#include "tests/storage/twin.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

using storage::BulkLoad;
using storage::Snapshot;
using storage::Store;

class EditMaker {
 public:
  explicit EditMaker(unsigned seed) : random_(seed) {}

  unsigned below(size_t bound) { return static_cast<unsigned>(random_() % bound); }

  std::vector<Edit> additions(size_t count) {
    std::vector<Edit> edits;
    while (edits.size() < count) edits.push_back(edge(Edit::Action::kAdd));
    return edits;
  }

  std::vector<Edit> batch() {
    std::vector<Edit> edits;
    const unsigned kind = below(10);
    if (kind < 3) {
      // A long stretch of a hub's list, so that its chunks split, or shrink and vanish.
      const unsigned first = below(kNodes);
      const unsigned count = below(kNodes);
      const bool outward = below(2) == 0;
      for (unsigned i = 0; i < count; ++i) {
        if (below(20) == 0) continue;
        Edit edit = add("hub", name((first + i) % kNodes), kind == 0 ? weight() : 1);
        if (kind == 2) edit.action = Edit::Action::kRemove;
        if (!outward) std::swap(edit.source, edit.target);
        edits.push_back(edit);
      }
    }
    for (unsigned left = below(kind == 9 ? 3 : 40); left > 0; --left) {
      const unsigned pick = below(20);
      edits.push_back(edge(pick < 8    ? Edit::Action::kAdd
                           : pick < 12 ? Edit::Action::kSet
                           : pick < 17 ? Edit::Action::kRemove
                           : pick < 18 ? Edit::Action::kAddNode
                                       : Edit::Action::kRemoveNode));
      if (pick >= 18 && edits.back().source == "hub" && below(8) != 0) edits.pop_back();
    }
    if (below(25) == 0) {
      for (unsigned i = below(2); i < kNodes; i += 2) edits.push_back(remove_node(name(i)));
    }
    return edits;
  }

  // A batch that begins by taking all or half of some edges of `twin`.
  std::vector<Edit> batch_for(const Twin& twin) {
    std::vector<Edit> edits = {subtract(node(), node(), 1, "never made"),
                               subtract("nobody", node())};
    const unsigned one_in = below(4) == 0 ? 2 : 50;
    for (const auto& [key, whole] : twin.edges) {
      if (below(one_in) != 0) continue;
      const auto& [source, target, type] = key;
      Edit edit = subtract(source, target, below(2) == 0 ? whole : whole / 2, type);
      if (!twin.directed && below(2) == 0) std::swap(edit.source, edit.target);
      edits.insert(edits.end(), 1 + below(2), edit);
    }
    std::ranges::move(batch(), std::back_inserter(edits));
    return edits;
  }

 private:
  static constexpr unsigned kNodes = 1100;

  static std::string name(unsigned number) {
    return (number % 5 == 0 ? "a longer näme " : "") + std::to_string(number);
  }

  std::string node() { return below(5) == 0 ? "hub" : name(below(below(2) == 0 ? 8 : kNodes)); }

  double weight() {
    constexpr std::array kWeights = {1.0, 1.0, 1.0, 2.0, 700.0, 0.1, 0.3, 1e18, 1e-200, 0.0};
    return kWeights[below(kWeights.size())];
  }

  Edit edge(Edit::Action action) {
    return {action, node(), node(), weight(), below(3) == 0 ? "t" + std::to_string(below(6)) : ""};
  }

  std::mt19937 random_;
};

void load(BulkLoad&& loader, const std::vector<Edit>& edits) {
  for (const Edit& edit : edits) loader.add_edge(edit.source, edit.target, edit.weight, edit.type);
  loader.commit();
}

struct Case {
  bool directed;
  uint64_t cache_bytes;
};

std::ostream& operator<<(std::ostream& out, const Case& test) {
  return out << (test.directed ? "Directed" : "Undirected")
             << (test.cache_bytes < (1 << 20) ? "TinyCache" : "");
}

class Model : public ::testing::TestWithParam<Case> {
 protected:
  SmallMemtables small_;
  ScratchFolder folder_;
  std::string path_ = folder_ / "store";
  storage::OpenOptions options_ = {.cache_bytes = GetParam().cache_bytes};
  EditMaker maker_{static_cast<unsigned>(GetParam().cache_bytes + (GetParam().directed ? 1 : 0))};
  Twin twin_ = {GetParam().directed};
};

TEST_P(Model, StoreMatchesItsTwin) {
  const storage::BulkOptions tiny_sort = {.edge_bytes = 8000};
  const std::vector<Edit> first = maker_.additions(800);
  load(BulkLoad(path_, twin_.directed, tiny_sort), first);
  twin_.apply(first);
  std::optional<Store> store = Store::open(path_, options_);
  std::deque<std::pair<Snapshot, Twin>> old;

  for (uint64_t version = 2; version < 50; ++version) {
    if (maker_.below(8) == 0) {
      const std::vector<Edit> edits = maker_.additions(maker_.below(700));
      load(BulkLoad(*store, tiny_sort), edits);
      twin_.apply(edits);
    } else if (version % 16 == 0) {
      const std::vector<Edit> edits = maker_.additions(maker_.below(1500));
      load(BulkLoad(*store, {.replace = true}), edits);
      twin_ = {twin_.directed};
      twin_.apply(edits);
    } else {
      const std::vector<Edit> edits = maker_.batch_for(twin_);
      const bool prune = maker_.below(2) == 0;
      const storage::WriteResult result = store->write(edits, {.prune = prune});
      ASSERT_EQ(result.not_found, twin_.apply(edits, prune));
      ASSERT_EQ(result.nodes, twin_.nodes.size());
      ASSERT_EQ(result.edges, twin_.edges.size());
    }
    if (maker_.below(10) == 0) store->compact();
    if (maker_.below(10) == 0) {
      store.reset();
      store = Store::open(path_, options_);
    }
    ASSERT_EQ(store->snapshot().summary().version, version);
    ASSERT_TRUE(matches(store->snapshot(), twin_, maker_.below(90)));

    if (maker_.below(5) == 0) old.emplace_back(store->snapshot(), twin_);
    if (old.size() > 2) {
      ASSERT_TRUE(matches(old.front().first, old.front().second, maker_.below(90)));
      old.pop_front();
    }
  }
  EXPECT_EQ(store->backup(folder_ / "copy"), 49U);
  EXPECT_TRUE(matches(Store::open(folder_ / "copy").snapshot(), twin_));
}

TEST_P(Model, AnOverlayMatchesItsTwin) {
  const Store store = Store::create(path_, twin_.directed, options_);
  for (int i = 0; i < 10; ++i) {
    const std::vector<Edit> edits = maker_.batch();
    store.write(edits);
    twin_.apply(edits);
  }
  const Twin stored = twin_;
  storage::OverlaySnapshot overlay(store.snapshot());
  std::deque<std::pair<Snapshot, Twin>> old;
  for (int i = 0; i < 30; ++i) {
    std::vector<Edit> edits = maker_.batch_for(twin_);
    overlay.apply(edits);
    twin_.apply(edits);
    if (i % 7 == 0) {
      edits = maker_.batch();
      edits.insert(edits.end(), {add("x", "y", 1e308), add("x", "z", 1e308)});
      EXPECT_ERROR(overlay.apply(edits), ErrorCode::kBadRequest, "'x'");
    }
    ASSERT_TRUE(matches(overlay.snapshot(), twin_, maker_.below(90)));
    if (maker_.below(4) == 0) old.emplace_back(overlay.snapshot(), twin_);
    if (old.size() > 2) {
      ASSERT_TRUE(matches(old.front().first, old.front().second, maker_.below(90)));
      old.pop_front();
    }
  }
  EXPECT_TRUE(matches(store.snapshot(), stored));
}

TEST_P(Model, SpilledEditsMatchTheirTwin) {
  const Store store = Store::create(path_, twin_.directed, options_);
  for (int write = 0; write < 2; ++write) {
    storage::SpilledEdits spilled(store);
    for (int i = 0; i < 8; ++i) {
      const std::vector<Edit> edits = i == 2 ? maker_.additions(5000) : maker_.batch_for(twin_);
      spilled.apply(edits);
      twin_.apply(edits);
    }
    spilled.commit({});
    ASSERT_TRUE(matches(store.snapshot(), twin_));
  }
  storage::SpilledEdits failed(store);
  EXPECT_ERROR(failed.apply(std::array{add("x", "y", 1e308), add("x", "z", 1e308)}),
               ErrorCode::kBadRequest);
  EXPECT_ERROR(failed.commit({}), ErrorCode::kStorage, "failed");
}

class InMemory : public storage::Backend {
 public:
  explicit InMemory(const Snapshot& base) : overlay_(base) {}

  Snapshot snapshot() override { return overlay_.snapshot(); }
  storage::WriteResult write(std::span<const Edit> edits, const storage::WriteOptions&) override {
    overlay_.apply(edits);
    return {};
  }
  std::string path() override { throw Error(ErrorCode::kBadRequest, "it has no folder"); }
  storage::WriteResult load(const Loader&, const storage::WriteOptions&) override { return {}; }
  storage::Compacted compact(const std::function<void()>&) override { return {}; }

 private:
  storage::OverlaySnapshot overlay_;
};

TEST_P(Model, AStoreOnAnotherBackendMatchesItsTwin) {
  const Store folder = Store::create(path_, twin_.directed, options_);
  const Store store(std::make_shared<InMemory>(folder.snapshot()));
  for (int i = 0; i < 3; ++i) {
    const std::vector<Edit> edits = maker_.batch();
    store.write(edits);
    twin_.apply(edits);
  }
  EXPECT_TRUE(matches(store.snapshot(), twin_));
  EXPECT_ERROR(BulkLoad{store}, ErrorCode::kBadRequest, "no folder");
  EXPECT_EQ(folder.snapshot().summary().nodes, 0U);
}

// Large enough for several batches of names, and for buckets that are held, spilled and outgrown.
TEST(LargeLoad, MatchesItsTwinInAnyMemory) {
  const std::string starts[] = {"", "seven..", "https://example.org/a/long/common/start/"};
  EditMaker maker(1);
  const auto name = [&] {
    const unsigned node = maker.below(5) == 0 ? 0 : maker.below(3000);
    return starts[node % 3] + std::to_string(node);
  };
  std::vector<Edit> edits;
  while (edits.size() < 70000) {
    const std::string source = name();
    for (unsigned run = maker.below(4); run > 0; --run) {
      edits.push_back({Edit::Action::kAdd, source, name(), 1.0 + maker.below(3)});
    }
  }
  Twin twin;
  twin.apply(edits);
  for (const uint64_t bytes : {400'000U, 64'000'000U}) {
    const ScratchFolder folder;
    load(BulkLoad(folder / "store", true, {.edge_bytes = bytes}), edits);
    EXPECT_TRUE(matches(Store::open(folder / "store").snapshot(), twin)) << bytes;
  }
}

INSTANTIATE_TEST_SUITE_P(Stores, Model,
                         ::testing::Values(Case{true, 64 << 20}, Case{false, 64 << 20},
                                           Case{true, 16 << 10}, Case{false, 16 << 10}),
                         ::testing::PrintToStringParamName());

}  // namespace
}  // namespace biwalk::tests
