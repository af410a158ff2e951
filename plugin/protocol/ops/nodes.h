#pragma once

#include "plugin/protocol/ask.h"
#include "plugin/protocol/cursor.h"

namespace biwalk::protocol {

struct NodesOp {
  static constexpr std::string_view kName = "nodes";
  static constexpr std::string_view kHelp = "List names in byte order";
  using Request = NodesRequest;

  static Fields fields(const Request& request) {
    const Fields own = {
        {"prefix", &request.prefix, "Keep only names that begin with this", kPrefix}};
    return own + page_fields(request);
  }

  template <class Node>
  static NodesReplyOf<Node> run(const GraphResolver<Node>& resolver, const Request& request,
                                const query::Resources& /*resources*/) {
    std::optional<Node> after;
    if (request.after) read_node_cursor(*request.after, after.emplace());
    auto page = resolver.list(request.prefix, after, request.limit + 1);

    NodesReplyOf<Node> reply{.version = resolver.version()};
    if (page.size() > request.limit) {
      page.pop_back();
      reply.next = node_cursor(page.back().node);
    }
    reply.nodes.reserve(page.size());
    for (auto& listed : page) reply.nodes.push_back(std::move(listed.node));
    return reply;
  }
};

template <class Node>
void describe(auto& out, const NodesReplyOf<Node>& reply) {
  out.title("NodesReply");
  add_version(out, reply);
  out.member("nodes", reply.nodes);
  add_next(out, reply);
}

}  // namespace biwalk::protocol
