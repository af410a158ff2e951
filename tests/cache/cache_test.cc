#include <gtest/gtest.h>

#include <atomic>
#include <mutex>
#include <numeric>
#include <random>
#include <thread>

#include "biwalk/error.h"
#include "tests/support/memory_source.h"

namespace biwalk::storage {
namespace {

using tests::MemorySource;

const Selection kPlain{{0}, Direction::kOut};

NodeId below(std::mt19937& random, size_t bound) {
  return static_cast<NodeId>(random() % bound);
}

std::vector<NodeId> range(NodeId first, NodeId count) {
  std::vector<NodeId> ids(count);
  std::iota(ids.begin(), ids.end(), first);
  return ids;
}

// A cache with the versions of the graph behind it, written as a store would.
struct Versions {
  Versions(NodeId nodes, size_t edges, uint64_t budget) : cache(budget, 0) {
    auto first = std::make_shared<MemorySource>(nodes);
    for (size_t edge = 0; edge < edges; ++edge) {
      first->set(below(random, nodes), below(random, nodes), edge % 50 == 0 ? 2.5 : 1,
                 edge % 9 == 0 ? 1 : 0);
    }
    sources.push_back(first);
  }

  void edit(size_t count) {
    auto next = std::make_shared<MemorySource>(*sources.back());
    std::vector<ListChange> changes;
    for (size_t done = 0; done < count; ++done) {
      const NodeId source = below(random, next->id_bound);
      const NodeId target = below(random, 20);
      const TypeId type = below(random, 2);
      next->set(source, target, below(random, 4) * 0.5, type);
      changes.push_back({source, type, Direction::kOut});
      changes.push_back({target, type, Direction::kIn});
    }
    for (ListChange& change : changes) {
      change.out_weight = next->total({{change.type}, Direction::kOut}, change.node);
    }
    cache.apply(sources.size(), changes);
    const std::lock_guard lock(mutex);
    sources.push_back(next);
  }

  std::unique_ptr<Graph> graph(size_t version, const Selection& selection) {
    const std::lock_guard lock(mutex);
    return cache.graph(sources[version], version, selection, sources[version]->shape(selection));
  }

  // Reads random nodes of a recent version and compares them with its maps.
  void verify(std::mt19937& picks) {
    static const std::vector<Selection> selections = {
        kPlain, kPlain, {{0, 1}, Direction::kOut}, {{1}, Direction::kIn}, {{0}, Direction::kBoth}};
    const Selection& selection = selections[below(picks, selections.size())];
    std::unique_lock lock(mutex);
    const size_t version = sources.size() - 1 - below(picks, std::min<size_t>(sources.size(), 3));
    const auto source = sources[version];
    lock.unlock();
    const auto reader = graph(version, selection);
    std::vector<NodeId> nodes(100);
    for (NodeId& node : nodes) node = below(picks, below(picks, 2) == 0 ? 30 : source->id_bound);
    std::vector<EdgeList> lists(nodes.size());
    const auto expect_lists = [&](const Selection& expected) {
      for (size_t place = 0; place < nodes.size(); ++place) {
        std::vector<std::pair<NodeId, double>> got;
        for (size_t index = 0; index < lists[place].size; ++index) {
          got.emplace_back(lists[place].nodes[index], lists[place].weight(index));
        }
        ASSERT_EQ(got, source->list(expected, nodes[place])) << "version " << version;
      }
    };
    reader->successors(nodes, lists);
    expect_lists(selection);
    reader->predecessors(nodes, lists);
    const Direction back = selection.direction == Direction::kOut  ? Direction::kIn
                           : selection.direction == Direction::kIn ? Direction::kOut
                                                                   : Direction::kBoth;
    expect_lists({selection.types, back});
    std::vector<double> weights(nodes.size());
    reader->out_weights(nodes, weights);
    for (size_t place = 0; place < nodes.size(); ++place) {
      ASSERT_EQ(weights[place], source->total(selection, nodes[place])) << "version " << version;
    }
  }

