#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "biwalk/edit.h"
#include "storage/edit/id_pool.h"

namespace biwalk::storage {

// The nodes that one write names, makes and removes. A node that is removed and made again gets
// another id, so an id stands for one life of a node.
class NodeEditor {
 public:
  // A place where an edit names a node.
  using End = uint32_t;
  static End source_of(size_t edit) { return static_cast<End>(2 * edit); }
  static End target_of(size_t edit) { return source_of(edit) + 1; }

  // Looks up every name of `edits`. It keeps the counts in `summary` from then on.
  NodeEditor(const View& view, Summary& summary, std::span<const Edit> edits, bool two_threads);

  // kNoNode if there is no such node now.
  NodeId find(End end) const { return named_[places_[end]].id; }
  NodeId make(End end);
  // Returns the id that it had, or kNoNode.
  NodeId remove(End end);
  // Removes nodes that the edits need not name. They ascend. Nothing is made or removed after it.
  void prune(std::vector<NodeId> nodes);

  std::string name_of(NodeId node) const;

  // Writes both tables of names in order of key, and the unused ids to `meta`.
  void save(Sink& sink, Sink& meta);

 private:
  struct Named {
    End end = 0;  // one of those that have this name
    NodeId stored = kNoNode;
    NodeId id = kNoNode;
  };
  struct Made {
    NodeId id = 0;
    End end = 0;
  };
  class NameList;

  struct EndNames {
    const std::string& text(End end) const {
      return end % 2 == 0 ? edits[end / 2].source : edits[end / 2].target;
    }
    std::string_view operator()(End end) const { return text(end); }
    void prefetch(End end) const {
      __builtin_prefetch(&text(end));
      __builtin_prefetch(reinterpret_cast<const char*>(&text(end) + 1) - 1);
    }

    std::span<const Edit> edits;
  };

  void number_names(bool two_threads);
  void look_up(std::span<Named> named) const;
  void save_pages(Sink& sink, NameList& pruned_names);
  void save_ids(Sink& sink, const NameList& pruned_names) const;

  const View& view_;
  EndNames name_at_;
  NodeId stored_bound_;
  IdPool pool_;
  std::vector<Named> named_;      // in order of name
  std::vector<uint32_t> places_;  // of each end in `named_`
  std::vector<Made> made_;        // in order of id
  std::vector<NodeId> removed_;
  std::vector<NodeId> pruned_;
};

}  // namespace biwalk::storage
