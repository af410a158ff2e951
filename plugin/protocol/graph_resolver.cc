#include "plugin/protocol/graph_resolver.h"

#include <numeric>

#include "plugin/protocol/refusal.h"

namespace biwalk::protocol {
namespace {

// Up to this many matches of a prefix are listed; beyond it, listing costs more than testing.
constexpr size_t kFewCandidates = 256;

storage::TypeId type_id(const std::vector<storage::EdgeType>& types, const std::string& name) {
  const auto found = std::ranges::find(types, name, &storage::EdgeType::name);
  if (found != types.end()) return static_cast<storage::TypeId>(found - types.begin());
  std::vector<std::string_view> known;
  known.reserve(types.size());
  for (const storage::EdgeType& type : types) known.emplace_back(type.name);
  refuse("the graph has no edge type " + quote(name) + "; " + suggestion(name, known));
}

}  // namespace

template <class Node>
storage::Selection GraphResolver<Node>::select(std::span<const std::string> types,
                                               Direction direction) const {
  std::vector<storage::TypeId> ids(types.empty() ? summary().types.size() : 0);
  std::iota(ids.begin(), ids.end(), 0);
  for (const std::string& type : types) ids.push_back(type_id(summary().types, type));
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  return {std::move(ids), summary().directed ? direction : Direction::kOut};
}

template <class Node>
std::vector<std::unique_ptr<storage::Graph>> GraphResolver<Node>::path(
    const EdgeFilter& edges) const {
  std::vector<std::unique_ptr<storage::Graph>> graphs;
  if (edges.path.empty()) graphs.push_back(graph(select(edges.types, edges.direction)));
  for (const PathStep& step : edges.path) {
    graphs.push_back(graph(select({&step.type, 1}, step.direction)));
  }
  return graphs;
}

template <class Node>
void GraphResolver<Node>::narrow(query::TopQuestion& question, const std::string& prefix) const {
  if (auto& listed = question.candidates) {
    const std::vector<bool> admitted = have_prefix(*listed, prefix);
    size_t kept = 0;
    for (size_t place = 0; place < admitted.size(); ++place) {
      if (admitted[place]) (*listed)[kept++] = (*listed)[place];
    }
    return listed->resize(kept);
  }
  const std::vector<Listed> matches = this->list(prefix, std::nullopt, kFewCandidates + 1);
  if (matches.size() <= kFewCandidates) {
    std::vector<storage::NodeId>& candidates = question.candidates.emplace();
    for (const Listed& match : matches) candidates.push_back(match.id);
    return;
  }
  question.admits = [this, &prefix](auto ids) { return have_prefix(ids, prefix); };
}

template class GraphResolver<std::string>;
template class GraphResolver<storage::NodeId>;

}  // namespace biwalk::protocol
