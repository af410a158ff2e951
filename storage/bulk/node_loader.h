#pragma once

#include <functional>
#include <span>
#include <vector>

#include "storage/bulk/name_table.h"
#include "storage/format/view.h"
#include "storage/summary.h"

namespace biwalk::storage {

// Gives the names of a bulk load their ids in the store.
class NodeLoader {
 public:
  // Updates the counts in `summary`, and the unused ids through `meta`. A store that never had a
  // node gives each name its own number. `poll` is called from time to time, and may throw.
  NodeLoader(const NameTable& names, const View& base, Summary& summary, Sink& meta,
             const std::function<void()>& poll);

  std::span<const NodeId> ids() const { return ids_; }

  // Writes the new nodes to both name tables, in order of key.
  void write(Sink& sink, const std::function<void()>& poll);

 private:
  void sort_names();
  void find_known(const std::function<void()>& poll);

  const NameTable& names_;
  const View& base_;
  NodeId stored_bound_;
  std::vector<NodeId> by_name_;
  std::vector<NodeId> ids_;
  std::vector<bool> is_new_;
};

}  // namespace biwalk::storage
