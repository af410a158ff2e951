// The operator's entry points. They work on node ids and trust their arguments to have been
// validated. They throw `bad_request` for a question that has no answer.
//
// Only a limit that the request set itself, or its cancelling, gives a rough answer. A limit of the
// host gives `timeout` or `too_large`, and so does any limit that leaves a list of nodes empty.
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
  uint64_t max_bytes = uint64_t{4} << 30;
  double max_ms = kNoTimeout;
  const std::atomic<bool>* cancel = nullptr;  // setting it ends a query as `timeout_ms` would
  // For a host that must be asked: called every 20 ms of a query, on the thread that began it.
  std::function<bool()> should_stop = {};
  // Told as often, once there are any, how many passes over the whole graph have been made so far.
  std::function<void(double)> on_sweeps = {};
};

// What every query is given.
struct Setting {
  // The edges for each step, in a cycle: one graph unless the query has a `path`.
  std::vector<std::unique_ptr<storage::Graph>> path;
  Measure measure = {};
  Accuracy accuracy = {};
  Resources resources = {};
};

// For an Accuracy, or the Problem that was made of it.
bool is_plain_push(const auto& accuracy) {
  return accuracy.method == Method::kPush && accuracy.push_threshold;
}

struct Scores {
  std::vector<Score> results;  // source by source
  Report report;
};

// For `degree_power` on pairs: divides the weight of each member of the targets by its degree to
// this power. Unless the request gives a `delta`, that of `setting` shrinks along with them.
// Returns the relative error that this adds to a score.
double divide_by_degrees(Setting& setting, std::span<NodeSet> targets, double power);

struct ScoreOptions {
  bool skip_dead_ends = false;  // a uniform source has only the nodes that can take the first step
};

// `by_step` is for kTransition and kHit.
Scores score(const Setting& setting, std::span<const NodeSet> sources,
             std::span<const NodeSet> targets, bool by_step = false,
             const ScoreOptions& options = {});

// A ranking's anchor is the source whose targets it ranks, or the target whose sources it ranks.
struct TopQuestion {
  bool toward_anchor = false;  // rank sources instead of targets
  size_t k = 10;
  Exclude exclude = Exclude::kNone;  // for kLinked, the caller lists the linked nodes
  // Two ways to narrow the ranking: a list of every eligible node, where they are few, or a test,
  // which is asked only about promising nodes, on any thread but never twice at once.
  std::optional<std::vector<NodeId>> candidates = {};
  std::function<std::vector<bool>(std::span<const NodeId>)> admits = {};
  std::vector<NodeId> without = {};
  double degree_power = 0;  // rank by, and return, score / degree^power
  double min_value = 0;
  // If not empty, one list for each anchor: more nodes that its ranking leaves out.
  std::vector<std::vector<NodeId>> without_each = {};
  size_t first_index = 0;  // of the first anchor in a longer job, whose rankings' seeds all differ
};

struct RankedNode {
  NodeId node = 0;
  Score score;
};

struct Ranking {
  std::vector<RankedNode> results = {};     // best first
  std::optional<Shortfall> shortfall = {};  // set if there are fewer than k
  Method method = Method::kAuto;
  bool converged = false;
};

struct Rankings {
  std::vector<Ranking> rankings = {};  // by anchor
  Report report = {};
};

Rankings top(const Setting& setting, std::span<const NodeSet> anchors, const TopQuestion& question);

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
ScoreVector score_vector(const Setting& setting, const NodeSet& anchor,
                         const VectorQuestion& question);

struct Walk {
  std::vector<NodeId> nodes;
  Estimate contribution;  // certain, unless restarts scale it by an estimated factor
};

// What the walks that begin at a node, or step to it first, add to a score.
struct Part {
  NodeId node = 0;
  Estimate contribution;
};

struct Explanation {
  Score score;
  std::vector<Walk> walks;  // the largest contribution first
  std::vector<Part> parts;  // in their place, in the same order
  bool complete = true;     // false if a limit ended the search, so better ones may exist
  Report report;
};

Explanation explain(const Setting& setting, const NodeSet& source, const NodeSet& target, size_t k);
// `by` is kFirstStep or kSource.
Explanation explain_parts(const Setting& setting, const NodeSet& source, const NodeSet& target,
                          size_t k, ExplainBy by);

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
