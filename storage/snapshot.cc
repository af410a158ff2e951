#include "storage/snapshot.h"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <numeric>

#include "storage/cache/name_cache.h"
#include "storage/edit/list_editor.h"
#include "storage/snapshot_state.h"

namespace biwalk::storage {
namespace {

using NameEntries = std::array<NameCache::Entry, kNamesPerPage>;

NameEntries entries_of(uint32_t page, const NamePage& names) {
  NameEntries entries;
  for (NodeId i = 0; i < kNamesPerPage; ++i) entries[i] = {page * kNamesPerPage + i, names[i]};
  return entries;
}

// Faulting in small pages would cost several times what finding the names does.
std::vector<std::string> empty_names(size_t count) {
  constexpr size_t kHugePage = size_t{2} << 20;
  constexpr size_t kNeverInTheHeap = size_t{32} << 20;  // so the advice ends with the vector
  std::vector<std::string> names;
  names.reserve(count);
  void* start = names.data();
  size_t bytes = count * sizeof(std::string);
  if (bytes > kNeverInTheHeap && std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
    madvise(start, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  }
  names.resize(count);
  return names;
}

// Up to `limit` of a node's edges in one direction.
std::vector<Incidence> edges_one_way(const View& view, NodeId node, const Selection& selection,
                                     Direction direction, const std::optional<Incidence>& after,
                                     size_t limit) {
  const bool skip_loop = direction == Direction::kIn && selection.direction == Direction::kBoth;
  const std::vector<TypeId>& types = selection.types;
  const auto cursor =
      view.cursor(direction == Direction::kOut ? Family::kOut : Family::kIn, Access::kSeeks);
  std::vector<Incidence> edges;
  auto wanted = std::ranges::lower_bound(types, after ? after->type : 0);
  if (after && wanted != types.end() && *wanted == after->type && direction < after->direction) {
    ++wanted;
  }
  while (wanted != types.end() && edges.size() < limit) {
    cursor->advance_to(list_key({node, *wanted}));
    if (!cursor->valid()) break;
    const auto [list, bound] = parse_list_key(cursor->key());
    if (list.node != node) break;
    wanted = std::lower_bound(wanted, types.end(), list.type);
    if (wanted == types.end() || *wanted != list.type) continue;
    if (!bound && is_long_head(cursor->value())) {
      const bool resumes = after && after->type == list.type && after->direction == direction;
      cursor->advance_to(chunk_key(list, resumes ? after->neighbor : 0));
      continue;
    }
    for (const Entry& entry : decode_run(cursor->value())) {
      const Incidence edge = {list.type, direction, entry.node, entry.weight};
      if ((after && !comes_before(*after, edge)) || (skip_loop && entry.node == node)) continue;
      edges.push_back(edge);
    }
    cursor->next();
  }
  return edges;
}

}  // namespace

GraphShape shape_of(const Summary& summary, const Selection& selection, double least_total) {
  GraphShape shape{.id_bound = summary.id_bound,
                   .node_count = summary.nodes,
                   .symmetric = !summary.directed || selection.direction == Direction::kBoth,
                   .least_total = least_total};
  for (const TypeId type : selection.types) {
    if (type < summary.types.size()) shape.edge_count += summary.types[type].edges;
  }
  if (shape.symmetric) shape.edge_count *= 2;
  return shape;
}

const Summary& Snapshot::summary() const {
  return state_->catalog.summary;
}

CacheStats Snapshot::cache_stats() const {
  return state_->cache->stats();
}

std::optional<NodeId> Snapshot::find_node(std::string_view name) const {
  return find_nodes({&name, 1}).front();
}

std::vector<std::optional<NodeId>> Snapshot::find_nodes(
    std::span<const std::string_view> names) const {
  NameCache& cache = state_->cache->names();
  std::vector<std::optional<NodeId>> ids(names.size());
  std::vector<size_t> missing = cache.find_ids(state_->cache_version, names, ids);
  if (missing.empty()) return ids;
  std::ranges::sort(missing, {}, [&](size_t place) { return names[place]; });
  std::vector<std::string> keys;
  keys.reserve(missing.size());
  for (const size_t place : missing) keys.emplace_back(names[place]);
  read_ids(*state_->view, keys, [&](size_t index, NodeId id) {
    ids[missing[index]] = id;
    const NameCache::Entry entry = {id, keys[index]};
    cache.insert(state_->cache_version, {&entry, 1});
  });
  return ids;
}

std::optional<TypeId> Snapshot::find_type(std::string_view name) const {
  const std::vector<EdgeType>& types = summary().types;
  const auto found = std::ranges::find(types, name, &EdgeType::name);
  if (found == types.end()) return std::nullopt;
  return static_cast<TypeId>(found - types.begin());
}

std::vector<std::string> Snapshot::names(std::span<const NodeId> nodes) const {
  NameCache& cache = state_->cache->names();
  std::vector<std::string> names = empty_names(nodes.size());
  std::vector<size_t> missing = cache.find_names(state_->cache_version, nodes, names);
  if (missing.empty()) return names;
  std::ranges::sort(missing, {}, [&](size_t place) { return nodes[place]; });
  const auto page_at = [&](size_t i) { return nodes[missing[i]] / kNamesPerPage; };
  std::vector<std::string> keys;
  std::vector<size_t> starts;  // of each page's nodes in `missing`
  for (size_t i = 0; i < missing.size(); ++i) {
    if (i > 0 && page_at(i) == page_at(i - 1)) continue;
    keys.push_back(name_page_key(page_at(i)));
    starts.push_back(i);
  }
  starts.push_back(missing.size());
  // More than the cache holds would only push each other out.
  const bool worth_keeping = keys.size() * kNamesPerPage <= cache.most_names();
  state_->view->get_many(Family::kNames, keys, [&](size_t index, std::string_view value) {
    const NamePage page = decode_name_page(value);
    for (size_t i = starts[index]; i < starts[index + 1]; ++i) {
      names[missing[i]] = page[nodes[missing[i]] % kNamesPerPage];
    }
    if (worth_keeping)
      cache.insert(state_->cache_version, entries_of(page_at(starts[index]), page));
  });
  return names;
}

void Snapshot::preload_names() const {
  NameCache& cache = state_->cache->names();
  const auto pages = state_->view->cursor(Family::kNames, Access::kScan);
  for (pages->seek({}); pages->valid(); pages->next()) {
    const NamePage page = decode_name_page(pages->value());
    const NameEntries entries = entries_of(ByteReader(pages->key()).ordered(), page);
    if (!cache.has_room(entries)) return;
    cache.insert(state_->cache_version, entries);
  }
}

std::vector<NamedNode> Snapshot::nodes(std::string_view prefix, std::string_view after,
                                       size_t limit) const {
  const auto cursor = state_->view->cursor(Family::kIds, Access::kSeeks);
  std::vector<NamedNode> found;
  for (cursor->seek(std::max(prefix, after));
       found.size() < limit && cursor->valid() && cursor->key().starts_with(prefix);
       cursor->next()) {
    if (cursor->key() == after) continue;
    found.push_back({decode_id(cursor->value()), std::string(cursor->key())});
  }
  return found;
}

std::vector<Incidence> Snapshot::edges(NodeId node, const Selection& selection,
                                       const std::optional<Incidence>& after, size_t limit) const {
  const Direction asked = summary().directed ? selection.direction : Direction::kOut;
  std::vector<Incidence> edges;
  for (const Direction direction : {Direction::kOut, Direction::kIn}) {
    if (asked != direction && asked != Direction::kBoth) continue;
    const auto more = edges_one_way(*state_->view, node, selection, direction, after, limit);
    const auto middle = edges.insert(edges.end(), more.begin(), more.end());
    std::inplace_merge(edges.begin(), middle, edges.end(), comes_before);
  }
  if (edges.size() > limit) edges.resize(limit);
  return edges;
}

double Snapshot::weight(NodeId source, NodeId target, TypeId type) const {
  const View& view = *state_->view;
  const auto head = view.get(Family::kOut, list_key({source, type}));
  if (!head) return 0;
  LazyCursor cursor(view, Family::kOut);
  return ListEditor(Family::kOut, {source, type}, *head, cursor).weight(target);
}

Selection Snapshot::select(Direction direction) const {
  std::vector<TypeId> types(summary().types.size());
  std::iota(types.begin(), types.end(), 0);
  return select(std::move(types), direction);
}

Selection Snapshot::select(std::vector<TypeId> types, Direction direction) const {
  std::sort(types.begin(), types.end());
  types.erase(std::unique(types.begin(), types.end()), types.end());
  return {std::move(types), summary().directed ? direction : Direction::kOut};
}

std::unique_ptr<Graph> Snapshot::graph(const Selection& selection) const {
  const GraphShape shape = shape_of(summary(), selection, state_->catalog.least_total);
  return state_->cache->graph(state_, state_->cache_version, selection, shape);
}

std::optional<std::string> Snapshot::mark(std::string_view key) const {
  return state_->view->get(Family::kMeta, std::string(kMarkPrefix).append(key));
}

}  // namespace biwalk::storage
