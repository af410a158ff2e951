#pragma once

#include "plugin/protocol/ask.h"

namespace biwalk::protocol {

struct ExplainOp {
  static constexpr std::string_view kName = "explain";
  static constexpr std::string_view kHelp = "Find the walks that add most to a score";
  using Request = ExplainRequest;

  template <class Node>
  static Fields fields(const ExplainRequestOf<Node>& request) {
    const Fields own = {
        required({"source", &request.source, "Where walks start: a name, or names with weights"}),
        required({"target", &request.target, "Where walks end: a name, or names with weights"}),
        {"k", &request.k, "How many paths to return", kResultCount},
    };
    return own + walk_fields(request.measure, request.edges, request.accuracy);
  }

  template <class Node>
  static void check(const ExplainRequestOf<Node>& request) {
    if (request.source.left_out()) refuse("explain needs 'source'");
    check_targets<Node>({&request.target, 1}, request.measure);
  }

  template <class Node>
  static ExplainReplyOf<Node> run(const Catalog<Node>& catalog,
                                  const ExplainRequestOf<Node>& request,
                                  const query::Resources& resources) {
    const query::NodeSet source = catalog.resolve_one(request.source, Side::kSource);
    const query::NodeSet target = catalog.resolve_one(request.target, Side::kTarget);
    query::Explanation found =
        query::explain(catalog.setting_for(request, resources), source, target, request.k);

    ExplainReplyOf<Node> reply{
        .version = catalog.version(),
        .report = found.report,
        .result = {std::move(found.score), request.source.single(), request.target.single()},
        .complete = found.complete};
    for (const query::Walk& walk : found.walks) {
      reply.paths.push_back({walk.contribution, catalog.nodes(walk.nodes)});
    }
    return reply;
  }
};

template <class Node>
void describe(auto& out, const PathOf<Node>& path) {
  out.title("Path");
  out.member("nodes", path.nodes);
  add_estimate(out, path);
}

template <class Node>
void describe(auto& out, const ExplainReplyOf<Node>& reply) {
  out.title("ExplainReply");
  add_outcome(out, reply);
  out.member("results", std::vector{reply.result});
  out.member("paths", reply.paths);
  out.member("complete", reply.complete,
             "False if the request's own limit ended the search for paths");
  out.member("stats", reply.report);
}

}  // namespace biwalk::protocol
