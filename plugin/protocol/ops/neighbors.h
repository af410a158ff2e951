#pragma once

#include "plugin/protocol/ask.h"
#include "plugin/protocol/cursor.h"

namespace biwalk::protocol {

struct NeighborsOp {
  static constexpr std::string_view kName = "neighbors";
  static constexpr std::string_view kHelp = "List a node's edges";
  using Request = NeighborsRequest;

  template <class Node>
  static Fields fields(const NeighborsRequestOf<Node>& request) {
    const Fields own = {
        required({"node", &request.node, "The node whose edges to list", kNodeName})};
    return own + page_fields(request) + edge_fields(request.types, request.direction);
  }

  template <class Node>
  static auto run(const GraphResolver<Node>& resolver, const NeighborsRequestOf<Node>& request,
                  const query::Resources& /*resources*/) {
    using Row = std::conditional_t<std::is_same_v<Node, std::string>, Edge, NumberedEdge>;
    const storage::NodeId node = resolver.ids({&request.node, 1}).front();
    std::optional<storage::Incidence> after;
    if (request.after) after = read_edge_cursor(*request.after, node);
    // One more than a page shows whether there is a next one.
    std::vector<storage::Incidence> page = resolver.edges(
        node, resolver.select(request.types, request.direction), after, request.limit + 1);

    NeighborsReplyOf<Row> reply{.version = resolver.version()};
    if (page.size() > request.limit) {
      page.pop_back();
      reply.next = edge_cursor(node, page.back());
    }
    std::vector<storage::NodeId> ids;
    ids.reserve(page.size());
    for (const storage::Incidence& edge : page) ids.push_back(edge.neighbor);
    std::vector<Node> neighbors = resolver.nodes(ids);
    reply.edges.reserve(page.size());
    for (size_t index = 0; index < page.size(); ++index) {
      Row edge{request.node, std::move(neighbors[index]), page[index].weight,
               resolver.summary().types[page[index].type].name};
      if (page[index].direction == Direction::kIn) std::swap(edge.source, edge.target);
      reply.edges.push_back(std::move(edge));
    }
    return reply;
  }
};

template <class Row>
void describe(auto& out, const NeighborsReplyOf<Row>& reply) {
  out.title("NeighborsReply");
  add_version(out, reply);
  out.member("edges", reply.edges);
  add_next(out, reply);
}

}  // namespace biwalk::protocol
