// A snapshot's edges by vertex number, for graph algorithms of your own. boost_graph.h builds on
// it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "biwalk/store.h"

namespace biwalk {

// The nodes are numbered from 0 without gaps, for this snapshot only. Lists are read through the
// store's cache as they are asked for. Cheap to copy and safe on any thread.
class BIWALK_API Adjacency {
 public:
  struct Arc {
    size_t neighbor = 0;
    double weight = 1;

    // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the comparison with 0
    auto operator<=>(const Arc&) const = default;
  };

  // `edges` may choose types and a direction, but not a path.
  explicit Adjacency(const Snapshot& snapshot, const EdgeFilter& edges = {});
  // A move copies, so that no object is ever empty.
  Adjacency(const Adjacency&) = default;
  Adjacency& operator=(const Adjacency&) = default;

  size_t size() const;
  std::optional<size_t> find(std::string_view name) const;

  // These throw `unknown_node` unless `vertex` is below size().
  std::string name(size_t vertex) const;
  // Ascending. Edges of different types between the same nodes are separate arcs.
  std::vector<Arc> successors(size_t vertex) const;
  std::vector<Arc> predecessors(size_t vertex) const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace biwalk
