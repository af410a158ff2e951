// The replies of the JSON protocol as C++ values. Later releases add fields at the end only.
// `position` is set if the store follows a PostgreSQL table: the graph is the table up to there.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "biwalk/edit.h"
#include "biwalk/measure.h"

namespace biwalk {

template <class Node>
struct ResultOf : Score {
  // Neither is set for a set of nodes or for the uniform source.
  std::optional<Node> source = {};
  std::optional<Node> target = {};
  // Of `top` with several rankings: the place of this one among them all.
  std::optional<size_t> query = {};
};

// A ranking that has fewer than k results.
struct ShortRanking {
  Shortfall reason = Shortfall::kNoMore;
  std::optional<size_t> query = {};  // as in its results
};

// The reply to `score`, source by source, and to `top`, best first.
template <class Node>
struct ScoreReplyOf {
  uint64_t version = 0;
  Report report = {};
  std::vector<ResultOf<Node>> results = {};
  std::optional<std::string> position = {};
  std::vector<ShortRanking> short_rankings = {};  // in JSON, `short`
  bool is_page = false;
  std::optional<std::string> next = {};  // the `after` of the next page, if there is one
  std::vector<Node> anchors = {};        // of `each_source` or `each_target`: those of this page
};

template <class Node>
struct VectorReplyOf {
  uint64_t version = 0;
  Report report = {};
  double within = 0;             // a certain bound on the sum of the absolute errors
  std::vector<Node> nodes = {};  // best first
  std::vector<double> values = {};
  std::optional<std::string> position = {};
};

template <class Node>
struct ClusterReplyOf {
  uint64_t version = 0;
  Report report = {};
  std::vector<Node> nodes = {};  // of a store, in byte order
  double conductance = 1;        // cut / volume, or 1 without a volume
  double cut = 0;
  double volume = 0;
  std::optional<std::string> position = {};
};

// One walk, and what it adds to a score.
template <class Node>
struct PathOf : Estimate {
  std::vector<Node> nodes = {};
};

// What the walks that start at a node, or step to it first, add to a score.
template <class Node>
struct PartOf : Estimate {
  Node node = {};
};

template <class Node>
struct ExplainReplyOf {
  uint64_t version = 0;
  Report report = {};
  ResultOf<Node> result = {};
  std::vector<PathOf<Node>> paths = {};  // the largest contribution first
  bool complete = true;                  // false if a limit ended the search for better ones
  std::optional<std::string> position = {};
  ExplainBy by = ExplainBy::kWalks;
  std::vector<PartOf<Node>> parts = {};  // in place of `paths`, unless it is by walks
};

// The value is the chi-square distance of the node's lazy walk from the stationary distribution.
template <class Node>
struct ConductanceOf : Estimate {
  Node node;
  bool converged = false;
  bool weak = false;
  double conductance_at_most = 1;
};

template <class Node>
struct ConductanceReplyOf {
  uint64_t version = 0;
  Report report = {};
  std::vector<ConductanceOf<Node>> results = {};
  // Set if only the largest strongly connected component was used: its size.
  std::optional<uint64_t> component_nodes = {};
  std::optional<std::string> position = {};
};

using Result = ResultOf<std::string>;
using ScoreReply = ScoreReplyOf<std::string>;
using VectorReply = VectorReplyOf<std::string>;
using ClusterReply = ClusterReplyOf<std::string>;
using ExplainReply = ExplainReplyOf<std::string>;
using ConductanceReply = ConductanceReplyOf<std::string>;

struct UpdateReply {
  uint64_t version = 0;
  uint64_t nodes = 0;
  uint64_t edges = 0;
  uint64_t not_found = 0;  // removals and subtractions of what was not there
};

struct CompactReply {
  uint64_t version = 0;
  uint64_t bytes_before = 0;  // of the store's files
  uint64_t bytes = 0;
};

template <class Row>
struct NeighborsReplyOf {
  uint64_t version = 0;
  std::vector<Row> edges = {};
  std::optional<std::string> next = {};  // not set on the last page
  std::optional<std::string> position = {};
};

template <class Row>
struct EdgesReplyOf {
  uint64_t version = 0;
  bool directed = true;
  std::vector<Row> edges = {};
  std::optional<std::string> next = {};  // not set on the last page
  std::optional<std::string> position = {};
};

template <class Node>
struct NodesReplyOf {
  uint64_t version = 0;
  std::vector<Node> nodes = {};
  std::optional<std::string> next = {};  // not set on the last page
  std::optional<std::string> position = {};
};

using NeighborsReply = NeighborsReplyOf<Edge>;
using EdgesReply = EdgesReplyOf<Edge>;
using NodesReply = NodesReplyOf<std::string>;

// In JSON, `types` is an array of the names, and `edges_by_type` an object of names and counts.
struct InfoReply {
  struct Type {
    std::string name;
    uint64_t edges = 0;
  };
  struct Cache {
    uint64_t budget_bytes = 0;
    uint64_t used_bytes = 0;
    uint64_t hits = 0;
    uint64_t misses = 0;
    uint64_t evictions = 0;
  };

  uint64_t version = 0;
  uint32_t format = 0;
  bool directed = true;
  uint64_t nodes = 0;
  uint64_t edges = 0;
  std::vector<Type> types = {};  // every type that the store has had, in byte order
  Cache cache = {};
  std::optional<std::string> position = {};
  std::optional<std::string> table = {};  // the one that it follows
};

}  // namespace biwalk
