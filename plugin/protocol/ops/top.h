#pragma once

#include "plugin/protocol/ranking_page.h"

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
        {"each_source", &request.each_source,
         "A ranking from each node whose name begins with this", kPrefix},
        {"each_target", &request.each_target,
         "A ranking toward each node whose name begins with this", kPrefix},
        {"k", &request.k, "How many nodes to return for each ranking", kResultCount},
        may_be_empty({"without_each", &request.without_each,
                      "For each of sources or targets, nodes that its ranking leaves out",
                      kNodeName}),
    };
    return anchor_fields(request) + own + page_fields(request) + ranking_fields(request) +
           walk_fields(request.measure, request.edges, request.accuracy);
  }

  template <class Node>
  static void check(const TopRequestOf<Node>& request) {
    std::vector<std::string_view> given;
    if (!request.source.left_out()) given.emplace_back("source");
    if (!request.sources.empty()) given.emplace_back("sources");
    if (!request.target.left_out()) given.emplace_back("target");
    if (!request.targets.empty()) given.emplace_back("targets");
    if (request.each_source) given.emplace_back("each_source");
    if (request.each_target) given.emplace_back("each_target");
    if (given.size() > 1) {
      const bool is_pair = given[0].starts_with("source") && given[1].starts_with("target");
      refuse("top takes " + quote(given[0]) + " or " + quote(given[1]) + ", not both" +
             (is_pair ? "; for pairs, use score" : ""));
    }
    if (std::ranges::any_of(request.sources, &NodesOf<Node>::left_out)) {
      refuse("each of 'sources' needs a node or a set of nodes");
    }
    check_batch(request);
    const bool toward = ranks_sources(request);
    if (toward && !request.each_target)
      check_targets<Node>(named_anchors(request), request.measure);
    check_ranking(request, !given.empty(), toward);
    const Method method = request.accuracy.method;
    if (toward && (method == Method::kPush || method == Method::kWalks)) {
      refuse(
          "the methods `walks` and `push` start from a source, so they cannot rank sources; "
          "use `auto`, `bidirectional`, `sweeps` or `exact`");
    }
  }

  template <class Node>
  static ScoreReplyOf<Node> run(const Resolver<Node>& resolver, const TopRequestOf<Node>& request,
                                const query::Resources& resources) {
    const bool toward = ranks_sources(request);
    const RankingPage<Node> page(resolver, request);
    const std::span<const NodesOf<Node>> anchors = page.anchors();
    query::TopQuestion question{.k = request.k, .first_index = page.first_index()};
    std::vector<query::NodeSet> sets =
        resolver.resolve(anchors, toward ? Side::kTarget : Side::kSource, request.unknown);
    // To the operator an empty set is every node, so it must not see one that `unknown` emptied.
    std::vector<query::NodeSet> asked;
    std::vector<size_t> places;
    for (size_t place = 0; place < sets.size(); ++place) {
      if (sets[place].empty() && !anchors[place].left_out()) continue;
      asked.push_back(std::move(sets[place]));
      places.push_back(place);
      if (request.without_each.empty()) continue;
      question.without_each.push_back(
          resolver.ids(request.without_each[page.first_index() + place], Unknown::kIgnore));
    }
    const query::Setting setting = resolver.setting_for(request, resources);
    if (!anchors.empty() && anchors.front().left_out()) {
      require_finite(setting, "top needs a 'source' or a 'target'");
    }
    query::Rankings found{.report = kIdleReport};
    if (choose_nodes(resolver, request, toward, question) && !asked.empty()) {
      exclude_linked(resolver, setting, asked, question);
      found = query::top(setting, asked, question);
    }
    std::vector<query::Ranking> rankings(anchors.size(), {.shortfall = Shortfall::kNoMore});
    for (size_t index = 0; index < found.rankings.size(); ++index) {
      rankings[places[index]] = std::move(found.rankings[index]);
    }

    ScoreReplyOf<Node> reply{.version = resolver.version(), .report = found.report};
    add_rankings(resolver, request, page, rankings, reply);
    page.add_paging(reply);
    return reply;
  }

 private:
  template <class Node>
  static void check_batch(const TopRequestOf<Node>& request) {
    const size_t named = request.sources.size() + request.targets.size();
    if (!request.without_each.empty() && request.without_each.size() != named) {
      refuse("'without_each' needs one list for each of 'sources' or 'targets', which are " +
             std::to_string(named) + ", and has " + std::to_string(request.without_each.size()));
    }
    if (is_paged(request)) {
      if (is_batch(request)) return;
      refuse(
          "'limit' and 'after' divide several rankings into pages; for the length of one, use 'k'");
    }
    if (named > kMaxResults / request.k) {
      refuse_size("the number of results, " +
                      quote(ranks_sources(request) ? "targets" : "sources") + " times 'k',",
                  kMaxResults, "split the request, or give a 'limit' to get it in pages");
    }
    check_name_bytes((name_bytes(request.sources) + name_bytes(request.targets)) * request.k);
  }

  template <class Node>
  static void add_rankings(const Resolver<Node>& resolver, const TopRequestOf<Node>& request,
                           const RankingPage<Node>& page, std::span<query::Ranking> rankings,
                           ScoreReplyOf<Node>& reply) {
    const bool toward = ranks_sources(request);
    std::vector<storage::NodeId> ids;
    for (const query::Ranking& ranking : rankings) {
      for (const query::RankedNode& ranked : ranking.results) ids.push_back(ranked.node);
    }
    std::vector<Node> nodes = resolver.nodes(ids);
    reply.results.reserve(nodes.size());
    for (size_t place = 0; place < rankings.size(); ++place) {
      const std::optional<size_t> query =
          is_batch(request) ? std::optional(page.first_index() + place) : std::nullopt;
      for (query::RankedNode& ranked : rankings[place].results) {
        Node& node = nodes[reply.results.size()];
        ResultOf<Node>& result = reply.results.emplace_back();
        static_cast<Score&>(result) = std::move(ranked.score);
        (toward ? result.source : result.target) = std::move(node);
        (toward ? result.target : result.source) = page.anchors()[place].single();
        result.query = query;
      }
      if (const std::optional<Shortfall> reason = rankings[place].shortfall) {
        reply.short_rankings.push_back({*reason, query});
      }
    }
  }
};

}  // namespace biwalk::protocol
