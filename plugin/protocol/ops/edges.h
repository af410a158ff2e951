#pragma once

#include "plugin/protocol/ask.h"
#include "plugin/protocol/cursor.h"

namespace biwalk::protocol {

struct EdgesOp {
  static constexpr std::string_view kName = "edges";
  static constexpr std::string_view kHelp = "List every edge once, or those among some nodes";
  using Request = EdgesRequest;

  template <class Node>
  static Fields fields(const EdgesRequestOf<Node>& request) {
    const Fields own = {
        {"among", &request.among, "List only the edges between these nodes", kNodeName},
        {"types", &request.types, "List only the edges of these types", kTypeName}};
    return own + page_fields(request);
  }

  template <class Node>
  static auto run(const GraphResolver<Node>& resolver, const EdgesRequestOf<Node>& request,
                  const query::Resources& /*resources*/) {
    using Row = std::conditional_t<std::is_same_v<Node, std::string>, Edge, NumberedEdge>;
    std::vector<OwnedEdge> page = read_page(resolver, request);
    EdgesReplyOf<Row> reply{.version = resolver.version(), .directed = resolver.summary().directed};
    if (page.size() > request.limit) {
      page.pop_back();
      reply.next = edge_cursor(page.back().node, page.back().edge);
    }
    std::vector<storage::NodeId> ids;
    ids.reserve(2 * page.size());
    for (const auto& [node, edge] : page) ids.insert(ids.end(), {node, edge.neighbor});
    std::vector<Node> ends = resolver.nodes(ids);
    reply.edges.reserve(page.size());
    for (size_t index = 0; index < page.size(); ++index) {
      const storage::Incidence& edge = page[index].edge;
      reply.edges.push_back({std::move(ends[2 * index]), std::move(ends[2 * index + 1]),
                             edge.weight, resolver.summary().types[edge.type].name});
    }
    return reply;
  }

 private:
  // In order of the sources' ids, with one more than a page to show whether there is a next one.
  template <class Node>
  static std::vector<OwnedEdge> read_page(const GraphResolver<Node>& resolver,
                                          const EdgesRequestOf<Node>& request) {
    // Most of a hub's edges may be left out, so even a small page reads this many at a time.
    const size_t batch = std::max<size_t>(request.limit + 1, 4096);
    const storage::Summary& summary = resolver.summary();
    const storage::Selection selection = resolver.select(request.types, Direction::kOut);
    std::vector<storage::NodeId> among = resolver.ids(request.among, Unknown::kIgnore);
    std::ranges::sort(among);
    const auto first_from = [&](storage::NodeId node) {
      if (request.among.empty()) return node;
      const auto found = std::ranges::lower_bound(among, node);
      return found == among.end() ? summary.id_bound : *found;
    };
    const OwnedEdge last = request.after ? read_edge_cursor(*request.after) : OwnedEdge();
    std::vector<OwnedEdge> page;
    for (storage::NodeId node = first_from(last.node); node < summary.id_bound;
         node = first_from(node + 1)) {
      std::optional<storage::Incidence> after;
      if (request.after && node == last.node) after = last.edge;
      for (size_t read = batch; read == batch;) {
        const std::vector<storage::Incidence> edges = resolver.edges(node, selection, after, batch);
        for (const storage::Incidence& edge : edges) {
          after = edge;
          // An undirected edge is in the lists of both its ends.
          if (!summary.directed && edge.neighbor < node) continue;
          if (first_from(edge.neighbor) != edge.neighbor) continue;
          page.push_back({node, edge});
          if (page.size() > request.limit) return page;
        }
        read = edges.size();
      }
    }
    return page;
  }
};

template <class Row>
void describe(auto& out, const EdgesReplyOf<Row>& reply) {
  out.title("EdgesReply");
  add_version(out, reply);
  out.member("directed", reply.directed, "False if each edge goes both ways");
  out.member("edges", reply.edges);
  add_next(out, reply);
}

}  // namespace biwalk::protocol
