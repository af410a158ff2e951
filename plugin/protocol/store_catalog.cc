#include "plugin/protocol/store_catalog.h"

#include "plugin/protocol/refusal.h"

namespace biwalk::protocol {
namespace {

using storage::NodeId;

// Up to this many matches of a prefix are listed; beyond it, listing costs more than testing.
constexpr size_t kFewCandidates = 256;

}  // namespace

NodeId StoreCatalog::id(const std::string& name) const {
  return ids({&name, 1}).front();
}

std::vector<std::optional<NodeId>> StoreCatalog::find(
    std::span<const std::string* const> names) const {
  std::vector<std::string_view> views;
  views.reserve(names.size());
  for (const std::string* name : names) views.emplace_back(*name);
  return snapshot_.find_nodes(views);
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
  if (auto& listed = question.candidates) {
    const std::vector<std::string> names = snapshot_.names(*listed);
    size_t kept = 0;
    for (size_t place = 0; place < names.size(); ++place) {
      if (names[place].starts_with(prefix)) (*listed)[kept++] = (*listed)[place];
    }
    return listed->resize(kept);
  }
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
