#pragma once

#include "plugin/protocol/ranking.h"

namespace biwalk::protocol {

struct TopOp {
  static constexpr std::string_view kName = "top";
  static constexpr std::string_view kHelp =
      "Rank the best targets of a source, or the best sources of a target";
  using Request = TopRequest;

  template <class Node>
  static Fields fields(const TopRequestOf<Node>& request) {
    const Fields own = {
        {"sources", &request.sources, "Several sources, with a ranking for each"},
        {"targets", &request.targets, "Several targets, with a ranking for each"},
        {"k", &request.k, "How many nodes to return for each ranking", kResultCount},
    };
    return anchor_fields(request) + own + ranking_fields(request) +
           walk_fields(request.measure, request.edges, request.accuracy);
  }

  template <class Node>
  static void check(const TopRequestOf<Node>& request) {
    std::vector<std::string_view> given;
    if (!request.source.left_out()) given.emplace_back("source");
    if (!request.sources.empty()) given.emplace_back("sources");
    if (!request.target.left_out()) given.emplace_back("target");
    if (!request.targets.empty()) given.emplace_back("targets");
    if (given.size() > 1) {
      refuse("top takes " + quote(given[0]) + " or " + quote(given[1]) + ", not both" +
             (given[0].front() != given[1].front() ? "; for pairs, use score" : ""));
    }
    if (std::ranges::any_of(request.sources, &NodesOf<Node>::left_out)) {
      refuse("each of 'sources' needs a node or a set of nodes");
    }
    const std::span<const NodesOf<Node>> anchors = anchors_of(request);
    if (anchors.size() > kMaxResults / request.k) {
      refuse_size("the number of results, " + quote(given[0]) + " times 'k',", kMaxResults,
                  "split the request");
    }
    check_name_bytes((name_bytes(request.sources) + name_bytes(request.targets)) * request.k);
    const bool toward = ranks_sources(request);
    check_ranking<Node>(request, !given.empty(), toward ? anchors : anchors.first(0));
    const Method method = request.accuracy.method;
    if (toward && (method == Method::kPush || method == Method::kWalks)) {
      refuse(
          "the methods `walks` and `push` start from a source, so they cannot rank sources; "
          "use `auto`, `bidirectional`, `sweeps` or `exact`");
    }
  }

  template <class Node>
  static ScoreReplyOf<Node> run(const Catalog<Node>& catalog, const TopRequestOf<Node>& request,
                                const query::Resources& resources) {
    const bool toward = ranks_sources(request);
    const bool batch = is_batch(request);
    const std::span<const NodesOf<Node>> anchors = anchors_of(request);
    std::vector<query::NodeSet> sets =
        catalog.resolve(anchors, toward ? Side::kTarget : Side::kSource, request.unknown);
    // To the operator an empty set is every node, so it must not see one that `unknown` emptied.
    std::vector<query::NodeSet> asked;
    std::vector<size_t> places;
    for (size_t place = 0; place < sets.size(); ++place) {
      if (sets[place].empty() && !anchors[place].left_out()) continue;
      asked.push_back(std::move(sets[place]));
      places.push_back(place);
    }
    const query::Setting setting = catalog.setting_for(request, resources);
    if (anchors.front().left_out()) require_finite(setting, "top needs a 'source' or a 'target'");
    query::TopQuestion question{.k = request.k};
    query::Rankings found{.report = kIdleReport};
    if (choose_nodes(catalog, request, toward, question) && !asked.empty()) {
      found = query::top(setting, asked, question);
    }
    std::vector<query::Ranking> rankings(anchors.size(), {.shortfall = Shortfall::kNoMore});
    for (size_t index = 0; index < found.rankings.size(); ++index) {
      rankings[places[index]] = std::move(found.rankings[index]);
    }

    std::vector<storage::NodeId> ids;
    for (const query::Ranking& ranking : rankings) {
      for (const query::RankedNode& ranked : ranking.results) ids.push_back(ranked.node);
    }
    std::vector<Node> nodes = catalog.nodes(ids);
    ScoreReplyOf<Node> reply{.version = catalog.version(), .report = found.report};
    reply.results.reserve(nodes.size());
    for (size_t place = 0; place < rankings.size(); ++place) {
      const std::optional<size_t> query = batch ? std::optional(place) : std::nullopt;
      for (query::RankedNode& ranked : rankings[place].results) {
        Node& node = nodes[reply.results.size()];
        ResultOf<Node>& result = reply.results.emplace_back();
        static_cast<Score&>(result) = std::move(ranked.score);
        (toward ? result.source : result.target) = std::move(node);
        (toward ? result.target : result.source) = anchors[place].single();
        result.query = query;
      }
      if (const std::optional<Shortfall> reason = rankings[place].shortfall) {
        reply.short_rankings.push_back({*reason, query});
      }
    }
    return reply;
  }

  template <class Node>
  static bool ranks_sources(const TopRequestOf<Node>& request) {
    return !request.target.left_out() || !request.targets.empty();
  }

  template <class Node>
  static bool is_batch(const TopRequestOf<Node>& request) {
    return !request.sources.empty() || !request.targets.empty();
  }

 private:
  // Never empty: a source that is left out stands for every node.
  template <class Node>
  static std::span<const NodesOf<Node>> anchors_of(const TopRequestOf<Node>& request) {
    if (is_batch(request)) return ranks_sources(request) ? request.targets : request.sources;
    return {ranks_sources(request) ? &request.target : &request.source, 1};
  }
};

}  // namespace biwalk::protocol
