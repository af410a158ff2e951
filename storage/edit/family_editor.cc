#include "storage/edit/family_editor.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "storage/format/amount.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

// Reading many heads at once is much cheaper than reading them one by one.
constexpr size_t kListsPerRead = 1024;
// Sorting scatters the edits, so they are asked for this far ahead.
constexpr size_t kListsAhead = 4;

// Takes from the front of `items` those that agree with the first in `key`.
template <typename Item, typename Key>
std::span<Item> take_equal(std::span<Item>& items, const Key& key) {
  size_t count = 1;
  while (count < items.size() && std::invoke(key, items[count]) == std::invoke(key, items[0])) {
    ++count;
  }
  return std::exchange(items, items.subspan(count)).first(count);
}

}  // namespace

void FamilyEditor::reserve(size_t more) {
  const size_t needed = touches_.size() + more;
  if (needed > touches_.capacity()) touches_.reserve(2 * needed);  // Untouched room is free.
}

void FamilyEditor::add_removed_nodes(FamilyEditor& mirror) {
  Entries entries;
  for (const NodeId node : removed_) {
    if (node >= before_.id_bound) break;
    Cursor& cursor = cursor_.get();
    for (cursor.advance_to(list_key({node, 0})); cursor.valid(); cursor.next()) {
      const auto [list, bound] = parse_list_key(cursor.key());
      if (list.node != node) break;
      if (!bound) add(list, kNoNode, kNoEdit);
      if (is_long_head(cursor.value())) {
        mirror.reserve(decode_long_head(cursor.value()).size);
        continue;
      }
      entries.clear();
      append_run(cursor.value(), entries);
      for (const NodeId neighbor : entries.nodes) {
        if (!is_removed(neighbor)) mirror.add({neighbor, list.type}, node, kNoEdit);
      }
    }
  }
}

FamilyEditor::Outcome FamilyEditor::save(Sink& sink, const Wanted& wanted) {
  wanted_ = wanted;
  outcome_.gained_halves.resize(wanted.types);
  std::vector<Touch> sorted = std::move(touches_);
  std::sort(sorted.begin(), sorted.end(), [](const Touch& left, const Touch& right) {
    return std::tie(left.node, left.type, left.neighbor, left.edit) <
           std::tie(right.node, right.type, right.neighbor, right.edit);
  });

  TotalsWriter totals(family_, Operation::kMerge, sink);
  std::vector<Touches> lists;
  std::vector<std::string> keys;
  std::vector<std::string> heads;
  for (Touches rest = sorted; !rest.empty();) {
    lists.clear();
    keys.clear();
    while (!rest.empty() && lists.size() < kListsPerRead) {
      const ListId list = lists.emplace_back(take_equal(rest, &Touch::list))[0].list();
      if (list.node < before_.id_bound) keys.push_back(list_key(list));
    }
    heads.assign(lists.size(), {});
    view_.get_many(family_, keys, [&](size_t i, std::string_view head) { heads[i] = head; });
    for (size_t i = 0; i < lists.size(); ++i) {
      if (i + kListsAhead < lists.size()) prefetch_edits(lists[i + kListsAhead]);
      edit_list(lists[i], heads[i], totals, sink);
    }
  }
  totals.finish();
  outcome_.least_total = totals.least();
  return std::move(outcome_);
}

void FamilyEditor::prefetch_edits(Touches touches) const {
  for (const Touch& touch : touches) {
    if (touch.edit == kNoEdit) continue;
    __builtin_prefetch(&edits_[touch.edit].action);
    __builtin_prefetch(&edits_[touch.edit].weight);
  }
}

bool FamilyEditor::is_removed(NodeId node) const {
  return std::ranges::binary_search(removed_, node);
}

bool FamilyEditor::is_forward(const Touch& touch) const {
  return before_.directed ? family_ == Family::kOut : touch.node <= touch.neighbor;
}

int FamilyEditor::halves_of(NodeId node, NodeId neighbor) const {
  return !before_.directed && node == neighbor ? 2 : 1;
}

