#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "storage/bulk/edge_log.h"
#include "storage/bulk/name_table.h"
#include "storage/format/view.h"
#include "storage/summary.h"

namespace biwalk::storage {

// A bulk load's rows, and the version that they are to be added to.
struct ListLoad {
  const View& base;
  const Summary& before;
  const EdgeLog& edges;
  const NameTable& names;
  std::span<const NodeId> ids;    // of each name in the store
  std::span<const TypeId> types;  // and of each type
  size_t type_count;              // in the store afterwards
  std::string folder;             // for temporary files
  uint64_t sort_bytes;
};

struct LoadedLists {
  std::vector<uint64_t> new_edges;  // by type
  uint64_t rewritten = 0;           // about how many stored entries were written again
  double least_total = INFINITY;
};

// Writes the lists of one family that the rows touch, and their totals, in order of key. It tells
// `progress` its share from time to time, which may throw.
LoadedLists load_lists(const ListLoad& load, Family family, Sink& sink,
                       const std::function<void(double)>& progress);

}  // namespace biwalk::storage
