#include "tools/bench/workload.h"

#include <algorithm>
#include <cstdio>
#include <numeric>
#include <set>
#include <stdexcept>

#include "plugin/query/model/markov_chain.h"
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

Workload::Workload(const std::string& store, bool writable)
    : store_(storage::Store::open(
          store, {.cache_bytes = uint64_t{16} << 30, .preload = true, .read_only = !writable})),
      snapshot_(store_.snapshot()) {}

Workload Workload::writable_copy(const std::string& path) const {
  store_.backup(path);
  return Workload(path, true);
}

void Workload::add_edges(size_t count, uint64_t seed) {
  const std::vector<std::string> names = snapshot_.names(some_nodes(2 * count, seed));
  std::vector<Edit> edits;
  for (size_t index = 0; index < count; ++index) {
    edits.push_back({.source = names[index], .target = names[count + index]});
  }
  store_.write(edits);
  snapshot_ = store_.snapshot();
}

std::vector<NodeId> Workload::some_nodes(size_t count, uint64_t seed) const {
  const query::Setting whole = setting({}, {});
  query::Random random(seed);
  std::vector<NodeId> nodes;
  while (nodes.size() < count) {
    const NodeId node = random.below(summary().id_bound).index;
    double weight = 0;
    whole.path.front()->out_weights({&node, 1}, {&weight, 1});
    if (weight > 0) nodes.push_back(node);
  }
  return nodes;
}

NodeSet Workload::some_set(size_t count, uint64_t seed) const {
  const std::vector<NodeId> drawn = some_nodes(count, seed);
  NodeSet nodes;
  for (const NodeId node : std::set(drawn.begin(), drawn.end())) nodes.push_back({node, 1});
  return nodes;
}

query::Setting Workload::setting(const Measure& measure, const Accuracy& accuracy) const {
  query::Setting setting{{}, measure, accuracy};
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
  query::MarkovChain chain(whole.path, false);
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
