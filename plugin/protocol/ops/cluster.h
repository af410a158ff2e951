#pragma once

#include "plugin/protocol/ask.h"
#include "plugin/query/cluster.h"

namespace biwalk::protocol {

struct ClusterOp {
  static constexpr std::string_view kName = "cluster";
  static constexpr std::string_view kHelp = "Find the community around some seeds";
  using Request = ClusterRequest;

  template <class Node>
  static Fields fields(const ClusterRequestOf<Node>& request) {
    const Fields own = {
        required({"source", &request.source, "The seeds: a name, or names with weights"}),
        {"max_size", &request.max_size, "The most nodes to return", kResultCount},
        unknown_field(request.unknown),
    };
    Fields shared = measure_fields(request.measure) + path_fields(request.edges);
    std::erase_if(shared, [](const Field& field) {
      return field.name != "measure" && field.name != "damping" && field.name != "time" &&
             field.name != "types";
    });
    shared.front().help = "What to order the nodes by";
    shared.front().range.choices = 2;
    return own + shared + limit_fields(request.accuracy);
  }

  static void check_measure(const Measure& measure) {
    if (measure.kind != Measure::Kind::kPageRank && measure.kind != Measure::Kind::kHeat) {
      refuse("cluster cannot use " + measure_text(measure.kind) + "; use 'pagerank' or 'heat'");
    }
    if (measure.steps || !measure.weights.empty() || measure.dead_ends) {
      refuse("'steps', 'weights' and 'dead_ends' do not apply to cluster; leave them out");
    }
  }

  template <class Node>
  static void check(const ClusterRequestOf<Node>& request) {
    require_no_sampling(request.accuracy, kName);
    if (request.source.left_out()) refuse("cluster needs 'source'");
    if (!request.edges.path.empty() || request.edges.direction != Direction::kOut) {
      refuse("'path' and 'direction' do not apply to cluster, where edges count both ways");
    }
  }

  template <class Node>
  static ClusterReplyOf<Node> run(const Resolver<Node>& resolver,
                                  const ClusterRequestOf<Node>& request,
                                  const query::Resources& resources) {
    const query::NodeSet seeds =
        resolver.resolve_one(request.source, Side::kSource, request.unknown);
    const query::Setting setting = resolver.setting_for(
        request, {.types = request.edges.types, .direction = Direction::kBoth}, resources);
    if (seeds.empty()) return {.version = resolver.version(), .report = kIdleReport};
    const query::Cluster found = query::cluster(setting, seeds, request.max_size);
    std::vector<Node> nodes = resolver.nodes(found.nodes);
    std::ranges::sort(nodes);
    return {resolver.version(), found.report, std::move(nodes),
            found.conductance,  found.cut,    found.volume};
  }
};

template <class Node>
void describe(auto& out, const ClusterReplyOf<Node>& reply) {
  out.title("ClusterReply");
  add_version(out, reply);
  out.member("converged", reply.report.converged, "False if a limit ended the search");
  out.member("nodes", reply.nodes, "In byte order");
  out.member("conductance", reply.conductance, "The cut over the volume; 1 if that is 0");
  out.member("cut", reply.cut, "The weight of the edges that leave the nodes");
  out.member("volume", reply.volume, "The sum of the nodes' degrees");
  out.member("stats", reply.report);
}

}  // namespace biwalk::protocol