  std::mt19937 random{1};
  NodeCache cache;
  std::mutex mutex;
  std::vector<std::shared_ptr<const MemorySource>> sources;
};

uint64_t reads_for(Versions& versions, const std::vector<NodeId>& nodes) {
  const auto graph = versions.graph(versions.sources.size() - 1, kPlain);
  std::vector<EdgeList> lists(nodes.size());
  graph->successors(nodes, lists);
  return graph->store_reads();
}

TEST(Cache, EveryVersionReadsItsOwnListsAtAnyBudget) {
  for (const uint64_t budget : {1U << 14, 1U << 17, 1U << 26}) {
    Versions versions(1200, 4000, budget);
    std::mt19937 picks(2);
    for (int round = 0; round < 25; ++round) {
      versions.edit(20);
      for (int read = 0; read < 4; ++read) ASSERT_NO_FATAL_FAILURE(versions.verify(picks));
      ASSERT_LE(versions.cache.stats().used_bytes, budget);
    }
    EXPECT_GT(versions.cache.stats().hits, 0U);
    EXPECT_EQ(versions.cache.stats().evictions > 0, budget < 1U << 20);
  }
}

TEST(Cache, ConcurrentReadersBesideAWriter) {
  Versions versions(600, 2000, 1 << 16);
  std::atomic<bool> done = false;
  std::vector<std::jthread> readers;
  for (unsigned seed = 0; seed < 3; ++seed) {
    readers.emplace_back([&, seed] {
      std::mt19937 picks(seed);
      for (int reads = 0; reads < 40 || !done; ++reads) versions.verify(picks);
    });
  }
  for (int round = 0; round < 60; ++round) versions.edit(10);
  done = true;
  readers.clear();
  EXPECT_GT(versions.cache.stats().evictions, 0U);
}

TEST(Cache, AWriteRefreshesOnlyWhatItTouched) {
  Versions versions(2000, 8000, 1 << 24);
  versions.cache.preload(*versions.graph(0, kPlain));
  const auto all = range(0, 2000);
  EXPECT_EQ(reads_for(versions, all), 0U);

  auto next = std::make_shared<MemorySource>(*versions.sources.back());
  next->set(7, 1999, 0.125);
  const std::vector<ListChange> changes = {{7, 0, Direction::kOut, next->total(kPlain, 7)},
                                           {1999, 0, Direction::kIn}};
  versions.cache.apply(1, changes);
  versions.sources.push_back(next);
  EXPECT_EQ(reads_for(versions, all), 1U);

  const auto graph = versions.graph(1, kPlain);
  std::vector<double> weights(all.size());
  graph->out_weights(all, weights);
  EXPECT_EQ(weights[7], next->total(kPlain, 7));
  EXPECT_EQ(graph->store_reads(), 0U);
}

TEST(Cache, HotNodesOutliveAStreamOfColdOnes) {
  Versions versions(40000, 40000, 1 << 18);
  const auto hot = range(0, 50);
  uint64_t hot_reads = 0;
  for (NodeId first = 100; first + 100 <= 40000; first += 100) {
    hot_reads += reads_for(versions, hot);
    reads_for(versions, range(first, 100));
  }
  // A hot list is read again only when a cold one takes its slot: once in each 4096 ids.
  EXPECT_LE(hot_reads, 50U * 11);
}

TEST(Cache, AListTooLongToCacheIsReadOnceForAReader) {
  auto source = std::make_shared<MemorySource>(40000);
  for (NodeId leaf = 1; leaf < 40000; ++leaf) source->set(0, leaf);
  for (const uint64_t budget : {1U << 16, 1U << 26}) {
    const auto graph = NodeCache(budget, 0).graph(source, 0, kPlain, source->shape(kPlain));
    const std::vector<NodeId> hub(3, 0);
    std::vector<EdgeList> lists(3);
    for (int batch = 0; batch < 3; ++batch) {
      graph->successors(hub, lists);
      ASSERT_EQ(lists[2].size, 39999U);
      EXPECT_EQ(lists[2].nodes[39998], 39999U);
    }
    EXPECT_EQ(graph->store_reads(), 1U);
  }
}

TEST(Cache, MoreSelectionsThanKeyspacesStayRightAndCached) {
  auto source = std::make_shared<MemorySource>(400);
  for (TypeId type = 0; type < 300; ++type) source->set(0, type + 1, 1, type);
  const NodeCache cache(1 << 22, 0);
  for (TypeId type = 0; type < 300; ++type) {
    const Selection selection{{type}, Direction::kOut};
    const auto graph = cache.graph(source, 0, selection, source->shape(selection));
    const NodeId node = 0;
    EdgeList list;
    graph->successors({&node, 1}, {&list, 1});
    ASSERT_EQ(list.nodes[0], type + 1);
    const auto second = graph->clone();
    second->successors({&node, 1}, {&list, 1});
    EXPECT_EQ(second->store_reads(), 0U);
  }
}

TEST(EdgeList, AliasTablesGiveEachNeighbourItsShare) {
  std::mt19937 random(3);
  for (const NodeId size : {1U, 2U, 7U, 500U}) {
    std::vector<double> weights(size);
    for (double& weight : weights) weight = std::exp(below(random, 40) - 20.0);
    std::vector<uint64_t> words(list_words(size, true, true));
    const EdgeList list = lay_out(range(0, size), weights, true, words.data());
    std::vector<double> shares(size);
    for (const AliasColumn& column : std::span(list.alias_table(), size)) {
      shares[column.own] += column.threshold * 0x1p-32 / size;
      shares[column.alias] += (1 - column.threshold * 0x1p-32) / size;
    }
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (NodeId node = 0; node < size; ++node) {
      EXPECT_NEAR(shares[node], weights[node] / total, 0x1p-32);
    }
  }
}

TEST(EdgeList, WeightsThatOverflowAreRefused) {
  std::vector<uint64_t> words(list_words(2, true, true));
  EXPECT_THROW(lay_out(range(0, 2), std::vector{1e308, 1e308}, true, words.data()), Error);
}

}  // namespace
}  // namespace biwalk::storage
