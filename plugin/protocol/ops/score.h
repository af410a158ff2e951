#pragma once

#include <algorithm>

#include "plugin/protocol/ask.h"
#include "plugin/protocol/target_degree.h"

namespace biwalk::protocol {

struct ScoreOp {
  static constexpr std::string_view kName = "score";
  static constexpr std::string_view kHelp = "Score sources against targets";
  using Request = ScoreRequest;

  template <class Node>
  static Fields fields(const ScoreRequestOf<Node>& request) {
    const Fields own = {
        one_of("sources", {"source", &request.sources,
                           "Where walks start: a name, or names with weights; else every node"}),
        one_of("targets",
               {"target", &request.targets, "Where walks end: a name, or names with weights"}),
        {"sources", &request.sources, "Several sources, scored separately"},
        {"targets", &request.targets, "Several targets, scored separately"},
        {"by_step", &request.by_step, "Also score each length of walk (transition, hit)"},
        {"skip_dead_ends", &request.skip_dead_ends,
         "Without a source: start only at the nodes that can take the first step"},
        target_degree_field(request.degree_power),
        unknown_field(request.unknown),
    };
    return own + walk_fields(request.measure, request.edges, request.accuracy);
  }

  template <class Node>
  static void check(const ScoreRequestOf<Node>& request) {
    if (request.targets.empty()) {
      refuse("score needs 'target' or 'targets'; to find the best targets, use top");
    }
    if (request.skip_dead_ends && !request.sources.empty()) {
      refuse("'skip_dead_ends' applies only if 'source' is left out");
    }
    const Measure::Kind kind = request.measure.kind;
    if (request.by_step && kind != Measure::Kind::kTransition && kind != Measure::Kind::kHit) {
      refuse("'by_step' does not apply to " + measure_text(kind) + ", only to transition and hit");
    }
    check_target_degree(request);
    const size_t sources = std::max<size_t>(request.sources.size(), 1);
    const size_t targets = request.targets.size();
    const size_t lengths = request.by_step ? request.measure.steps.value_or(0) + 1 : 1;
    if (targets > kMaxResults / sources / lengths) {
      refuse_size(std::string("the number of results, 'sources' times 'targets'") +
                      (request.by_step ? " times the lengths of 'by_step'," : ","),
                  kMaxResults, "split the request");
    }
    check_targets<Node>(request.targets, request.measure);
    check_name_bytes(name_bytes(request.sources) * targets + name_bytes(request.targets) * sources);
  }

  template <class Node>
  static ScoreReplyOf<Node> run(const Resolver<Node>& resolver, const ScoreRequestOf<Node>& request,
                                const query::Resources& resources) {
    const NodesOf<Node> uniform;
    std::span<const NodesOf<Node>> sources = request.sources;
    if (sources.empty()) sources = {&uniform, 1};
    const Ends<Node> from = known_ends(resolver, sources, Side::kSource, request.unknown);
    Ends<Node> to = known_ends<Node>(resolver, request.targets, Side::kTarget, request.unknown);
    query::Setting setting = resolver.setting_for(request, resources);
    if (std::ranges::any_of(sources, &NodesOf<Node>::left_out)) {
      require_finite(setting, "score needs a 'source'");
    }
    if (from.sets.empty() || to.sets.empty()) {
      return {.version = resolver.version(), .report = kIdleReport};
    }
    const double rounding = query::divide_by_degrees(setting, to.sets, request.degree_power);
    query::Scores scores =
        query::score(setting, from.sets, to.sets, request.by_step, {request.skip_dead_ends});
    for (Score& score : scores.results) widen(score, rounding);

    ScoreReplyOf<Node> reply{.version = resolver.version(), .report = scores.report};
    reply.results.reserve(scores.results.size());
    auto next_score = scores.results.begin();
    for (const NodesOf<Node>* source : from.given) {
      for (const NodesOf<Node>* target : to.given) {
        reply.results.push_back({std::move(*next_score++), source->single(), target->single()});
      }
    }
    return reply;
  }

 private:
  template <class Node>
  struct Ends {
    std::vector<const NodesOf<Node>*> given;
    std::vector<query::NodeSet> sets;
  };

  // Without those that `unknown` emptied, which the operator would take for every node.
  template <class Node>
  static Ends<Node> known_ends(const Resolver<Node>& resolver, std::span<const NodesOf<Node>> ends,
                               Side side, Unknown unknown) {
    std::vector<query::NodeSet> sets = resolver.resolve(ends, side, unknown);
    Ends<Node> known;
    for (size_t place = 0; place < sets.size(); ++place) {
      if (unknown == Unknown::kIgnore && sets[place].empty() && !ends[place].left_out()) continue;
      known.given.push_back(&ends[place]);
      known.sets.push_back(std::move(sets[place]));
    }
    return known;
  }
};

}  // namespace biwalk::protocol
