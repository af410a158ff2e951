// What `top` and `vector` share: the fields that say which nodes are ranked, and by what.
#pragma once

#include "plugin/protocol/ask.h"

namespace biwalk::protocol {

Fields anchor_fields(const auto& request) {
  return {{"source", &request.source, "Rank the targets of this name, or names with weights"},
          {"target", &request.target, "Rank the sources of this name, or names with weights"}};
}

Fields ranking_fields(const auto& request) {
  return {
      {"prefix", &request.prefix, "Keep only names that begin with this", kPrefix},
      {"exclude", &request.exclude,
       "Leave out the given nodes, with their neighbors, or with all that any edge links to them"},
      {"among", &request.among, "Rank only these nodes", kNodeName},
      may_be_empty({"without", &request.without, "Leave out these nodes", kNodeName}),
      {"min_value", &request.min_value, "Leave out the nodes whose value is below this",
       kNotNegative},
      {"degree_power", &request.degree_power,
       "Divide each score by the node's degree to this power", kNotNegative},
      unknown_field(request.unknown),
  };
}

// `has_source` is false for every node.
void check_ranking(const auto& request, bool has_source, bool toward_target) {
  if (request.measure.kind == Measure::Kind::kHittingTime &&
      (request.degree_power != 0 || request.min_value != 0)) {
    refuse(quote(request.degree_power != 0 ? "degree_power" : "min_value") + " does not apply to " +
           measure_text(request.measure.kind) +
           ", where a smaller value is better; leave it out, or use 'hit'");
  }
  if (toward_target) return;
  if (!has_source && request.exclude != Exclude::kNone) {
    refuse("'exclude' needs a 'source' or a 'target'");
  }
  if (!ends_at_the_target(request.measure)) return;
  refuse(
      "`hit` and `hitting_time` cannot rank targets, because each target ends the walks "
      "differently; give a `target` to rank sources, or use `score` with `targets`");
}

// Fills in all of `question` but `k`. False if no node is left to rank.
template <class Node>
bool choose_nodes(const Resolver<Node>& resolver, const auto& request, bool toward_anchor,
                  query::TopQuestion& question) {
  const auto distinct_ids = [&](const std::vector<Node>& nodes) {
    std::vector<storage::NodeId> ids = resolver.ids(nodes, Unknown::kIgnore);
    std::ranges::sort(ids);
    ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
    return ids;
  };
  question.toward_anchor = toward_anchor;
  question.exclude = request.exclude;
  question.degree_power = request.degree_power;
  question.min_value = request.min_value;
  question.without = distinct_ids(request.without);
  if (!request.among.empty()) question.candidates = distinct_ids(request.among);
  if (!request.prefix.empty()) resolver.narrow(question, request.prefix);
  return !question.candidates || !question.candidates->empty();
}

// With `exclude: linked`, adds to each ranking's list what an edge joins to its anchor.
template <class Node>
void exclude_linked(const Resolver<Node>& resolver, const query::Setting& setting,
                    std::span<const query::NodeSet> anchors, query::TopQuestion& question) {
  if (question.exclude != Exclude::kLinked) return;
  const std::unique_ptr<storage::Graph> every_edge = resolver.undirected_graph();
  storage::Graph& graph = every_edge ? *every_edge : *setting.path.front();
  question.without_each.resize(anchors.size());
  for (size_t index = 0; index < anchors.size(); ++index) {
    for (const query::WeightedNode& member : anchors[index]) {
      append_neighbors(graph, member.node, question.without_each[index]);
    }
  }
}

}  // namespace biwalk::protocol
