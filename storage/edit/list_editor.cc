#include "storage/edit/list_editor.h"

#include <algorithm>

namespace biwalk::storage {
namespace {

// Both are well below kChunkEntries, so that no edit and its undoing split and join in turn.
constexpr size_t kShortAgain = kChunkEntries / 2;
constexpr size_t kSmallChunk = kChunkEntries / 8;

bool is_in_loop(Family family, ListId list, NodeId node) {
  return family == Family::kIn && node == list.node;
}

auto find_place(std::vector<Entry>& entries, NodeId node) {
  return std::ranges::lower_bound(entries, node, {}, &Entry::node);
}

}  // namespace

ListTotals write_new_list(Family family, ListId list, std::span<const Entry> entries, Sink& sink) {
  LongHead head = {entries.size(), {}};
  double loop = 0;
  for (const Entry& entry : entries) {
    if (is_in_loop(family, list, entry.node)) {
      loop = entry.weight;
    } else {
      head.total.add(entry.weight);
    }
  }
  if (entries.size() > kChunkEntries) {
    sink.put(family, list_key(list), encode_long_head(head));
    const size_t chunks = (entries.size() + kChunkEntries - 1) / kChunkEntries;
    for (size_t left = chunks; left > 0; --left) {
      const auto chunk = entries.first(entries.size() / left);
      sink.put(family, chunk_key(list, left == 1 ? kNoNode : chunk.back().node), encode_run(chunk));
      entries = entries.subspan(chunk.size());
    }
  } else if (!entries.empty()) {
    sink.put(family, list_key(list), encode_run(entries));
  }
  return {head.total.value(), loop};
}

ListEditor::ListEditor(Family family, ListId list, std::string_view head, LazyCursor& cursor)
    : family_(family), list_(list), cursor_(cursor), stored_(!head.empty()) {
  if (stored_ && is_long_head(head)) {
    const LongHead decoded = decode_long_head(head);
    size_ = decoded.size;
    long_total_ = std::make_unique<ExactSum>(decoded.total);
  } else {
    Chunk& whole = chunks_[kNoNode];
    if (stored_) whole.entries = decode_run(head);
    size_ = whole.entries.size();
  }
}

ListEditor::Chunks::iterator ListEditor::chunk_for(NodeId node) {
  const auto nearest = chunks_.lower_bound(node);
  if (nearest != chunks_.end() && nearest->second.known_from <= node) return nearest;

  Cursor& cursor = cursor_.get();
  cursor.seek(chunk_key(list_, node));
  const bool stored = cursor.valid() && cursor.key().starts_with(list_key(list_));
  const NodeId bound = stored ? parse_list_key(cursor.key()).bound.value_or(0) : kNoNode;
  if (chunks_.contains(bound)) {
    // It is loaded already, and `nearest` is it or the lowest piece that it was split into.
    nearest->second.known_from = node;
    return nearest;
  }
  Chunk chunk = {.known_from = node, .stored = stored};
  if (stored) chunk.entries = decode_run(cursor.value());
  if (!chunk.entries.empty()) chunk.known_from = std::min(node, chunk.entries.front().node);
  return chunks_.emplace(bound, std::move(chunk)).first;
}

double ListEditor::weight(NodeId node) {
  std::vector<Entry>& entries = chunk_for(node)->second.entries;
  const auto place = find_place(entries, node);
  return place != entries.end() && place->node == node ? place->weight : 0;
}

void ListEditor::set(NodeId node, double weight) {
  const auto chunk = chunk_for(node);
  std::vector<Entry>& entries = chunk->second.entries;
  const auto place = find_place(entries, node);
  const double before = place != entries.end() && place->node == node ? place->weight : 0;
  if (before == weight) return;

  changed_ = chunk->second.changed = true;
  if (is_in_loop(family_, list_, node)) {
    loop_changed_ = true;
  } else if (long_total_) {
    long_total_->subtract(before);
    long_total_->add(weight);
  }
  if (weight == 0) {
    entries.erase(place);
    --size_;
  } else if (before != 0) {
    place->weight = weight;
  } else {
    entries.insert(place, {node, weight});
    ++size_;
    if (entries.size() > kChunkEntries) split(chunk);
  }
}

void ListEditor::split(Chunks::iterator chunk) {
  Chunk& upper = chunk->second;
  const auto middle = upper.entries.begin() + kChunkEntries / 2;
  Chunk lower = {upper.known_from, {upper.entries.begin(), middle}, false, true};
  const NodeId bound = lower.entries.back().node;
  chunks_.emplace_hint(chunk, bound, std::move(lower));
  upper.entries.erase(upper.entries.begin(), middle);
  upper.known_from = bound + 1;
}

NodeId ListEditor::first_from(NodeId node) {
  for (auto chunk = chunk_for(node);; chunk = chunk_for(chunk->first + 1)) {
    const auto place = find_place(chunk->second.entries, node);
    if (place != chunk->second.entries.end()) return place->node;
    if (chunk->first == kNoNode) return kNoNode;
  }
}

std::vector<Entry> ListEditor::entries() {
  std::vector<Entry> all;
  for (auto chunk = chunk_for(0);; chunk = chunk_for(chunk->first + 1)) {
    all.insert(all.end(), chunk->second.entries.begin(), chunk->second.entries.end());
    if (chunk->first == kNoNode) return all;
  }
}

// A chunk that is left empty is erased, and its range falls to the next one.
void ListEditor::join_small_chunks() {
  for (auto chunk = chunks_.begin(); chunk != chunks_.end() && chunk->first != kNoNode; ++chunk) {
    std::vector<Entry>& entries = chunk->second.entries;
    if (!chunk->second.changed || entries.empty() || entries.size() >= kSmallChunk) continue;
    Chunk& next = chunk_for(chunk->first + 1)->second;
    if (entries.size() + next.entries.size() > kChunkEntries) continue;
    next.entries.insert(next.entries.begin(), entries.begin(), entries.end());
    next.changed = true;
    entries.clear();
  }
}

ListTotals ListEditor::save(Sink& sink) {
  if (size_ == 0 && stored_) sink.erase(family_, list_key(list_));
  if (!long_total_ && chunks_.size() == 1) {
    return write_new_list(family_, list_, chunks_.begin()->second.entries, sink);
  }
  if (!long_total_ || size_ <= kShortAgain) {
    const ListTotals totals = write_new_list(family_, list_, entries(), sink);
    for (const auto& [bound, chunk] : chunks_) {
      if (chunk.stored) sink.erase(family_, chunk_key(list_, bound));
    }
    return totals;
  }

  const ListTotals totals = {long_total_->value(), loop_changed_ ? weight(list_.node) : 0};
  join_small_chunks();
  sink.put(family_, list_key(list_), encode_long_head({size_, *long_total_}));
  for (const auto& [bound, chunk] : chunks_) {
    if (!chunk.changed) continue;
    if (!chunk.entries.empty()) {
      sink.put(family_, chunk_key(list_, bound), encode_run(chunk.entries));
    } else if (chunk.stored) {
      sink.erase(family_, chunk_key(list_, bound));
    }
  }
  return totals;
}

}  // namespace biwalk::storage
