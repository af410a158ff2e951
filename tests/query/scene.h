// Small graphs for the operator's tests, with an oracle that shares no code with it: dense
// matrices, restarts simulated rather than divided out, and the lazy chain stepped rather than
// reweighted.
#pragma once

#include <memory>
#include <random>
#include <string>
#include <tuple>
#include <vector>

#include "biwalk/error.h"
#include "plugin/query/query.h"
#include "tests/support/memory_source.h"

namespace biwalk::tests {

using Kind = Measure::Kind;
using query::NodeId;
using query::NodeSet;
using Matrix = std::vector<std::vector<double>>;

struct Scene {
  explicit Scene(NodeId nodes, bool directed = true, uint64_t cache_bytes = 1 << 24);

  // Has dead ends, self-loops, two types and uneven weights. `seed` also picks the direction.
  static Scene random(unsigned seed, NodeId nodes = 24);
  // The three-state chain on which the paper's slips show.
  static Scene three_states();
  // Reaches node 1 mostly by a path that one walk in a thousand takes.
  static Scene rare_heavy_path();
  // Too large for the dense oracle, and for a push to finish.
  static Scene large(NodeId nodes, bool directed = true, uint64_t cache_bytes = 1 << 26);

  NodeId size() const { return source->id_bound; }
  query::Setting setting(const Measure& measure, const Accuracy& accuracy) const;
  query::Scores score(const Measure& measure, const Accuracy& accuracy, const NodeSet& from,
                      const NodeSet& to, bool by_step = false) const;

  Matrix matrix(size_t step, bool stay) const;
  std::vector<double> distribution(const NodeSet& from) const;
  // For each length, the probability of being at the target or, if `first`, of first arriving
  // there.
  std::vector<double> by_step(const NodeSet& from, const NodeSet& to, size_t steps, bool stay,
                              bool first) const;
  double truth(const Measure& measure, const NodeSet& from, const NodeSet& to) const;

  std::shared_ptr<MemorySource> source;
  storage::NodeCache cache;
  std::vector<storage::Selection> path = {{{0, 1}, Direction::kOut}};
};

struct OneRanking : query::Ranking {
  Report report;
};
OneRanking top_of(const query::Setting& setting, const NodeSet& anchor,
                  const query::TopQuestion& question = {});

// Each result's node, value and bounds, for comparing rankings bit for bit.
std::vector<std::tuple<NodeId, double, double, double>> rows_of(
    const std::vector<query::RankedNode>& results);

// The code of the Error that `action` throws, if it throws one.
std::optional<ErrorCode> error_of(const std::function<void()>& action);

// One of each kind, and of each rule for dead ends.
const std::vector<Measure>& all_measures();
std::string describe(const Measure& measure);
double allowed_error(const Measure& measure, const Accuracy& accuracy, double truth);
// Allows for the oracle's own rounding.
bool covers(const Estimate& estimate, double truth);

inline NodeSet node(NodeId id) {
  return {{id, 1}};
}
inline NodeId below(std::mt19937& random, size_t bound) {
  return static_cast<NodeId>(random() % bound);
}

}  // namespace biwalk::tests
