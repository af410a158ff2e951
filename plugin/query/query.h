// The operator's entry points. They work on node ids and trust their arguments to have been
// validated. They throw `bad_request` for a question that has no answer, and `too_large` when the
// memory limit leaves no way to start.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "biwalk/measure.h"
#include "storage/graph.h"

namespace biwalk::query {

using storage::NodeId;

struct WeightedNode {
  NodeId node = 0;
  double weight = 1;
};

// Distinct nodes with positive weights. As a source it is normalised, and empty means uniform.
using NodeSet = std::vector<WeightedNode>;

struct Resources {
  unsigned threads = 1;
  uint64_t max_bytes = uint64_t{4} << 30;     // reaching it ends a query as its time limit does
  const std::atomic<bool>* cancel = nullptr;  // and so does setting this
  // For a host that must be asked: called every 20 ms of a query, on the thread that began it.
  std::function<bool()> should_stop = {};
};

// What every query is given.
struct Setting {
  // The edges for each step, in a cycle: one graph unless the query has a `path`.
  std::vector<std::unique_ptr<storage::Graph>> path;
  Measure measure = {};
  Accuracy accuracy = {};
  Resources resources = {};
};

struct Scores {
  std::vector<Score> results;  // source by source
  Report report;
};

// `by_step` is for kTransition and kHit.
Scores score(const Setting& setting, std::span<const NodeSet> sources,
             std::span<const NodeSet> targets, bool by_step = false);

enum class Exclude { kNone, kSelf, kNeighbors };

struct TopQuestion {
  NodeSet anchor;              // the source or, with `toward_anchor`, the target
  bool toward_anchor = false;  // rank sources instead of targets
  size_t k = 10;
  Exclude exclude = Exclude::kNone;
  // Two ways to narrow the ranking: a list of every eligible node, where they are few, or a test,
  // which is asked only about promising nodes, on any thread but never twice at once.
  std::optional<std::vector<NodeId>> candidates = {};
  std::function<std::vector<bool>(std::span<const NodeId>)> admits = {};
  std::vector<NodeId> without = {};
  double degree_power = 0;  // rank by, and return, score / degree^power
  double min_value = 0;
};

struct RankedNode {
  NodeId node = 0;
  Score score;
};

struct Ranking {
  std::vector<RankedNode> results;  // best first
  Report report;
};

Ranking top(const Setting& setting, const TopQuestion& question);

struct Rankings {
  std::vector<std::vector<RankedNode>> results;  // by anchor
  Report report;
};

// One ranking for each of `anchors`, in place of the question's own.
Rankings top_of_each(const Setting& setting, std::span<const NodeSet> anchors,
                     const TopQuestion& question);

struct VectorQuestion : TopQuestion {
  double tolerance = 1e-6;
  bool zeros = false;  // whether to list the nodes at 0
  bool sorted = true;
};

struct ScoreVector {
  std::vector<NodeId> nodes = {};  // best first, if `sorted`
  std::vector<double> values = {};
  double within = 0;  // a certain bound on the sum of the errors
  Report report = {};
};

// Ignores `k`, and of the accuracy all but the limits on time and work.
ScoreVector score_vector(const Setting& setting, const VectorQuestion& question);

struct Walk {
  std::vector<NodeId> nodes;
  Estimate contribution;  // certain, unless restarts scale it by an estimated factor
};

struct Explanation {
  Score score;
  std::vector<Walk> walks;  // the largest contribution first
  bool complete = true;     // false if a limit ended the search, so that better walks may exist
  Report report;
};

Explanation explain(const Setting& setting, const NodeSet& source, const NodeSet& target, size_t k);

struct ConductanceQuestion {
  uint32_t steps = 0;
  std::vector<NodeId> nodes = {};  // if empty, `sample` seeded picks
  size_t sample = 20;
  double threshold = 0.2;
};

struct NodeConductance {
  NodeId node = 0;
  Score chi_square;
  bool weak = false;
  double conductance_at_most = 1;
};

struct Conductances {
  std::vector<NodeConductance> results;
  // For a directed graph: the size of the largest strongly connected component, which was used.
  std::optional<uint64_t> component_nodes;
  Report report;
};

// Ignores `setting.measure`, and takes a path of one graph only.
Conductances conductance(const Setting& setting, const ConductanceQuestion& question);

}  // namespace biwalk::query
