// The requests of the JSON protocol as C++ values, with the same meanings, defaults and errors.
//
// Fill them by name, as in `{.sources = {"alice"}, .targets = {"bob"}}`: later releases add fields
// at the end only. In a store a node is its name; a Chain has a node type of its own.
//
// `wait_for` is for a store that follows a table. A Snapshot that has not come so far is `busy`,
// and Store::snapshot_at waits for one that has.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "biwalk/edit.h"
#include "biwalk/measure.h"

namespace biwalk {

template <class Node>
struct Weighted {
  Node node;
  double weight = 1;
};

// Where walks start or end: one node, or a weighted set. Left out, a source is every node alike.
template <class Node>
class NodesOf {
 public:
  NodesOf() = default;
  NodesOf(Node node) : members_{{std::move(node)}} {}
  template <class Text>
  requires std::is_same_v<Node, std::string> && std::is_same_v<Text, char> NodesOf(const Text* name)
      : members_{{name}} {}

  static NodesOf set(std::vector<Weighted<Node>> members) {
    NodesOf nodes;
    nodes.members_ = std::move(members);
    nodes.is_set_ = true;
    return nodes;
  }

  const std::vector<Weighted<Node>>& members() const { return members_; }
  bool is_set() const { return is_set_; }
  bool left_out() const { return !is_set_ && members_.empty(); }
  // The node, if this is one node and not a set.
  std::optional<Node> single() const {
    if (is_set_ || members_.empty()) return std::nullopt;
    return members_.front().node;
  }

 private:
  std::vector<Weighted<Node>> members_;
  bool is_set_ = false;
};

struct PathStep {
  std::string type;
  Direction direction = Direction::kOut;
};

// Which of a store's edges a walk may cross.
struct EdgeFilter {
  std::vector<std::string> types = {};  // empty means all
  Direction direction = Direction::kOut;
  std::vector<PathStep> path = {};  // a cycle of steps, in place of the other two
};

// What to do about a member of a source or target that the graph lacks.
enum class Unknown { kError, kIgnore };

template <class Node>
struct ScoreRequestOf {
  std::vector<NodesOf<Node>> sources = {};  // empty means one source, every node alike
  std::vector<NodesOf<Node>> targets = {};
  Measure measure = {};
  bool by_step = false;  // for kTransition and kHit
  EdgeFilter edges = {};
  Accuracy accuracy = {};
  Unknown unknown = Unknown::kError;
  std::optional<std::string> wait_for = {};
  bool skip_dead_ends = false;  // without `sources`: start only where there is an edge to take
  double degree_power = 0;      // divides by the target's degree to this power
};

// The best targets for `source` or, if `target` is given, the best sources for that.
template <class Node>
struct TopRequestOf {
  NodesOf<Node> source = {};
  NodesOf<Node> target = {};
  size_t k = 10;
  std::string prefix = {};
  Exclude exclude = Exclude::kNone;
  Measure measure = {};
  EdgeFilter edges = {};
  Accuracy accuracy = {};
  // In place of `source` or `target`: a ranking for each.
  std::vector<NodesOf<Node>> sources = {};
  std::vector<NodesOf<Node>> targets = {};
  double degree_power = 0;
  std::vector<Node> among = {};  // empty means all
  std::vector<Node> without = {};
  double min_value = 0;
  Unknown unknown = Unknown::kError;
  std::optional<std::string> wait_for = {};
  // In place of `sources` or `targets`: every node whose name begins with this, in pages.
  std::optional<std::string> each_source = {};
  std::optional<std::string> each_target = {};
  // With either of these, `sources` and `targets` are answered in pages too.
  std::optional<uint64_t> limit = {};
  std::optional<std::string> after = {};
  std::vector<std::vector<Node>> without_each = {};  // a list for each of `sources` or `targets`
};

// Every node's score as a target of `source` or, if `target` is given, as a source of that.
template <class Node>
struct VectorRequestOf {
  NodesOf<Node> source = {};
  NodesOf<Node> target = {};
  double tolerance = 1e-6;
  bool zeros = false;
  std::string prefix = {};
  Exclude exclude = Exclude::kNone;
  Measure measure = {};
  EdgeFilter edges = {};
  Accuracy accuracy = {};  // only `timeout_ms` and `max_work`
  double degree_power = 0;
  std::vector<Node> among = {};  // empty means all
  std::vector<Node> without = {};
  double min_value = 0;
  Unknown unknown = Unknown::kError;
  std::optional<std::string> wait_for = {};
};

template <class Node>
struct ClusterRequestOf {
  NodesOf<Node> source = {};  // required
  size_t max_size = 10'000;
  Measure measure = {};    // kPageRank or kHeat
  EdgeFilter edges = {};   // only `types`, since edges count both ways
  Accuracy accuracy = {};  // only `timeout_ms` and `max_work`
  Unknown unknown = Unknown::kError;
  std::optional<std::string> wait_for = {};
};

template <class Node>
struct ExplainRequestOf {
  NodesOf<Node> source = {};
  NodesOf<Node> target = {};
  size_t k = 5;
  Measure measure = {};
  EdgeFilter edges = {};
  Accuracy accuracy = {};
  std::optional<std::string> wait_for = {};
  ExplainBy by = ExplainBy::kWalks;
  double degree_power = 0;  // divides by the target's degree to this power
};

template <class Node>
struct ConductanceRequestOf {
  std::optional<uint32_t> steps = {};  // required
  std::vector<Node> nodes = {};        // if empty, `sample` seeded picks
  size_t sample = 20;
  double threshold = 0.2;
  EdgeFilter edges = {};  // without a `path`
  Accuracy accuracy = {};
  std::optional<std::string> wait_for = {};
};

using Nodes = NodesOf<std::string>;
using ScoreRequest = ScoreRequestOf<std::string>;
using TopRequest = TopRequestOf<std::string>;
using VectorRequest = VectorRequestOf<std::string>;
using ClusterRequest = ClusterRequestOf<std::string>;
using ExplainRequest = ExplainRequestOf<std::string>;
using ConductanceRequest = ConductanceRequestOf<std::string>;

struct UpdateRequest {
  std::vector<Edit> edits = {};
  std::optional<uint64_t> if_version = {};
  bool prune = false;  // also removes the nodes that lose their last edge to these edits
};

template <class Node>
struct NeighborsRequestOf {
  Node node = {};
  std::vector<std::string> types = {};  // empty means all
  Direction direction = Direction::kOut;
  size_t limit = 1000;
  std::optional<std::string> after = {};  // the `next` of the page before
  std::optional<std::string> wait_for = {};
  double timeout_ms = kNoTimeout;  // of `wait_for`, which then waits 30 s
};

using NeighborsRequest = NeighborsRequestOf<std::string>;

template <class Node>
struct EdgesRequestOf {
  std::vector<Node> among = {};         // empty means all
  std::vector<std::string> types = {};  // empty means all
  size_t limit = 1000;
  std::optional<std::string> after = {};  // the `next` of the page before
  std::optional<std::string> wait_for = {};
  double timeout_ms = kNoTimeout;  // of `wait_for`, which then waits 30 s
};

using EdgesRequest = EdgesRequestOf<std::string>;

struct NodesRequest {
  std::string prefix = {};
  size_t limit = 1000;
  std::optional<std::string> after = {};  // the `next` of the page before
  std::optional<std::string> wait_for = {};
  double timeout_ms = kNoTimeout;  // of `wait_for`, which then waits 30 s
};

}  // namespace biwalk
