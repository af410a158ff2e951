#include "tools/bench/workload.h"

#include <algorithm>
#include <cstdio>
#include <numeric>
#include <stdexcept>

#include "plugin/query/model/chain.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::bench {

double Timings::mean() const {
  return std::accumulate(ms_.begin(), ms_.end(), 0.0) / static_cast<double>(ms_.size());
}

double Timings::percentile(double share) const {
  std::vector<double> sorted = ms_;
  std::ranges::sort(sorted);
  return sorted[static_cast<size_t>(share * static_cast<double>(sorted.size() - 1))];
}

Workload::Workload(const std::string& store, std::optional<uint64_t> cache_mb)
    : store_(storage::Store::open(store, {.cache_bytes = cache_mb.value_or(16384) << 20,
                                          .preload = !cache_mb,
                                          .read_only = true})),
      snapshot_(store_.snapshot()) {}

query::Setting Workload::setting(const Measure& measure, const Accuracy& accuracy) const {
  query::Setting setting{{}, measure, accuracy};
  setting.accuracy.timeout_ms = 1e9;
  setting.path.push_back(snapshot_.graph(snapshot_.select(Direction::kOut)));
  return setting;
}

query::Scores Workload::score(const Measure& measure, const Accuracy& accuracy, NodeId source,
                              NodeId target) const {
  const NodeSet from{{source, 1}};
  const NodeSet to{{target, 1}};
  return query::score(setting(measure, accuracy), {&from, 1}, {&to, 1});
}

std::vector<Pair> Workload::pairs(const Measure& measure, size_t sources, Timings& exact) const {
  size_t candidates = 1000;
  const NodeId bound = summary().id_bound;
  query::Random random(7);
  std::vector<Pair> pairs;
  for (size_t tries = 0; pairs.size() < sources * kTargetsPerSource; ++tries) {
    if (tries > 1000 * sources) throw std::runtime_error("too few nodes reach much of this graph");
    const NodeSet source{{random.below(bound).index, 1}};
    std::vector<NodeSet> targets(candidates);
    for (NodeSet& target : targets) target = {{random.below(bound).index, 1}};
    const auto scores =
        query::score(setting(measure, {.method = Method::kExact}), {&source, 1}, targets);
    std::vector<Pair> found;
    for (size_t index = 0; index < candidates && found.size() < kTargetsPerSource; ++index) {
      const double truth = scores.results[index].value;
      if (truth * bound >= 0.1) found.push_back({source[0].node, targets[index][0].node, truth});
    }
    if (found.size() < kTargetsPerSource) {
      // In a graph such as a web crawl, a source reaches few of the nodes.
      if (tries >= 2 * sources) candidates = std::min<size_t>(2 * candidates, bound);
      continue;
    }
    exact.time([&] {
      return score(measure, {.method = Method::kExact}, source[0].node, found[0].target);
    });
    pairs.insert(pairs.end(), found.begin(), found.end());
  }
  return pairs;
}

NodeId Workload::largest_hub() const {
  const query::Setting whole = setting({}, {});
  query::Chain chain(whole.path, false);
  std::vector<uint32_t> waiting;
  std::pair<uint32_t, NodeId> largest;
  for (const NodeId node : chain.all_nodes()) {
    largest = std::max(largest, {chain.predecessors(0, {&node, 1}, waiting).front().size, node});
  }
  return largest.second;
}

void report(const std::string& name, double value) {
  std::printf("%s\t%.4g\n", name.c_str(), value);
  std::fflush(stdout);
}

}  // namespace biwalk::bench
