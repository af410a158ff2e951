#pragma once

#include <cstdint>
#include <memory_resource>
#include <vector>

#include "biwalk/request.h"
#include "storage/cache/edge_list.h"

namespace biwalk::library {

using Arcs = std::vector<Weighted<storage::NodeId>>;

// Holds the edge lists of a graph that lives in memory, until it is destroyed.
class ListArena {
 public:
  // Lays out `arcs` by ascending neighbour, with repeated ones added up and those of weight 0 left
  // out. Throws `bad_request` for a weight that a store would refuse.
  storage::EdgeList add(Arcs arcs, bool sampled);

  uint64_t bytes() const { return bytes_; }

 private:
  std::pmr::monotonic_buffer_resource memory_;
  uint64_t bytes_ = 0;
  std::vector<storage::NodeId> nodes_;
  std::vector<double> weights_;
};

}  // namespace biwalk::library
