#pragma once

#include "plugin/protocol/ask.h"

namespace biwalk::protocol {

struct TopOp {
  static constexpr std::string_view kName = "top";
  static constexpr std::string_view kHelp =
      "Rank the best targets of a source, or the best sources of a target";
  using Request = TopRequest;

  template <class Node>
  static Fields fields(const TopRequestOf<Node>& request) {
    const Fields own = {
        {"source", &request.source, "Rank the targets of this name, or names with weights"},
        {"target", &request.target, "Rank the sources of this name, or names with weights"},
        {"k", &request.k, "How many nodes to return", kResultCount},
        {"prefix", &request.prefix, "Keep only names that begin with this", kPrefix},
        {"exclude", &request.exclude, "Leave out the given nodes, or their neighbors as well"},
    };
    return own + walk_fields(request.measure, request.edges, request.accuracy);
  }

  template <class Node>
  static void check(const TopRequestOf<Node>& request) {
    if (request.target.left_out()) {
      if (request.source.left_out() && request.exclude != Exclude::kNone) {
        refuse("'exclude' needs a 'source' or a 'target'");
      }
      if (!ends_at_the_target(request.measure)) return;
      refuse(
          "`hit` and `hitting_time` cannot rank targets, because each target ends the walks "
          "differently; give a `target` to rank sources, or use `score` with `targets`");
    }
    if (!request.source.left_out()) {
      refuse("top takes 'source' or 'target', not both; for one pair, use score");
    }
    check_targets<Node>({&request.target, 1}, request.measure);
    if (request.accuracy.method == Method::kPush || request.accuracy.method == Method::kWalks) {
      refuse(
          "the methods `walks` and `push` start from a source, so they cannot rank sources; "
          "use `auto`, `bidirectional` or `exact`");
    }
  }

  template <class Node>
  static ScoreReplyOf<Node> run(const Catalog<Node>& catalog, const TopRequestOf<Node>& request,
                                const query::Resources& resources) {
    const bool toward = !request.target.left_out();
    const NodesOf<Node>& anchor = toward ? request.target : request.source;
    query::TopQuestion question{
        .anchor = catalog.resolve_one(anchor, toward ? Side::kTarget : Side::kSource),
        .toward_anchor = toward,
        .k = request.k,
        .exclude = request.exclude == Exclude::kNone   ? query::Exclude::kNone
                   : request.exclude == Exclude::kSelf ? query::Exclude::kSelf
                                                       : query::Exclude::kNeighbors};
    const query::Setting setting = catalog.setting_for(request, resources);
    if (anchor.left_out()) require_finite(setting, "top needs a 'source' or a 'target'");
    if (!request.prefix.empty()) catalog.narrow(question, request.prefix);
    if (has_no_nodes(setting) || (question.candidates && question.candidates->empty())) {
      return {.version = catalog.version(), .report = kIdleReport};
    }
    query::Ranking ranking = query::top(setting, question);

    ScoreReplyOf<Node> reply{.version = catalog.version(), .report = ranking.report};
    std::vector<Node> ranked = catalog.nodes_of(ranking.results);
    reply.results.reserve(ranked.size());
    for (size_t place = 0; place < ranked.size(); ++place) {
      reply.results.push_back({std::move(ranking.results[place].score), request.source.single(),
                               request.target.single()});
      ResultOf<Node>& result = reply.results.back();
      (toward ? result.source : result.target) = std::move(ranked[place]);
    }
    return reply;
  }
};

}  // namespace biwalk::protocol
