#include "storage/edit/node_editor.h"

#include <algorithm>
#include <array>
#include <utility>

#include "storage/edit/name_sort.h"
#include "storage/edit/run_both.h"
#include "storage/format/records.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

constexpr size_t kNamesPerLookUp = 4096;

}  // namespace

// Names end to end, since pruning the leaves of a hub can remove millions.
class NodeEditor::NameList {
 public:
  void add(std::string_view name) {
    text_ += name;
    starts_.push_back(text_.size());
  }
  uint32_t size() const { return static_cast<uint32_t>(starts_.size() - 1); }
  std::string_view operator()(uint32_t number) const {
    return {text_.data() + starts_[number], starts_[number + 1] - starts_[number]};
  }

 private:
  std::string text_;
  std::vector<size_t> starts_ = {0};
};

NodeEditor::NodeEditor(const View& view, Summary& summary, std::span<const Edit> edits,
                       bool two_threads)
    : view_(view), name_at_{edits}, stored_bound_(summary.id_bound), pool_(view, summary) {
  number_names(two_threads);
  if (summary.nodes == 0) return;
  const size_t half = two_threads ? named_.size() / 2 : named_.size();
  run_both(
      two_threads, [&] { look_up(std::span(named_).first(half)); },
      [&] { look_up(std::span(named_).subspan(half)); });
}

// The sources and the targets are sorted apart, and then merged.
void NodeEditor::number_names(bool two_threads) {
  const std::span<const Edit> edits = name_at_.edits;
  std::array<std::vector<SortedName>, 2> sorted;
  const auto sort_side = [&](End side) {
    sorted[side].reserve(edits.size());
    for (size_t edit = 0; edit < edits.size(); ++edit) {
      if (side == 0 || is_about_edge(edits[edit]))
        sorted[side].push_back({0, source_of(edit) + side});
    }
    sort_by_name(sorted[side], name_at_);
  };
  run_both(
      two_threads, [&] { sort_side(0); }, [&] { sort_side(1); });

  places_.resize(2 * edits.size());
  named_.reserve(sorted[0].size() + sorted[1].size());
  std::span<const SortedName> sources = sorted[0];
  std::span<const SortedName> targets = sorted[1];
  while (!sources.empty() || !targets.empty()) {
    const bool is_source = targets.empty() || (!sources.empty() && name_at_(sources[0].number) <=
                                                                       name_at_(targets[0].number));
    std::span<const SortedName>& rest = is_source ? sources : targets;
    if (rest.size() > kScatteredAhead) name_at_.prefetch(rest[kScatteredAhead].number);
    const End end = rest[0].number;
    rest = rest.subspan(1);
    if (named_.empty() || name_at_(named_.back().end) != name_at_(end)) named_.push_back({end});
    places_[end] = static_cast<uint32_t>(named_.size() - 1);
  }
}

void NodeEditor::look_up(std::span<Named> named) const {
  std::vector<std::string> names;
  for (; !named.empty(); named = named.subspan(names.size())) {
    names.resize(std::min(named.size(), kNamesPerLookUp));
    for (size_t i = 0; i < names.size(); ++i) names[i] = name_at_(named[i].end);
    read_ids(view_, names, [&](size_t i, NodeId id) { named[i].stored = named[i].id = id; });
  }
}

NodeId NodeEditor::make(End end) {
  if (end + kScatteredAhead < places_.size())
    __builtin_prefetch(&named_[places_[end + kScatteredAhead]]);
  NodeId& id = named_[places_[end]].id;
  if (id == kNoNode) {
    id = pool_.take();
    made_.push_back({id, end});
  }
  return id;
}

NodeId NodeEditor::remove(End end) {
  const NodeId id = std::exchange(named_[places_[end]].id, kNoNode);
  if (id != kNoNode) {
    pool_.give_back(id);
    removed_.push_back(id);
  }
  return id;
}

void NodeEditor::prune(std::vector<NodeId> nodes) {
  pruned_ = std::move(nodes);
  for (const NodeId node : pruned_) pool_.give_back(node);
}

std::string NodeEditor::name_of(NodeId node) const {
  const auto made = std::ranges::lower_bound(made_, node, {}, &Made::id);
  if (made != made_.end() && made->id == node) return std::string(name_at_(made->end));
  return read_name_page(view_, node / kNamesPerPage)[node % kNamesPerPage];
}

void NodeEditor::save(Sink& sink, Sink& meta) {
  pool_.save(meta);
  NameList pruned_names;
  save_pages(sink, pruned_names);
  save_ids(sink, pruned_names);
}

void NodeEditor::save_pages(Sink& sink, NameList& pruned_names) {
  std::ranges::sort(removed_);
  auto made = made_.begin();
  auto removed = removed_.begin();
  auto pruned = pruned_.begin();
  for (;;) {
    const NodeId next = std::min({made == made_.end() ? kNoNode : made->id,
                                  removed == removed_.end() ? kNoNode : *removed,
                                  pruned == pruned_.end() ? kNoNode : *pruned});
    if (next == kNoNode) return;
    const uint32_t page = next / kNamesPerPage;
    NamePage names =
        page * kNamesPerPage < stored_bound_ ? read_name_page(view_, page) : NamePage();
    for (; made != made_.end() && made->id / kNamesPerPage == page; ++made) {
      names[made->id % kNamesPerPage] = name_at_(made->end);
    }
    for (; removed != removed_.end() && *removed / kNamesPerPage == page; ++removed) {
      names[*removed % kNamesPerPage].clear();
    }
    for (; pruned != pruned_.end() && *pruned / kNamesPerPage == page; ++pruned) {
      pruned_names.add(std::exchange(names[*pruned % kNamesPerPage], {}));
    }
    write_name_page(page, names, sink);
  }
}

void NodeEditor::save_ids(Sink& sink, const NameList& pruned_names) const {
  std::vector<SortedName> sorted(pruned_names.size());
  for (uint32_t number = 0; number < sorted.size(); ++number) sorted[number].number = number;
  sort_by_name(sorted, pruned_names);
  auto pruned = sorted.begin();
  for (size_t place = 0; place < named_.size(); ++place) {
    if (place + kScatteredAhead < named_.size())
      name_at_.prefetch(named_[place + kScatteredAhead].end);
    const Named& node = named_[place];
    if (node.id == node.stored) continue;
    const std::string_view name = name_at_(node.end);
    for (; pruned != sorted.end() && pruned_names(pruned->number) < name; ++pruned) {
      sink.erase(Family::kIds, pruned_names(pruned->number));
    }
    if (pruned != sorted.end() && pruned_names(pruned->number) == name) continue;
    if (node.id == kNoNode) {
      sink.erase(Family::kIds, name);
    } else {
      sink.put(Family::kIds, name, encode_id(node.id));
    }
  }
  for (; pruned != sorted.end(); ++pruned) sink.erase(Family::kIds, pruned_names(pruned->number));
}

}  // namespace biwalk::storage
