#include "storage/edit/editor.h"

#include <algorithm>
#include <cmath>
#include <future>
#include <map>
#include <unordered_map>

#include "storage/edit/amounts.h"
#include "storage/edit/id_pool.h"
#include "storage/edit/totals_writer.h"
#include "storage/folder/file.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

using Action = Edit::Action;

constexpr TypeId kNoType = std::numeric_limits<TypeId>::max();

bool is_about_edge(const Edit& edit) {
  return edit.action != Action::kAddNode && edit.action != Action::kRemoveNode;
}

// Most of a large write's time goes into reads that do not depend on each other.
constexpr size_t kEditsForTwoThreads = 200;

void run_both(bool at_once, const std::function<void()>& first,
              const std::function<void()>& second) {
  auto other = std::async(
      at_once ? std::launch::async | std::launch::deferred : std::launch::deferred, second);
  first();
  other.get();
}

struct SavedLists {
  Batch batch;
  std::vector<ListChange> changes;
  NodeId overflowing = kNoNode;
};

// The lists of one family that a write has looked at.
class OpenLists {
 public:
  OpenLists(const View& view, Family family, NodeId stored_bound)
      : view_(view), family_(family), stored_bound_(stored_bound), cursor_(view, family) {}

  Family family() const { return family_; }

  // Reads many at once, which is much cheaper than one by one.
  void open(std::vector<ListId> lists) {
    std::sort(lists.begin(), lists.end());
    lists.erase(std::unique(lists.begin(), lists.end()), lists.end());
    std::erase_if(lists, [&](ListId list) { return lists_.contains(list); });
    std::vector<std::string> keys;
    for (const ListId list : lists) {
      if (list.node < stored_bound_) keys.push_back(list_key(list));
    }
    size_t done = 0;
    view_.get_many(family_, keys, [&](size_t index, std::string_view head) {
      while (done < index) add(lists[done++], {});
      add(lists[done++], head);
    });
    while (done < lists.size()) add(lists[done++], {});
  }

  ListEditor& at(ListId list) {
    if (const auto found = lists_.find(list); found != lists_.end()) return found->second;
    open({list});
    return lists_.at(list);
  }

  std::vector<TypeId> types_at(NodeId node) {
    Cursor& cursor = cursor_.get();
    for (cursor.seek(list_key({node, 0})); cursor.valid();) {
      const ListId list = parse_list_key(cursor.key()).list;
      if (list.node != node) break;
      add(list, cursor.value());
      cursor.advance_to(list_key({node, list.type + 1}));
    }
    std::vector<TypeId> types;
    for (auto list = lists_.lower_bound({node, 0});
         list != lists_.end() && list->first.node == node; ++list) {
      types.push_back(list->first.type);
    }
    return types;
  }

  bool has_edges(NodeId node) {
    return std::ranges::any_of(types_at(node), [&](TypeId type) {
      return at({node, type}).size() > 0;
    });
  }

  SavedLists save() {
    const bool out = family_ == Family::kOut;
    SavedLists saved;
    TotalsWriter pages(family_, Operation::kMerge, saved.batch);
    for (auto& [list, editor] : lists_) {
      if (!editor.changed()) continue;
      const ListTotals totals = editor.save(saved.batch);
      if (std::isinf(totals.total)) saved.overflowing = list.node;
      pages.add(list, totals, editor.loop_changed());
      saved.changes.push_back(
          {list.node, list.type, out ? Direction::kOut : Direction::kIn, out ? totals.total : 0});
    }
    pages.finish();
    lists_.clear();
    return saved;
  }

 private:
  void add(ListId list, std::string_view head) {
    lists_.try_emplace(lists_.end(), list, family_, list, head, cursor_);
  }

  const View& view_;
  Family family_;
  NodeId stored_bound_;
  LazyCursor cursor_;
  std::map<ListId, ListEditor> lists_;
};

class Editor {
 public:
  Editor(const View& view, const Catalog& before, EditPlan& result)
      : view_(view),
        before_(before.summary),
        result_(result),
        summary_(result.catalog.summary),
        pool_(view, summary_),
        amounts_(view),
        out_(view, Family::kOut, before_.id_bound),
        in_(view, Family::kIn, before_.id_bound),
        reverse_(before_.directed ? in_ : out_) {
    for (TypeId type = 0; type < before_.types.size(); ++type) {
      types_.emplace(before_.types[type].name, type);
    }
  }

