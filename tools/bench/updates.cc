// Times the storage layer on a generated graph: loading, opening, cache misses and edits.
// Usage: bench_updates [SCALE]. Scale 1, the default, has 1.6M nodes and 30M edges.
// The store is made under TMPDIR, whose speed of syncing is part of every figure for edits.
#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <ctime>
#include <filesystem>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include "storage/bulk_load.h"
#include "storage/check.h"
#include "storage/store.h"
#include "tools/bench/scratch_folder.h"

namespace {

using biwalk::Direction;
using biwalk::Edit;
using biwalk::storage::BulkLoad;
using biwalk::storage::NodeId;
using biwalk::storage::Snapshot;
using biwalk::storage::Store;

constexpr double kNodes = 1.6e6;
constexpr double kEdges = 30e6;
constexpr size_t kBatch = 1000;

struct Seconds {
  double wall = 0;
  double cpu = 0;  // of every thread, compactions included
};

Seconds time_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  const std::clock_t cpu_start = std::clock();
  work();
  return {std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(),
          static_cast<double>(std::clock() - cpu_start) / CLOCKS_PER_SEC};
}

void print(const char* what, Seconds time, double scale, const char* unit) {
  std::printf("%-46s %9.2f %-3s (CPU %.2f)\n", what, time.wall * scale, unit, time.cpu * scale);
}

class Benchmark {
 public:
  explicit Benchmark(double scale)
      : nodes_(static_cast<uint64_t>(kNodes * scale)),
        edges_(static_cast<uint64_t>(kEdges * scale)),
        hub_edges_(std::min<uint64_t>(nodes_, 1000000)) {}

  // Returns whether the store passes its check at the end.
  bool run() {
    load();
    read();
    const Store store = Store::open(path_);
    edit_anywhere(store);
    edit_hub_and_small_nodes(store);
    std::vector<std::string> problems;
    print("check", time_of([&] { problems = check(store.snapshot()); }), 1, "s");
    for (const std::string& problem : problems) std::printf("%s\n", problem.c_str());
    return problems.empty();
  }

 private:
  uint64_t below(uint64_t bound) { return random_() % bound; }

  // The lesser of two draws, so that degrees vary.
  std::string any_node() {
    const uint64_t draws = random_();
    return std::to_string(std::min(draws >> 32, draws & 0xFFFFFFFF) * nodes_ >> 32);
  }

  void load() {
    const Seconds time = time_of([&] {
      BulkLoad loader(path_, true);
      for (uint64_t i = 0; i < edges_; ++i) loader.add_edge(any_node(), any_node(), 1, "");
      loader.commit();
    });
    uint64_t bytes = 0;
    for (const auto& file : std::filesystem::directory_iterator(path_)) bytes += file.file_size();
    rusage usage = {};
    getrusage(RUSAGE_SELF, &usage);
    std::printf("%zu nodes, %zu edges, %.2f bytes an edge, loaded in %ld MiB\n", nodes_, edges_,
                static_cast<double>(bytes) / static_cast<double>(edges_), usage.ru_maxrss / 1024);
    print("bulk load, with making the names", time, 1, "s");
  }

  void read() {
    print("open and close", time_of([&] { Store::open(path_); }), 1e3, "ms");
    print("open and preload", time_of([&] { Store::open(path_, {.preload = true}); }), 1, "s");

    const Snapshot snapshot = Store::open(path_, {.cache_bytes = 1 << 20}).snapshot();
    const auto graph = snapshot.graph(snapshot.select(Direction::kOut));
    std::vector<NodeId> batch(128);
    std::vector<biwalk::storage::EdgeList> lists(batch.size());
    const Seconds time = time_of([&] {
      for (int round = 0; round < 2000; ++round) {
        for (NodeId& node : batch) node = static_cast<NodeId>(below(snapshot.summary().id_bound));
        graph->successors(batch, lists);
      }
    });
    print("a cache miss, in batches of 128", time, 1e6 / static_cast<double>(graph->store_reads()),
          "us");
  }

  // The time of one edit.
  static Seconds time_edits(const Store& store, size_t batches, size_t batch,
                            const std::function<Edit()>& make) {
    std::vector<Edit> edits(batch);
    const Seconds time = time_of([&] {
      for (size_t i = 0; i < batches; ++i) {
        std::generate(edits.begin(), edits.end(), make);
        store.write(edits);
      }
    });
    const auto count = static_cast<double>(batches * batch);
    return {time.wall / count, time.cpu / count};
  }

  // Two in three add an edge, and the others remove one that was added earlier.
  void edit_anywhere(const Store& store) {
    std::vector<Edit> added;
    const Seconds time = time_edits(store, 500, kBatch, [&] {
      if (added.empty() || below(3) != 0) {
        return added.emplace_back(Edit{Edit::Action::kAdd, any_node(), any_node()});
      }
      std::swap(added[below(added.size())], added.back());
      Edit edit = std::move(added.back());
      added.pop_back();
      edit.action = Edit::Action::kRemove;
      return edit;
    });
    print("an edit, in 500 batches of 1,000", time, 1e6, "us");
    std::printf("  that is %.0f edits a second\n", 1 / time.wall);
  }

  void edit_hub_and_small_nodes(const Store& store) {
    const uint64_t small_nodes = hub_edges_ / 10;
    BulkLoad loader(store);
    for (uint64_t i = 0; i < hub_edges_; ++i) {
      loader.add_edge("hub", std::to_string(i), 1, "");
      loader.add_edge("small " + std::to_string(i % small_nodes), any_node(), 1, "");
    }
    print("bulk load of a hub and small nodes on top", time_of([&] { loader.commit(); }), 1, "s");

    const auto at_hub = [&] { return Edit{Edit::Action::kAdd, "hub", any_node()}; };
    const auto at_small = [&] {
      return Edit{Edit::Action::kAdd, "small " + std::to_string(below(small_nodes)), any_node()};
    };
    for (const size_t batch : {size_t{1}, kBatch}) {
      // In turns, so that both meet the same compactions.
      Seconds hub;
      Seconds small;
      constexpr int kTurns = 10;
      const size_t batches = batch == 1 ? 100 : 5;
      for (int turn = 0; turn < kTurns; ++turn) {
        const Seconds one = time_edits(store, batches, batch, at_hub);
        const Seconds other = time_edits(store, batches, batch, at_small);
        hub = {hub.wall + one.wall, hub.cpu + one.cpu};
        small = {small.wall + other.wall, small.cpu + other.cpu};
      }
      std::printf("in batches of %zu, an edit at a node with\n", batch);
      print(("  " + std::to_string(hub_edges_) + " edges").c_str(), hub, 1e6 / kTurns, "us");
      print("  10 edges", small, 1e6 / kTurns, "us");
      std::printf("  ratio %.2f\n", hub.wall / small.wall);
    }
  }

  uint64_t nodes_;
  uint64_t edges_;
  uint64_t hub_edges_;
  std::mt19937_64 random_{1};
  biwalk::bench::ScratchFolder folder_;
  std::string path_ = folder_ / "store";
};

}  // namespace

int main(int argc, char** argv) {
  const double scale = argc == 2 ? std::strtod(argv[1], nullptr) : 1;
  if (argc > 2 || !(scale >= 0.001 && scale <= 100)) {
    std::fprintf(stderr, "usage: bench_updates [SCALE], from 0.001 to 100\n");
    return 2;
  }
  try {
    return Benchmark(scale).run() ? 0 : 1;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
