#include "storage/edit/editor.h"

#include <algorithm>

#include "storage/edit/run_both.h"
#include "storage/folder/file.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

using Action = Edit::Action;

constexpr TypeId kNoType = std::numeric_limits<TypeId>::max();
constexpr size_t kMostEdits = std::numeric_limits<NodeEditor::End>::max() / 2;

// Most of a large write's time goes into reads that do not depend on each other.
constexpr size_t kEditsForTwoThreads = 200;

}  // namespace

Editor::Editor(const View& view, const Catalog& catalog, std::span<const Edit> edits, bool prune)
    : view_(view),
      before_(catalog.summary),
      edits_(edits),
      prune_(prune || before_.origin),
      plan_{.catalog = catalog},
      nodes_(view, plan_.catalog.summary, edits, edits.size() >= kEditsForTwoThreads),
      out_(view, Family::kOut, before_, edits, removed_),
      in_(view, Family::kIn, before_, edits, removed_) {
  for (TypeId type = 0; type < before_.types.size(); ++type) {
    types_.emplace(before_.types[type].name, type);
  }
  for (size_t index = 0; index < edits.size(); ++index) resolve(index);
  std::ranges::sort(removed_);
  out_.add_removed_nodes(reverse());
  if (before_.directed) in_.add_removed_nodes(out_);
}

// No later edit can name the id of a removed node, so its edges can be removed last of all.
void Editor::resolve(size_t index) {
  const Edit& edit = edits_[index];
  const NodeEditor::End from = NodeEditor::source_of(index);
  const NodeEditor::End to = NodeEditor::target_of(index);
  if (edit.action == Action::kAddNode) {
    nodes_.make(from);
    return;
  }
  if (edit.action == Action::kRemoveNode) {
    const NodeId node = nodes_.remove(from);
    if (node == kNoNode) ++plan_.not_found;
    if (node != kNoNode) removed_.push_back(node);
    return;
  }
  const bool makes = !takes_weight_away(edit) || before_.origin;
  const NodeId source = makes ? nodes_.make(from) : nodes_.find(from);
  const NodeId target = makes ? nodes_.make(to) : nodes_.find(to);
  const TypeId type = makes && edit.weight != 0 ? make_type(edit.type) : find_type(edit.type);
  if (source == kNoNode || target == kNoNode || type == kNoType) {
    if (!makes) ++plan_.not_found;
    return;
  }
  out_.add({source, type}, target, index);
  if (before_.directed || source != target) reverse().add({target, type}, source, index);
}

TypeId Editor::find_type(std::string_view name) const {
  const auto found = types_.find(name);
  return found == types_.end() ? kNoType : found->second;
}

TypeId Editor::make_type(const std::string& name) {
  std::vector<EdgeType>& types = plan_.catalog.summary.types;
  const auto [type, added] = types_.try_emplace(name, static_cast<TypeId>(types.size()));
  if (added) types.push_back({name, 0});
  return type->second;
}

EditPlan Editor::plan() {
  Batch out;
  Batch in;
  save(out, in, /*lists_changes=*/true);
  plan_.batch.append(std::move(out));
  plan_.batch.append(std::move(in));
  return std::move(plan_);
}

EditPlan Editor::stream(Sink& first, Sink& second) {
  save(first, second, /*lists_changes=*/false);
  return std::move(plan_);
}

void Editor::save(Sink& first, Sink& second, bool lists_changes) {
  Summary& summary = plan_.catalog.summary;
  const FamilyEditor::Wanted wanted = {summary.types.size(), lists_changes, prune_};
  FamilyEditor::Outcome out;
  FamilyEditor::Outcome in;
  run_both(
      before_.directed && entries() >= 2 * kEditsForTwoThreads,
      [&] { out = out_.save(first, wanted); }, [&] { in = in_.save(second, wanted); });
  if (out.refusal) refuse(*out.refusal);
  for (const NodeId node : {out.overflowing, in.overflowing}) {
    if (node != kNoNode) throw_overflow(nodes_.name_of(node));
  }

  for (size_t type = 0; type < summary.types.size(); ++type) {
    const auto gained =
        static_cast<uint64_t>((out.gained_halves[type] + in.gained_halves[type]) / 2);
    summary.types[type].edges += gained;  // A loss wraps round to the right count.
    summary.edges += gained;
  }
  plan_.catalog.discarded += (out.lost_halves + in.lost_halves) / 2 + removed_.size();
  lower_least_total(view_, plan_.catalog, std::min(out.least_total, in.least_total));
  plan_.not_found += out.not_found;
  plan_.changes = std::move(out.changes);
  plan_.changes.insert(plan_.changes.end(), in.changes.begin(), in.changes.end());
  plan_.batch.append(std::move(out.amounts));
  if (prune_) prune();
  nodes_.save(first, plan_.batch);
}

void Editor::prune() {
  std::vector<NodeId> bare;
  out_.list_emptied(bare);
  in_.list_emptied(bare);
  std::ranges::sort(bare);
  bare.erase(std::unique(bare.begin(), bare.end()), bare.end());
  out_.keep_bare(bare);
  if (before_.directed) in_.keep_bare(bare);
  plan_.catalog.discarded += bare.size();
  nodes_.prune(std::move(bare));
}

void Editor::refuse(const FamilyEditor::Refusal& refusal) const {
  const Edit& edit = edits_[refusal.edit];
  if (!takes_weight_away(edit)) throw_overflow(edit.source);
  if (before_.origin) {
    throw Error(ErrorCode::kConflict, "a row was deleted that the graph does not have");
  }
  const std::string edge = "the edge from '" + edit.source + "' to '" + edit.target + "'";
  throw_at_edit(excess_subtraction(edit, refusal.weight, edge), refusal.edit);
}

void require_edits(std::span<const Edit> edits) {
  if (edits.size() > kMostEdits) {
    throw Error(ErrorCode::kTooLarge, "a write holds at most 2,147,483,647 edits");
  }
  for (size_t index = 0; index < edits.size(); ++index) {
    const Edit& edit = edits[index];
    try {
      require_node_name(edit.source);
      if (!is_about_edge(edit)) continue;
      require_node_name(edit.target);
      require_type_name(edit.type);
      if (edit.action != Action::kRemove) require_weight(edit.weight);
    } catch (const Error& error) {
      if (edits.size() == 1) throw;
      throw_at_edit(error, index);
    }
  }
}

void require_version(const WriteOptions& options, uint64_t version) {
  if (options.if_version && *options.if_version != version) {
    throw Error(ErrorCode::kConflict, "if_version is " + std::to_string(*options.if_version) +
                                          ", but the store is at version " +
                                          std::to_string(version) + "; read it again and retry");
  }
}

void write_next_version(const Catalog& before, Catalog& after, const WriteOptions& options,
                        Sink& sink) {
  if (options.origin) change_origin(after.summary, *options.origin);
  after.summary.version = before.summary.version + 1;
  after.stamp = random_word();
  write_catalog(before, after, sink);
  for (const auto& [key, value] : options.marks) sink.put(Family::kMeta, kMarkPrefix + key, value);
}

Batch closing_records(const Catalog& before, Catalog& after, const WriteOptions& options) {
  Batch meta;
  write_next_version(before, after, options, meta);
  meta.put(Family::kMeta, kTallyKey, encode_counter(after.summary.version));
  return meta;
}

}  // namespace biwalk::storage