  void run(std::span<const Edit> edits) {
    two_threads_ = edits.size() >= kEditsForTwoThreads;
    const std::vector<Step> steps = look_up_nodes(edits);
    open_lists(steps);
    for (const Step& step : steps) before_.origin ? apply_row(step) : apply(step);
    remove_bare_nodes();
    amounts_.save(result_.batch);
    save_lists();
    for (const auto& [name, node] : nodes_) {
      if (node.id == node.stored) continue;
      if (node.id == kNoNode) {
        result_.batch.erase(Family::kIds, name);
      } else {
        result_.batch.put(Family::kIds, name, encode_id(node.id));
      }
    }
    for (const auto& [page, names] : name_pages_) write_name_page(page, names, result_.batch);
    pool_.save(result_.batch);
  }

 private:
  struct Node {
    NodeId stored = kNoNode;
    NodeId id = kNoNode;
  };

  using Named = std::pair<std::string_view, Node*>;

  struct Step {
    const Edit& edit;
    Node& source;
    Node& target;  // the source again, unless the edit is about an edge
  };

  std::vector<Step> look_up_nodes(std::span<const Edit> edits) {
    nodes_.reserve(2 * edits.size());
    std::vector<Step> steps;
    steps.reserve(edits.size());
    for (const Edit& edit : edits) {
      Node& source = nodes_[edit.source];
      steps.push_back({edit, source, is_about_edge(edit) ? nodes_[edit.target] : source});
    }
    std::vector<Named> named;
    named.reserve(nodes_.size());
    for (auto& [name, node] : nodes_) named.emplace_back(name, &node);
    const size_t half = two_threads_ ? named.size() / 2 : named.size();
    run_both(
        two_threads_, [&] { look_up(std::span(named).first(half)); },
        [&] { look_up(std::span(named).subspan(half)); });
    return steps;
  }

  void look_up(std::span<Named> named) const {
    std::ranges::sort(named, {}, &Named::first);
    std::vector<std::string> names;
    names.reserve(named.size());
    for (const auto& [name, node] : named) names.emplace_back(name);
    read_ids(view_, names, [&](size_t index, NodeId id) { *named[index].second = {id, id}; });
  }

  void open_lists(std::span<const Step> steps) {
    std::vector<ListId> sources;
    std::vector<ListId> targets;
    for (const auto& [edit, source, target] : steps) {
      const TypeId type = is_about_edge(edit) ? find_type(edit.type) : kNoType;
      if (type == kNoType) continue;
      if (source.id != kNoNode) sources.push_back({source.id, type});
      if (target.id != kNoNode) targets.push_back({target.id, type});
    }
    run_both(
        two_threads_ && summary_.directed, [&] { out_.open(std::move(sources)); },
        [&] { reverse_.open(std::move(targets)); });
  }

  void apply(const Step& step) {
    switch (step.edit.action) {
      case Action::kAdd:
      case Action::kSet:
        return write_edge(step);
      case Action::kRemove:
        return remove_edge(step.source.id, step.target.id, find_type(step.edit.type));
      case Action::kAddNode:
        make_node(step.source, step.edit.source);
        return;
      case Action::kRemoveNode:
        return remove_node(step.source);
    }
  }

  void apply_row(const Step& step) {
    const Edit& row = step.edit;
    const NodeId source = make_node(step.source, row.source);
    const NodeId target = make_node(step.target, row.target);
    const TypeId type = make_type(row.type);
    const bool flipped = !summary_.directed && target < source;
    const bool adds = row.action == Action::kAdd;
    const double before = out_.at({source, type}).weight(target);
    const double after =
        amounts_.change(amount_key({flipped ? target : source, type}, flipped ? source : target),
                        before, adds ? row.weight : -row.weight);
    if (std::isinf(after)) {
      if (adds) throw_overflow(row.source);
      throw Error(ErrorCode::kConflict, "a row was deleted that the graph does not have");
    }
    change_edge(source, target, type, before, after);
    if (after != 0) return;
    if (out_.at({source, type}).size() == 0) maybe_bare_.push_back(&step.source);
    if (reverse_.at({target, type}).size() == 0) maybe_bare_.push_back(&step.target);
  }

  void remove_bare_nodes() {
    for (Node* node : maybe_bare_) {
      if (node->id == kNoNode || out_.has_edges(node->id)) continue;
      if (!summary_.directed || !in_.has_edges(node->id)) free_node(*node);
    }
  }

  void write_edge(const Step& step) {
    const Edit& edit = step.edit;
    const NodeId source = make_node(step.source, edit.source);
    const NodeId target = make_node(step.target, edit.target);
    const TypeId type = edit.weight == 0 ? find_type(edit.type) : make_type(edit.type);
    if (type == kNoType) return;
    const double before = out_.at({source, type}).weight(target);
    const double after = edit.action == Action::kAdd ? before + edit.weight : edit.weight;
    if (std::isinf(after)) throw_overflow(edit.source);
    change_edge(source, target, type, before, after);
  }

