#include "plugin/protocol/store_catalog.h"

#include "plugin/protocol/refusal.h"

namespace biwalk::protocol {
namespace {

using storage::NodeId;

// Up to this many matches of a prefix are listed; beyond it, listing costs more than testing.
constexpr size_t kFewCandidates = 256;

NodeId require_found(const std::optional<NodeId>& id, std::string_view name) {
  if (!id) throw Error(ErrorCode::kUnknownNode, "no node named " + quote(name));
  return *id;
}

}  // namespace

NodeId StoreCatalog::id(const std::string& name) const {
  return require_found(snapshot_.find_node(name), name);
}

std::vector<NodeId> StoreCatalog::ids(std::span<const std::string* const> names) const {
  if (names.empty()) return {};
  if (names.size() == 1) return {id(*names.front())};
  std::vector<std::string_view> views;
  views.reserve(names.size());
  for (const std::string* name : names) views.emplace_back(*name);
  std::vector<NodeId> ids;
  ids.reserve(names.size());
  for (const std::optional<NodeId>& found : snapshot_.find_nodes(views)) {
    ids.push_back(require_found(found, views[ids.size()]));
  }
  return ids;
}

std::vector<std::string> StoreCatalog::nodes(std::span<const NodeId> ids) const {
  return snapshot_.names(ids);
}

storage::TypeId StoreCatalog::type_id(const std::string& name) const {
  if (const auto type = snapshot_.find_type(name)) return *type;
  std::vector<std::string_view> known;
  for (const storage::EdgeType& type : snapshot_.summary().types) known.emplace_back(type.name);
  refuse("the store has no edge type " + quote(name) + "; " + suggestion(name, known));
}

storage::Selection StoreCatalog::select(std::span<const std::string> types,
                                        Direction direction) const {
  if (types.empty()) return snapshot_.select(direction);
  std::vector<storage::TypeId> ids;
  ids.reserve(types.size());
  for (const std::string& type : types) ids.push_back(type_id(type));
  return snapshot_.select(std::move(ids), direction);
}

std::vector<std::unique_ptr<storage::Graph>> StoreCatalog::path(const EdgeFilter& edges) const {
  std::vector<std::unique_ptr<storage::Graph>> graphs;
  if (edges.path.empty()) graphs.push_back(snapshot_.graph(select(edges.types, edges.direction)));
  for (const PathStep& step : edges.path) {
    graphs.push_back(snapshot_.graph(select({&step.type, 1}, step.direction)));
  }
  return graphs;
}

void StoreCatalog::narrow(query::TopQuestion& question, const std::string& prefix) const {
  const std::vector<storage::NamedNode> matches = snapshot_.nodes(prefix, "", kFewCandidates + 1);
  if (matches.size() <= kFewCandidates) {
    std::vector<NodeId>& candidates = question.candidates.emplace();
    for (const storage::NamedNode& match : matches) candidates.push_back(match.id);
    return;
  }
  question.admits = [this, &prefix](std::span<const NodeId> ids) {
    std::vector<bool> admitted;
    admitted.reserve(ids.size());
    for (const std::string& name : snapshot_.names(ids)) {
      admitted.push_back(name.starts_with(prefix));
    }
    return admitted;
  };
}

}  // namespace biwalk::protocol
