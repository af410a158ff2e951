#include "biwalk/detail/numbered_chain.h"

#include "plugin/library/conversions.h"
#include "plugin/library/explored_graph.h"
#include "plugin/library/listed_graph.h"
#include "plugin/protocol/ops/conductance.h"
#include "plugin/protocol/ops/explain.h"
#include "plugin/protocol/ops/score.h"
#include "plugin/protocol/ops/top.h"
#include "plugin/protocol/refusal.h"

namespace biwalk::detail {
namespace {

using storage::Graph;

// For one query. The nodes are the ids themselves.
class ChainCatalog final : public protocol::Catalog<StateId> {
 public:
  explicit ChainCatalog(std::unique_ptr<Graph> graph) : graph_(std::move(graph)) {}

  uint64_t version() const override { return 0; }

  std::vector<StateId> ids(std::span<const StateId* const> states) const override {
    std::vector<StateId> ids;
    ids.reserve(states.size());
    for (const StateId* state : states) ids.push_back(*state);
    return ids;
  }

  std::vector<StateId> nodes(std::span<const StateId> ids) const override {
    return {ids.begin(), ids.end()};
  }

  std::vector<std::unique_ptr<Graph>> path(const EdgeFilter& edges) const override {
    if (!edges.types.empty() || !edges.path.empty() || edges.direction != Direction::kOut) {
      protocol::refuse("'types', 'direction' and 'path' apply only to a store; leave them out");
    }
    std::vector<std::unique_ptr<Graph>> graphs;
    graphs.push_back(std::move(graph_));
    return graphs;
  }

  void narrow(query::TopQuestion& /*question*/, const std::string& /*prefix*/) const override {
    protocol::refuse("'prefix' applies only to a store, whose nodes have names; leave it out");
  }

 private:
  mutable std::unique_ptr<Graph> graph_;
};

template <class Op, class Request>
auto ask_chain(std::unique_ptr<Graph> graph, const Request& request, const QueryOptions& options) {
  return protocol::ask<Op>(ChainCatalog(std::move(graph)), request, library::resources(options));
}

}  // namespace

NumberedChain::NumberedChain(StateId states, std::vector<NumberedEdge> edges, bool directed) {
  const std::shared_ptr<const Graph> graph =
      library::listed_graph(states, std::move(edges), directed);
  open_graph_ = [graph](const QueryOptions& /*options*/) { return graph->clone(); };
}

NumberedChain::NumberedChain(Successors successors, Predecessors predecessors, StateId max_states)
    : open_graph_([successors = std::move(successors), predecessors = std::move(predecessors),
                   max_states](const QueryOptions& options) {
        return library::explored_graph(successors, predecessors, max_states, options.max_bytes);
      }) {}

ScoreReplyOf<StateId> NumberedChain::ask(const ScoreRequestOf<StateId>& request,
                                         const QueryOptions& options) const {
  return ask_chain<protocol::ScoreOp>(open_graph_(options), request, options);
}

ScoreReplyOf<StateId> NumberedChain::ask(const TopRequestOf<StateId>& request,
                                         const QueryOptions& options) const {
  return ask_chain<protocol::TopOp>(open_graph_(options), request, options);
}

ExplainReplyOf<StateId> NumberedChain::ask(const ExplainRequestOf<StateId>& request,
                                           const QueryOptions& options) const {
  return ask_chain<protocol::ExplainOp>(open_graph_(options), request, options);
}

ConductanceReplyOf<StateId> NumberedChain::ask(const ConductanceRequestOf<StateId>& request,
                                               const QueryOptions& options) const {
  return ask_chain<protocol::ConductanceOp>(open_graph_(options), request, options);
}

}  // namespace biwalk::detail
