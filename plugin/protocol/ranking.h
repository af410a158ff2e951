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
      {"exclude", &request.exclude, "Leave out the given nodes, or their neighbors as well"},
      {"among", &request.among, "Rank only these nodes", kNodeName},
      may_be_empty({"without", &request.without, "Leave out these nodes", kNodeName}),
      {"min_value", &request.min_value, "Leave out the nodes whose value is below this",
       kNotNegative},
      {"degree_power", &request.degree_power,
       "Divide each score by the node's degree to this power", kNotNegative},
      unknown_field(request.unknown),
  };
}

// `targets` are those of the request, if it ranks sources. `has_source` is false for every node.
template <class Node>
void check_ranking(const auto& request, bool has_source, std::span<const NodesOf<Node>> targets) {
  if (request.measure.kind == Measure::Kind::kHittingTime &&
      (request.degree_power != 0 || request.min_value != 0)) {
    refuse(quote(request.degree_power != 0 ? "degree_power" : "min_value") + " does not apply to " +
           measure_text(request.measure.kind) +
           ", where a smaller value is better; leave it out, or use 'hit'");
  }
  if (!targets.empty()) return check_targets<Node>(targets, request.measure);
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
bool choose_nodes(const Catalog<Node>& catalog, const auto& request, bool toward_anchor,
                  query::TopQuestion& question) {
  const auto distinct_ids = [&](const std::vector<Node>& nodes) {
    std::vector<storage::NodeId> ids = catalog.ids(nodes, Unknown::kIgnore);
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
  if (!request.prefix.empty()) catalog.narrow(question, request.prefix);
  return !question.candidates || !question.candidates->empty();
}

}  // namespace biwalk::protocol
