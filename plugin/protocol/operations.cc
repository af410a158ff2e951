#include "plugin/protocol/operations.h"

#include <algorithm>

#include "plugin/protocol/cursor.h"
#include "plugin/protocol/store_catalog.h"
#include "plugin/protocol/validation.h"

namespace biwalk::protocol {

using storage::Snapshot;

ScoreReply score(const Snapshot& snapshot, const ScoreRequest& request,
                 const query::Resources& resources) {
  return StoreCatalog(snapshot).score(request, resources);
}

ScoreReply top(const Snapshot& snapshot, const TopRequest& request,
               const query::Resources& resources) {
  return StoreCatalog(snapshot).top(request, resources);
}

ExplainReply explain(const Snapshot& snapshot, const ExplainRequest& request,
                     const query::Resources& resources) {
  return StoreCatalog(snapshot).explain(request, resources);
}

ConductanceReply conductance(const Snapshot& snapshot, const ConductanceRequest& request,
                             const query::Resources& resources) {
  return StoreCatalog(snapshot).conductance(request, resources);
}

UpdateReply update(const storage::Store& store, const UpdateRequest& request) {
  validate(request);
  const storage::WriteResult result =
      store.write(request.edits, {.if_version = request.if_version});
  return {result.version, result.nodes, result.edges, result.not_found};
}

NeighborsReply neighbors(const Snapshot& snapshot, const NeighborsRequest& request) {
  validate(request);
  const StoreCatalog catalog(snapshot);
  const storage::NodeId node = catalog.id(request.node);
  std::optional<storage::Incidence> after;
  if (request.after) after = read_edge_cursor(*request.after, node);
  // One more than a page shows whether there is a next one.
  std::vector<storage::Incidence> page = snapshot.edges(
      node, catalog.select(request.types, request.direction), after, request.limit + 1);

  NeighborsReply reply{.version = catalog.version()};
  if (page.size() > request.limit) {
    page.pop_back();
    reply.next = edge_cursor(node, page.back());
  }
  std::vector<storage::NodeId> ids;
  ids.reserve(page.size());
  for (const storage::Incidence& edge : page) ids.push_back(edge.neighbor);
  std::vector<std::string> names = snapshot.names(ids);
  reply.edges.reserve(page.size());
  for (size_t index = 0; index < page.size(); ++index) {
    Edge edge{request.node, std::move(names[index]), page[index].weight,
              snapshot.summary().types[page[index].type].name};
    if (page[index].direction == Direction::kIn) std::swap(edge.source, edge.target);
    reply.edges.push_back(std::move(edge));
  }
  return reply;
}

NodesReply nodes(const Snapshot& snapshot, const NodesRequest& request) {
  validate(request);
  const std::string after = request.after ? read_name_cursor(*request.after) : "";
  std::vector<storage::NamedNode> page = snapshot.nodes(request.prefix, after, request.limit + 1);

  NodesReply reply{.version = snapshot.summary().version};
  if (page.size() > request.limit) {
    page.pop_back();
    reply.next = name_cursor(page.back().name);
  }
  reply.nodes.reserve(page.size());
  for (storage::NamedNode& node : page) reply.nodes.push_back(std::move(node.name));
  return reply;
}

InfoReply info(const Snapshot& snapshot) {
  const storage::Summary& summary = snapshot.summary();
  const storage::CacheStats cache = snapshot.cache_stats();
  InfoReply reply{
      .version = summary.version,
      .format = summary.format,
      .directed = summary.directed,
      .nodes = summary.nodes,
      .edges = summary.edges,
      .cache = {cache.budget_bytes, cache.used_bytes, cache.hits, cache.misses, cache.evictions}};
  for (const storage::EdgeType& type : summary.types) {
    reply.types.push_back({type.name, type.edges});
  }
  std::ranges::sort(reply.types, {}, &InfoReply::Type::name);
  return reply;
}

}  // namespace biwalk::protocol