  void remove_edge(NodeId source, NodeId target, TypeId type) {
    const bool known = source != kNoNode && target != kNoNode && type != kNoType;
    const double before = known ? out_.at({source, type}).weight(target) : 0;
    if (before == 0) {
      ++result_.not_found;
    } else {
      change_edge(source, target, type, before, 0);
    }
  }

  void change_edge(NodeId source, NodeId target, TypeId type, double before, double after) {
    out_.at({source, type}).set(target, after);
    reverse_.at({target, type}).set(source, after);
    if (before == 0 && after != 0) {
      ++summary_.edges;
      ++summary_.types[type].edges;
    } else if (before != 0 && after == 0) {
      --summary_.edges;
      --summary_.types[type].edges;
      ++result_.catalog.discarded;
    }
  }

  NodeId make_node(Node& node, const std::string& name) {
    if (node.id == kNoNode) {
      node.id = pool_.take();
      name_of(node.id) = name;
    }
    return node.id;
  }

  TypeId make_type(const std::string& name) {
    const auto [type, added] = types_.try_emplace(name, static_cast<TypeId>(summary_.types.size()));
    if (added) summary_.types.push_back({name, 0});
    return type->second;
  }

  void remove_node(Node& node) {
    if (node.id == kNoNode) {
      ++result_.not_found;
      return;
    }
    remove_edges_at(node.id, out_, reverse_);
    if (summary_.directed) remove_edges_at(node.id, in_, out_);
    free_node(node);
  }

  void free_node(Node& node) {
    name_of(node.id).clear();
    pool_.give_back(node.id);
    node.id = kNoNode;
    ++result_.catalog.discarded;
  }

  void remove_edges_at(NodeId node, OpenLists& own, OpenLists& theirs) {
    for (const TypeId type : own.types_at(node)) {
      const std::vector<Entry> entries = own.at({node, type}).entries();
      std::vector<ListId> mirrors;
      mirrors.reserve(entries.size());
      for (const Entry& entry : entries) mirrors.push_back({entry.node, type});
      theirs.open(std::move(mirrors));
      const bool outward = own.family() == Family::kOut;
      for (auto entry = entries.rbegin(); entry != entries.rend(); ++entry) {
        change_edge(outward ? node : entry->node, outward ? entry->node : node, type, entry->weight,
                    0);
      }
    }
  }

  TypeId find_type(std::string_view name) const {
    const auto found = types_.find(name);
    return found == types_.end() ? kNoType : found->second;
  }

  std::string& name_of(NodeId node) {
    const uint32_t page = node / kNamesPerPage;
    const auto [names, added] = name_pages_.try_emplace(page);
    if (added && page * kNamesPerPage < before_.id_bound) {
      names->second = read_name_page(view_, page);
    }
    return names->second[node % kNamesPerPage];
  }

  void save_lists() {
    SavedLists out;
    SavedLists in;
    run_both(
        two_threads_ && summary_.directed, [&] { out = out_.save(); }, [&] { in = in_.save(); });
    for (SavedLists* saved : {&out, &in}) {
      if (saved->overflowing != kNoNode) throw_overflow(name_of(saved->overflowing));
      result_.batch.append(std::move(saved->batch));
      result_.changes.insert(result_.changes.end(), saved->changes.begin(), saved->changes.end());
    }
  }

  const View& view_;
  const Summary& before_;
  EditPlan& result_;
  Summary& summary_;
  bool two_threads_ = false;
  IdPool pool_;
  Amounts amounts_;
  std::vector<Node*> maybe_bare_;  // in a follower's store
  OpenLists out_;
  OpenLists in_;
  OpenLists& reverse_;  // where an edge's other end lists it
  std::unordered_map<std::string_view, Node> nodes_;
  std::unordered_map<std::string_view, TypeId> types_;
  std::map<uint32_t, NamePage> name_pages_;
};

}  // namespace

void require_edits(std::span<const Edit> edits) {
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
      throw Error(error.code(), "edits[" + std::to_string(index) + "]: " + error.what());
    }
  }
}

EditPlan plan_edits(const View& view, const Catalog& catalog, std::span<const Edit> edits) {
  EditPlan result;
  result.catalog = catalog;
  Editor(view, catalog, result).run(edits);
  return result;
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

void throw_overflow(std::string_view node) {
  throw Error(ErrorCode::kBadRequest,
              "the weights at node '" + std::string(node) +
                  "' add up to more than a double holds (about 1.8e308); scale them down");
}

}  // namespace biwalk::storage
