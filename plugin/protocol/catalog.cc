#include "plugin/protocol/catalog.h"

#include <algorithm>

#include "plugin/protocol/refusal.h"
#include "plugin/protocol/validation.h"

namespace biwalk::protocol {
namespace {

using query::NodeSet;
using query::WeightedNode;
using storage::NodeId;

// Some thirty years: as good as no limit, and still safe to add to a clock.
constexpr double kLongestTimeoutMs = 1e12;

enum class Side { kSource, kTarget };

// Looks all the names up in one batch. Members are put in order of id, so that the order in which
// a caller lists them does not change the seeded values.
template <class Node>
std::vector<NodeSet> resolve(const Catalog<Node>& catalog, std::span<const NodesOf<Node>> ends,
                             Side side) {
  std::vector<const Node*> members;
  for (const NodesOf<Node>& end : ends) {
    for (const Weighted<Node>& member : end.members()) members.push_back(&member.node);
  }
  const std::vector<NodeId> ids = catalog.ids(members);
  auto next_id = ids.begin();
  std::vector<NodeSet> sets;
  sets.reserve(ends.size());
  for (const NodesOf<Node>& end : ends) {
    NodeSet& set = sets.emplace_back();
    set.reserve(end.members().size());
    for (const Weighted<Node>& member : end.members()) set.push_back({*next_id++, member.weight});
    if (!end.is_set()) continue;
    std::ranges::sort(set, {}, &WeightedNode::node);
    if (std::ranges::adjacent_find(set, {}, &WeightedNode::node) != set.end()) {
      refuse(std::string(side == Side::kSource ? "'source'" : "'target'") +
             " has a node twice in one set; give it once, with its whole weight");
    }
    if (side == Side::kSource) {
      // The reciprocal of a tiny total would overflow.
      const double largest = std::ranges::max(set, {}, &WeightedNode::weight).weight;
      for (WeightedNode& member : set) member.weight /= largest;
    }
    std::erase_if(set, [](const WeightedNode& member) { return member.weight == 0; });
  }
  return sets;
}

template <class Node>
NodeSet resolve_one(const Catalog<Node>& catalog, const NodesOf<Node>& end, Side side) {
  return std::move(resolve<Node>(catalog, {&end, 1}, side).front());
}

template <class Node, class Request>
query::Setting setting_for(const Catalog<Node>& catalog, const Request& request,
                           const query::Resources& resources) {
  query::Setting setting{
      .path = catalog.path(request.edges), .accuracy = request.accuracy, .resources = resources};
  setting.accuracy.timeout_ms = std::min(setting.accuracy.timeout_ms, kLongestTimeoutMs);
  if constexpr (requires { request.measure; }) setting.measure = request.measure;
  return setting;
}

bool has_no_nodes(const query::Setting& setting) {
  const storage::GraphShape shape = setting.path.front()->shape();
  return shape.finite && shape.node_count == 0;
}

void require_finite(const query::Setting& setting, std::string_view need) {
  if (!setting.path.front()->shape().finite) {
    refuse("the states of an implicit chain cannot be listed, so " + std::string(need));
  }
}

// The answer to a question about no nodes at all.
Report idle_report() {
  return {.method = Method::kExact, .converged = true};
}

template <class Item>
std::vector<NodeId> ids_of(const std::vector<Item>& items) {
  std::vector<NodeId> ids;
  ids.reserve(items.size());
  for (const Item& item : items) ids.push_back(item.node);
  return ids;
}

}  // namespace

template <class Node>
ScoreReplyOf<Node> Catalog<Node>::score(const ScoreRequestOf<Node>& request,
                                        const query::Resources& resources) const {
  validate(request);
  const NodesOf<Node> uniform;
  std::span<const NodesOf<Node>> sources = request.sources;
  if (sources.empty()) sources = {&uniform, 1};
  const std::vector<NodeSet> source_sets = resolve<Node>(*this, sources, Side::kSource);
  const std::vector<NodeSet> target_sets = resolve<Node>(*this, request.targets, Side::kTarget);
  const query::Setting setting = setting_for(*this, request, resources);
  if (std::ranges::any_of(sources, &NodesOf<Node>::left_out)) {
    require_finite(setting, "score needs a 'source'");
  }
  query::Scores scores = query::score(setting, source_sets, target_sets, request.by_step);

  ScoreReplyOf<Node> reply{.version = version(), .report = scores.report};
  reply.results.reserve(scores.results.size());
  auto next_score = scores.results.begin();
  for (const NodesOf<Node>& source : sources) {
    for (const NodesOf<Node>& target : request.targets) {
      reply.results.push_back({std::move(*next_score++), source.single(), target.single()});
    }
  }
  return reply;
}

template <class Node>
ScoreReplyOf<Node> Catalog<Node>::top(const TopRequestOf<Node>& request,
                                      const query::Resources& resources) const {
  validate(request);
  const bool toward = !request.target.left_out();
  const NodesOf<Node>& anchor = toward ? request.target : request.source;
  query::TopQuestion question{
      .anchor = resolve_one(*this, anchor, toward ? Side::kTarget : Side::kSource),
      .toward_anchor = toward,
      .k = request.k,
      .exclude = request.exclude == Exclude::kNone   ? query::Exclude::kNone
                 : request.exclude == Exclude::kSelf ? query::Exclude::kSelf
                                                     : query::Exclude::kNeighbors};
  const query::Setting setting = setting_for(*this, request, resources);
  if (anchor.left_out()) require_finite(setting, "top needs a 'source' or a 'target'");
  if (!request.prefix.empty()) narrow(question, request.prefix);
  if (has_no_nodes(setting) || (question.candidates && question.candidates->empty())) {
    return {.version = version(), .report = idle_report()};
  }
  query::Ranking ranking = query::top(setting, question);

  ScoreReplyOf<Node> reply{.version = version(), .report = ranking.report};
  std::vector<Node> ranked = nodes(ids_of(ranking.results));
  reply.results.reserve(ranked.size());
  for (size_t place = 0; place < ranked.size(); ++place) {
    reply.results.push_back({std::move(ranking.results[place].score), request.source.single(),
                             request.target.single()});
    ResultOf<Node>& result = reply.results.back();
    (toward ? result.source : result.target) = std::move(ranked[place]);
  }
  return reply;
}

template <class Node>
ExplainReplyOf<Node> Catalog<Node>::explain(const ExplainRequestOf<Node>& request,
                                            const query::Resources& resources) const {
  validate(request);
  const NodeSet source = resolve_one(*this, request.source, Side::kSource);
  const NodeSet target = resolve_one(*this, request.target, Side::kTarget);
  query::Explanation found =
      query::explain(setting_for(*this, request, resources), source, target, request.k);

  ExplainReplyOf<Node> reply{
      .version = version(),
      .report = found.report,
      .result = {std::move(found.score), request.source.single(), request.target.single()},
      .complete = found.complete};
  for (const query::Walk& walk : found.walks) {
    reply.paths.push_back({walk.contribution, nodes(walk.nodes)});
  }
  return reply;
}

template <class Node>
ConductanceReplyOf<Node> Catalog<Node>::conductance(const ConductanceRequestOf<Node>& request,
                                                    const query::Resources& resources) const {
  validate(request);
  std::vector<const Node*> named;
  named.reserve(request.nodes.size());
  for (const Node& node : request.nodes) named.push_back(&node);
  const query::ConductanceQuestion question{.steps = request.steps.value_or(0),
                                            .nodes = ids(named),
                                            .sample = request.sample,
                                            .threshold = request.threshold};
  const query::Setting setting = setting_for(*this, request, resources);
  require_finite(setting, "it has no conductance");
  if (has_no_nodes(setting)) return {.version = version(), .report = idle_report()};
  const query::Conductances found = query::conductance(setting, question);

  ConductanceReplyOf<Node> reply{
      .version = version(), .report = found.report, .component_nodes = found.component_nodes};
  std::vector<Node> tested = nodes(ids_of(found.results));
  for (size_t place = 0; place < tested.size(); ++place) {
    const query::NodeConductance& result = found.results[place];
    reply.results.push_back({static_cast<const Estimate&>(result.chi_square),
                             std::move(tested[place]), result.chi_square.converged, result.weak,
                             result.conductance_at_most});
  }
  return reply;
}

template class Catalog<std::string>;
template class Catalog<NodeId>;

}  // namespace biwalk::protocol