void FamilyEditor::edit_list(Touches touches, std::string_view head, TotalsWriter& totals,
                             Sink& sink) {
  const ListId list = touches[0].list();
  const bool erased = is_removed(list.node);
  ListEditor editor(family_, list, head, cursor_);
  bool lost = false;
  while (!touches.empty() && touches[0].neighbor != kNoNode) {
    const Touches edge = take_equal(touches, &Touch::neighbor);
    const NodeId neighbor = edge[0].neighbor;
    const double before = editor.weight(neighbor);
    double after =
        before_.origin ? apply_rows(edge, before, lost) : apply_edits(edge, before, lost);
    if (erased) continue;
    if (after != 0 && is_removed(neighbor)) {
      after = 0;
      lost = true;
    }
    editor.set(neighbor, after);
    if ((before == 0) == (after == 0)) continue;
    const int halves = halves_of(list.node, neighbor);
    outcome_.gained_halves.at(list.type) += after == 0 ? -halves : halves;
    if (after == 0) outcome_.lost_halves += static_cast<uint64_t>(halves);
  }
  if (erased) return erase_list(list, editor, totals, sink);

  if (wanted_.pruning && editor.size() > 0) filled_.push_back(list.node);
  if (wanted_.pruning && editor.size() == 0 && lost) emptied_.push_back(list);
  if (!editor.changed()) return;
  const ListTotals saved = editor.save(sink);
  if (std::isinf(saved.total)) outcome_.overflowing = std::min(outcome_.overflowing, list.node);
  totals.add(list, saved, editor.loop_changed());
  note_change(list, saved.total);
}

// The list goes key by key, so that a hub's is never decoded whole.
void FamilyEditor::erase_list(ListId list, ListEditor& editor, TotalsWriter& totals, Sink& sink) {
  if (editor.size() == 0) return;
  const bool has_loop = editor.weight(list.node) != 0;
  const uint64_t halves = editor.size() + (has_loop && !before_.directed ? 1 : 0);
  outcome_.gained_halves.at(list.type) -= static_cast<int64_t>(halves);
  outcome_.lost_halves += halves;

  const std::string head = list_key(list);
  if (editor.is_long()) {
    Cursor& cursor = cursor_.get();
    for (cursor.seek(head); cursor.valid() && cursor.key().starts_with(head); cursor.next()) {
      sink.erase(family_, cursor.key());
    }
  } else {
    sink.erase(family_, head);
  }
  totals.add(list, {}, has_loop && family_ == Family::kIn);
  note_change(list, 0);
}

void FamilyEditor::note_change(ListId list, double total) {
  if (!wanted_.changes) return;
  const bool out = family_ == Family::kOut;
  outcome_.changes.push_back(
      {list.node, list.type, out ? Direction::kOut : Direction::kIn, out ? total : 0});
}

double FamilyEditor::apply_edits(Touches edge, double weight, bool& lost) {
  for (const Touch& touch : edge) {
    if (touch.edit == kNoEdit) break;
    const Edit& edit = edits_[touch.edit];
    if (weight == 0 && takes_weight_away(edit) && is_forward(touch)) ++outcome_.not_found;
    const std::optional<double> after = weight_after(edit, weight);
    if (!after) {
      refuse(touch, weight);
      break;
    }
    lost |= weight != 0 && *after == 0;
    weight = *after;
  }
  return weight;
}

double FamilyEditor::apply_rows(Touches edge, double weight, bool& lost) {
  const Touch& first = edge[0];
  const std::string key = is_forward(first) ? amount_key(first.list(), first.neighbor)
                                            : amount_key({first.neighbor, first.type}, first.node);
  const std::string stored = weight == 0 ? "" : view_.get(Family::kMeta, key).value_or("");
  ExactSum sum = decode_amount(stored, weight);
  for (const Touch& touch : edge) {
    const Edit& row = edits_[touch.edit];
    row.action == Edit::Action::kAdd ? sum.add(row.weight) : sum.subtract(row.weight);
    // A sum from which too much was taken wraps round, and so is infinite too.
    if (std::isinf(sum.value())) {
      refuse(touch, weight);
      return weight;
    }
  }
  if (const std::string amount = encode_amount(sum); amount != stored && is_forward(first)) {
    outcome_.amounts.add(amount.empty() ? Operation::kErase : Operation::kPut, Family::kMeta, key,
                         amount);
  }
  lost |= sum.value() == 0;
  return sum.value();
}

void FamilyEditor::refuse(const Touch& touch, double weight) {
  if (!outcome_.refusal || touch.edit < outcome_.refusal->edit) {
    outcome_.refusal = {touch.edit, weight};
  }
}

void FamilyEditor::list_emptied(std::vector<NodeId>& nodes) const {
  for (const ListId list : emptied_) nodes.push_back(list.node);
}

void FamilyEditor::keep_bare(std::vector<NodeId>& nodes) {
  LazyCursor heads(view_, family_);
  std::erase_if(nodes, [&](NodeId node) {
    if (std::ranges::binary_search(filled_, node)) return true;
    if (node >= before_.id_bound) return false;
    Cursor& cursor = heads.get();
    for (cursor.advance_to(list_key({node, 0})); cursor.valid();) {
      const ListId list = parse_list_key(cursor.key()).list;
      if (list.node != node) break;
      if (!std::ranges::binary_search(emptied_, list)) return true;
      cursor.advance_to(list_key({node, list.type + 1}));
    }
    return false;
  });
  emptied_ = std::vector<ListId>();
}

}  // namespace biwalk::storage
