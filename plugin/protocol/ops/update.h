#pragma once

#include "plugin/protocol/ask.h"
#include "storage/store.h"

namespace biwalk::protocol {

struct UpdateOp {
  static constexpr std::string_view kName = "update";
  static constexpr std::string_view kHelp = "Edit the graph";
  using Request = UpdateRequest;

  static Fields fields(const Request& request) {
    return {required({"edits", &request.edits, "The edits, applied in order, all or none"}),
            nullable({"if_version", &request.if_version,
                      "Fail with a conflict unless the store is at this version"}),
            {"prune", &request.prune, "Also remove the nodes that lose their last edge"}};
  }

  static UpdateReply run(auto& graph, const Request& request, const query::Resources& /*unused*/) {
    const storage::WriteResult result =
        graph.write(request.edits, {.if_version = request.if_version, .prune = request.prune});
    return {result.version, result.nodes, result.edges, result.not_found};
  }
};

void describe(auto& out, const UpdateReply& reply) {
  out.title("UpdateReply");
  out.member("version", reply.version, "The version after the edits");
  out.member("nodes", reply.nodes);
  out.member("edges", reply.edges);
  out.member("not_found", reply.not_found, "Removals and subtractions of what was not there");
}

}  // namespace biwalk::protocol
