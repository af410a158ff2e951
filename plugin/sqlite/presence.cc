#include "plugin/sqlite/presence.h"

#include <algorithm>

#include "plugin/sqlite/edge_scan.h"
#include "plugin/sqlite/edit_codec.h"

namespace biwalk::sqlite {

void Presence::note(std::span<const Edit> edits) {
  for (const Edit& edit : edits) {
    ++edits_;
    if (edit.action == Edit::Action::kRemoveNode) {
      nodes_[edit.source] = {false, edits_};
      continue;
    }
    const bool removes = edit.action == Edit::Action::kRemove;
    if (!removes) nodes_[edit.source].present = nodes_[edit.target].present = true;
    if (edit.action == Edit::Action::kAdd && edit.weight == 0) continue;
    edges_[edge_key(edit, base_.summary().directed)] = {!removes && edit.weight > 0, edits_};
  }
}

bool Presence::has_edge(const Edit& edge) const {
  const uint64_t removal = std::max(last_removal(edge.source), last_removal(edge.target));
  const auto edited = edges_.find(edge_key(edge, base_.summary().directed));
  if (edited != edges_.end()) return edited->second.present && edited->second.edited_by > removal;
  return removal == 0 && !EdgeScan(base_, {edge.source, edge.target, edge.type}).done();
}

bool Presence::has_node(const std::string& name) const {
  const auto edited = nodes_.find(name);
  return edited != nodes_.end() ? edited->second.present : base_.find_node(name).has_value();
}

uint64_t Presence::last_removal(const std::string& node) const {
  const auto edited = nodes_.find(node);
  return edited == nodes_.end() ? 0 : edited->second.removed_by;
}

}  // namespace biwalk::sqlite
