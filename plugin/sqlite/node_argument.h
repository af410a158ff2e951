#pragma once

#include <string_view>
#include <vector>

#include "biwalk/request.h"
#include "plugin/sqlite/host.h"
#include "storage/snapshot.h"

namespace biwalk::sqlite {

struct NodeArgument {
  std::vector<Nodes> ends = {};
  std::vector<size_t> places = {};  // of each in the array, which counts those that were left out
  bool is_array = false;
  size_t given = 0;  // the length of that array

  static NodeArgument of(std::vector<Nodes> ends, bool is_array = false);
};

// The sources or targets that an argument stands for: none for NULL, one for a name or a JSON
// object of names and weights, and, if `many`, any number for a JSON array of those. Text counts as
// JSON if one of SQLite's JSON functions made it, or if it is well formed and names no node.
NodeArgument read_node_argument(sqlite3_value* value, std::string_view role, bool many,
                                const storage::Snapshot& snapshot);

// Takes out the names that the graph lacks, and any set that this empties.
void drop_unknown_nodes(NodeArgument& argument, const storage::Snapshot& snapshot);

}  // namespace biwalk::sqlite
