#pragma once

#include "plugin/protocol/ask.h"
#include "plugin/protocol/target_degree.h"

namespace biwalk::protocol {

struct ExplainOp {
  static constexpr std::string_view kName = "explain";
  static constexpr std::string_view kHelp =
      "Find the walks, first steps or sources that add most to a score";
  using Request = ExplainRequest;

  template <class Node>
  static Fields fields(const ExplainRequestOf<Node>& request) {
    const Fields own = {
        required({"source", &request.source, "Where walks start: a name, or names with weights"}),
        required({"target", &request.target, "Where walks end: a name, or names with weights"}),
        {"k", &request.k, "How many paths or parts to return", kResultCount},
        {"by", &request.by,
         "Split the score by single walks, where they go first, or where they start"},
        target_degree_field(request.degree_power),
    };
    return own + walk_fields(request.measure, request.edges, request.accuracy);
  }

  template <class Node>
  static void check(const ExplainRequestOf<Node>& request) {
    if (request.source.left_out()) refuse("explain needs 'source'");
    check_target_degree(request);
    check_targets<Node>({&request.target, 1}, request.measure);
  }

  template <class Node>
  static ExplainReplyOf<Node> run(const Resolver<Node>& resolver,
                                  const ExplainRequestOf<Node>& request,
                                  const query::Resources& resources) {
    const query::NodeSet source = resolver.resolve_one(request.source, Side::kSource);
    query::NodeSet target = resolver.resolve_one(request.target, Side::kTarget);
    query::Setting setting = resolver.setting_for(request, resources);
    const double rounding = query::divide_by_degrees(setting, {&target, 1}, request.degree_power);
    query::Explanation found =
        request.by == ExplainBy::kWalks
            ? query::explain(setting, source, target, request.k)
            : query::explain_parts(setting, source, target, request.k, request.by);
    widen(found.score, rounding);
    for (query::Walk& walk : found.walks) widen(walk.contribution, rounding);
    for (query::Part& part : found.parts) widen(part.contribution, rounding);

    ExplainReplyOf<Node> reply{
        .version = resolver.version(),
        .report = found.report,
        .result = {std::move(found.score), request.source.single(), request.target.single()},
        .complete = found.complete,
        .by = request.by};
    for (const query::Walk& walk : found.walks) {
      reply.paths.push_back({walk.contribution, resolver.nodes(walk.nodes)});
    }
    std::vector<Node> nodes = resolver.nodes_of(found.parts);
    for (size_t place = 0; place < nodes.size(); ++place) {
      reply.parts.push_back({found.parts[place].contribution, std::move(nodes[place])});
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
void describe(auto& out, const PartOf<Node>& part) {
  out.title("Part");
  out.member("node", part.node);
  add_estimate(out, part);
}

template <class Node>
void describe(auto& out, const ExplainReplyOf<Node>& reply) {
  out.title("ExplainReply");
  add_outcome(out, reply);
  out.member("results", std::vector{reply.result});
  const bool by_walks = reply.by == ExplainBy::kWalks;
  out.if_any("paths", by_walks ? std::optional(reply.paths) : std::nullopt, "If it is by walks");
  out.if_any("parts", by_walks ? std::nullopt : std::optional(reply.parts),
             "If it is by first step or by source");
  out.member("complete", reply.complete,
             "False if the request's own limit ended the search for them");
  out.member("stats", reply.report);
}

}  // namespace biwalk::protocol
