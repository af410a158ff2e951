#pragma once

#include "plugin/import/formats/edge_list_writer.h"
#include "storage/snapshot.h"

namespace biwalk::import {

enum class ExportMode {
  kDefault,      // guarded, if a spreadsheet could run any name or type
  kSpreadsheet,  // always guarded, and with a byte-order mark
  kRaw,          // never guarded
};

// Writes the snapshot as an edge list that imports to the same graph, and returns how many names
// and types it guarded. It holds the names in memory, but not the edges.
uint64_t export_edges(const storage::Snapshot& snapshot, ExportMode mode, WriteBytes write);

}  // namespace biwalk::import
