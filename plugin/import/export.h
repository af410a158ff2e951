#pragma once

#include "plugin/import/edge_list_writer.h"
#include "storage/snapshot.h"

namespace biwalk::import {

// Writes the snapshot as an edge list that imports to the same graph. It holds the names in
// memory, but not the edges.
void export_edges(const storage::Snapshot& snapshot, bool spreadsheet_safe, WriteBytes write);

}  // namespace biwalk::import
