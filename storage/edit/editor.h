#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "biwalk/edit.h"
#include "storage/edit/family_editor.h"
#include "storage/edit/node_editor.h"
#include "storage/format/batch.h"
#include "storage/format/records.h"
#include "storage/write.h"

namespace biwalk::storage {

struct EditPlan {
  Catalog catalog;  // with the new counts and types; it is not in the batch
  Batch batch = {};
  std::vector<ListChange> changes = {};
  uint64_t not_found = 0;
};

// Throws as the functions of rules.h do, naming the edit.
void require_edits(std::span<const Edit> edits);

// Works out what `edits`, which have passed `require_edits`, change in a version. In a follower's
// store they are rows: see follower_write.h. The arguments must outlive it.
class Editor {
 public:
  Editor(const View& view, const Catalog& catalog, std::span<const Edit> edits, bool prune = false);

  // How many entries of lists the write touches.
  size_t entries() const { return out_.size() + in_.size(); }

  // One of these two may be called, once.
  EditPlan plan();
  // For a write that is too large to hold. The plan lists no changes, and its batch has only meta.
  // The rest goes to the sinks, on a thread each, with the keys of each family ascending.
  EditPlan stream(Sink& first, Sink& second);

 private:
  // Where the other end of an edge lists it.
  FamilyEditor& reverse() { return before_.directed ? in_ : out_; }
  void resolve(size_t index);
  TypeId find_type(std::string_view name) const;
  TypeId make_type(const std::string& name);
  void save(Sink& first, Sink& second, bool lists_changes);
  void prune();
  [[noreturn]] void refuse(const FamilyEditor::Refusal& refusal) const;

  const View& view_;
  const Summary& before_;
  std::span<const Edit> edits_;
  bool prune_;
  EditPlan plan_;
  NodeEditor nodes_;
  std::vector<NodeId> removed_;
  FamilyEditor out_;
  FamilyEditor in_;
  std::unordered_map<std::string_view, TypeId> types_;
};

// Throws `conflict` unless the options allow a write on top of `version`.
void require_version(const WriteOptions& options, uint64_t version);

// Makes `after` the version that follows `before`, and adds it and the marks to a write.
void write_next_version(const Catalog& before, Catalog& after, const WriteOptions& options,
                        Sink& sink);
// The same for a write of tables.
Batch closing_records(const Catalog& before, Catalog& after, const WriteOptions& options);

}  // namespace biwalk::storage
