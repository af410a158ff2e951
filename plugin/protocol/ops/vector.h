#pragma once

#include "plugin/protocol/ranking.h"

namespace biwalk::protocol {

struct VectorOp {
  static constexpr std::string_view kName = "vector";
  static constexpr std::string_view kHelp = "Score every node, with a bound on the total error";
  using Request = VectorRequest;

  template <class Node>
  static Fields fields(const VectorRequestOf<Node>& request) {
    const Fields own = {
        {"tolerance", &request.tolerance, "The sum of the absolute errors to allow", kPositive},
        {"zeros", &request.zeros, "Also list the nodes whose value is 0"},
    };
    return anchor_fields(request) + own + ranking_fields(request) +
           measure_fields(request.measure) + path_fields(request.edges) +
           limit_fields(request.accuracy);
  }

  template <class Node>
  static void check(const VectorRequestOf<Node>& request) {
    require_no_sampling(request.accuracy, kName);
    if (!request.source.left_out() && !request.target.left_out()) {
      refuse("vector takes 'source' or 'target', not both; for one pair, use score");
    }
    if (request.zeros && request.min_value > 0) {
      refuse("'zeros' asks for the nodes that 'min_value' leaves out; give only one of them");
    }
    const bool toward = !request.target.left_out();
    check_ranking(request, !request.source.left_out(), toward);
    if (toward) check_targets<Node>({&request.target, 1}, request.measure);
  }

  template <class Node>
  static VectorReplyOf<Node> run(const Resolver<Node>& resolver,
                                 const VectorRequestOf<Node>& request,
                                 const query::Resources& resources, bool sorted = true) {
    const bool toward = !request.target.left_out();
    const NodesOf<Node>& anchor = toward ? request.target : request.source;
    query::VectorQuestion question;
    const query::NodeSet members =
        resolver.resolve_one(anchor, toward ? Side::kTarget : Side::kSource, request.unknown);
    question.tolerance = request.tolerance;
    question.zeros = request.zeros;
    question.sorted = sorted;
    const query::Setting setting = resolver.setting_for(request, resources);
    require_finite(setting, "it has no vector");
    if (!choose_nodes(resolver, request, toward, question) || has_no_nodes(setting) ||
        (members.empty() && !anchor.left_out())) {
      return {.version = resolver.version(), .report = kIdleReport};
    }
    exclude_linked(resolver, setting, {&members, 1}, question);
    query::ScoreVector scores = query::score_vector(setting, members, question);
    return {.version = resolver.version(),
            .report = scores.report,
            .within = scores.within,
            .nodes = resolver.nodes(scores.nodes),
            .values = std::move(scores.values)};
  }
};

template <class Node>
void describe(auto& out, const VectorReplyOf<Node>& reply) {
  out.title("VectorReply");
  add_version(out, reply);
  out.member("converged", reply.report.converged, "Whether 'within' is at most 'tolerance'");
  out.member("within", std::optional(reply.within),
             "A certain bound on the sum of the absolute errors; null if there is no finite one");
  out.column("nodes", reply.nodes, "Best first");
  out.column("values", reply.values, "One for each of 'nodes'");
  out.member("stats", reply.report);
}

}  // namespace biwalk::protocol
