#pragma once

#include "plugin/protocol/ask.h"

namespace biwalk::protocol {

struct ConductanceOp {
  static constexpr std::string_view kName = "conductance";
  static constexpr std::string_view kHelp = "Find nodes from which walks mix slowly";
  using Request = ConductanceRequest;

  template <class Node>
  static Fields fields(const ConductanceRequestOf<Node>& request) {
    constexpr Range kSomeSteps = {kResultCount.holds, "at least 1", kMaxSteps, "use shorter walks"};
    const auto without_nodes = [&](std::string_view /*field*/) {
      if (!request.nodes.empty()) refuse("give 'nodes' or 'sample', not both");
    };
    const Fields own = {
        required({"steps", &request.steps, "The number of lazy steps in which walks should mix",
                  kSomeSteps}),
        {"nodes", &request.nodes, "The nodes to test", kNodeName},
        {"sample", &request.sample, "How many random nodes to test, if none are named",
         kResultCount, without_nodes},
        {"threshold", &request.threshold, "A node is weak if its chi-square is surely above this",
         kNotNegative},
    };
    return own + edge_fields(request.edges.types, request.edges.direction) +
           accuracy_fields(request.accuracy);
  }

  template <class Node>
  static void check(const ConductanceRequestOf<Node>& request) {
    if (!request.steps) refuse("conductance needs 'steps'");
    if (!request.edges.path.empty()) refuse("'path' does not apply to conductance; use 'types'");
    if (request.nodes.size() > kMaxResults)
      refuse_size("'nodes'", kMaxResults, kResultCount.advice);
  }

  template <class Node>
  static ConductanceReplyOf<Node> run(const Resolver<Node>& resolver,
                                      const ConductanceRequestOf<Node>& request,
                                      const query::Resources& resources) {
    const query::ConductanceQuestion question{.steps = request.steps.value_or(0),
                                              .nodes = resolver.ids(request.nodes),
                                              .sample = request.sample,
                                              .threshold = request.threshold};
    const query::Setting setting = resolver.setting_for(request, resources);
    require_finite(setting, "it has no conductance");
    if (has_no_nodes(setting)) return {.version = resolver.version(), .report = kIdleReport};
    const query::Conductances found = query::conductance(setting, question);

    ConductanceReplyOf<Node> reply{.version = resolver.version(),
                                   .report = found.report,
                                   .component_nodes = found.component_nodes};
    std::vector<Node> tested = resolver.nodes_of(found.results);
    for (size_t place = 0; place < tested.size(); ++place) {
      const query::NodeConductance& result = found.results[place];
      reply.results.push_back({static_cast<const Estimate&>(result.chi_square),
                               std::move(tested[place]), result.chi_square.converged, result.weak,
                               result.conductance_at_most});
    }
    return reply;
  }
};

struct ComponentSize {
  uint64_t nodes = 0;
};

void describe(auto& out, const ComponentSize& component) {
  out.title("Component");
  out.member("kind", "largest_strongly_connected");
  out.member("nodes", component.nodes);
}

template <class Node>
void describe(auto& out, const ConductanceOf<Node>& result) {
  out.title("Conductance");
  out.member("node", result.node);
  out.member("value", result.value, "The chi-square distance from the stationary distribution");
  out.member("lower", result.lower);
  out.member("upper", std::optional(result.upper), "Null if there is no finite bound");
  out.member("converged", result.converged);
  out.member("weak", result.weak);
  out.member("conductance_at_most", result.conductance_at_most);
}

template <class Node>
void describe(auto& out, const ConductanceReplyOf<Node>& reply) {
  out.title("ConductanceReply");
  add_outcome(out, reply);
  out.member("results", reply.results);
  const auto& nodes = reply.component_nodes;
  out.if_any("component", nodes ? std::optional(ComponentSize{*nodes}) : std::nullopt);
  out.member("stats", reply.report);
}

}  // namespace biwalk::protocol
