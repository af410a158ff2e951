#pragma once

#include <span>
#include <vector>

#include "biwalk/edit.h"
#include "plugin/memory/memory_graph.h"
#include "storage/write.h"

namespace biwalk::memory {

// Stands where a store would for one `update`, and builds the next version of a graph anew.
struct Editor {
  // By the rules of a store. An edit's name for a node is the digits of its number, and those that
  // the graph lacks have the numbers that follow its own.
  storage::WriteResult write(std::span<const Edit> edits, const storage::WriteOptions& options);

  SharedGraph graph;
  // For each node after the write, its number in the edits. Those that were made come last.
  std::vector<NodeId> origins = {};
};

}  // namespace biwalk::memory
