#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "storage/format/keys.h"
#include "storage/format/run.h"
#include "storage/format/view.h"

namespace biwalk::storage {

// What the pages of totals hold for a list.
struct ListTotals {
  double total = 0;  // of an in-list, without its self-loop
  double loop = 0;   // of an in-list only
};

// Writes a list that is not stored yet, in order of key.
ListTotals write_new_list(Family family, ListId list, std::span<const Entry> entries, Sink& sink);

// Changes one stored list in memory. It reads and rewrites only the chunks that it touches.
class ListEditor {
 public:
  // `head` is the value under the list's key, or empty if there is none.
  ListEditor(Family family, ListId list, std::string_view head, LazyCursor& cursor);

  uint64_t size() const { return size_; }
  bool is_long() const { return long_total_ != nullptr; }  // as it is stored
  bool changed() const { return changed_; }
  bool loop_changed() const { return loop_changed_; }

  // 0 stands for no entry, in both.
  double weight(NodeId node);
  void set(NodeId node, double weight);

  // The first neighbour at or after `node`, or kNoNode.
  NodeId first_from(NodeId node);
  std::vector<Entry> entries();

  // Writes the changes in order of key, once. `loop` is filled in only if it changed.
  ListTotals save(Sink& sink);

 private:
  struct Chunk {
    NodeId known_from = 0;  // every id from here to the bound belongs in this chunk
    std::vector<Entry> entries = {};
    bool stored = false;
    bool changed = false;
  };
  using Chunks = std::map<NodeId, Chunk>;  // by bound

  Chunks::iterator chunk_for(NodeId node);
  void split(Chunks::iterator chunk);
  void join_small_chunks();

  Family family_;
  ListId list_;
  LazyCursor& cursor_;
  Chunks chunks_;
  uint64_t size_ = 0;
  std::unique_ptr<ExactSum> long_total_;  // set if the stored list is long
  bool stored_ = false;
  bool changed_ = false;
  bool loop_changed_ = false;
};

}  // namespace biwalk::storage
