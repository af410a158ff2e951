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

  static NodesReply run(const storage::Snapshot& snapshot, const Request& request) {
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
};

void describe(auto& out, const NodesReply& reply) {
  out.title("NodesReply");
  add_version(out, reply);
  out.member("nodes", reply.nodes);
  add_next(out, reply);
}

}  // namespace biwalk::protocol
