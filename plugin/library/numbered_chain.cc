#include "biwalk/detail/numbered_chain.h"

#include <mutex>

#include "plugin/library/conversions.h"
#include "plugin/library/explored_graph.h"
#include "plugin/library/listed_graph.h"
#include "plugin/protocol/ops/cluster.h"
#include "plugin/protocol/ops/conductance.h"
#include "plugin/protocol/ops/explain.h"
#include "plugin/protocol/ops/score.h"
#include "plugin/protocol/ops/top.h"
#include "plugin/protocol/ops/vector.h"
#include "plugin/protocol/refusal.h"

namespace biwalk::detail {
namespace {

using storage::Graph;

// For one query. The nodes are the ids themselves.
class ChainCatalog final : public protocol::Catalog<StateId> {
 public:
  // `direction` is the way in which `graph` follows the chain's edges.
  explicit ChainCatalog(std::unique_ptr<Graph> graph, Direction direction = Direction::kOut)
      : graph_(std::move(graph)), direction_(direction) {}

  uint64_t version() const override { return 0; }

  std::vector<std::optional<StateId>> find(std::span<const StateId* const> states) const override {
    std::vector<std::optional<StateId>> ids;
    ids.reserve(states.size());
    for (const StateId* state : states) {
      ids.push_back(*state == kUnknownState ? std::nullopt : std::optional(*state));
    }
    return ids;
  }

  std::vector<StateId> nodes(std::span<const StateId> ids) const override {
    return {ids.begin(), ids.end()};
  }

  std::vector<std::unique_ptr<Graph>> path(const EdgeFilter& edges) const override {
    if (!edges.types.empty() || !edges.path.empty() || edges.direction != direction_) {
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
  Direction direction_;
};

template <class Op, class Request>
auto ask_chain(std::unique_ptr<Graph> graph, const Request& request, const QueryOptions& options) {
  return protocol::ask<Op>(ChainCatalog(std::move(graph)), request, library::resources(options));
}

// A whole graph with its edges leading both ways. Few programs ask for it, so it is made on first
// use.
class BothWays {
 public:
  explicit BothWays(std::shared_ptr<const Graph> graph) : graph_(std::move(graph)) {}

  std::unique_ptr<Graph> open() {
    const std::lock_guard lock(mutex_);
    if (!graph_->shape().symmetric) graph_ = library::listed_both_ways(*graph_->clone());
    return graph_->clone();
  }

 private:
  std::mutex mutex_;
  std::shared_ptr<const Graph> graph_;
};

}  // namespace

NumberedChain::NumberedChain(StateId states, std::vector<NumberedEdge> edges, bool directed) {
  const std::shared_ptr<const Graph> graph =
      library::listed_graph(states, std::move(edges), directed);
  open_graph_ = [graph](const QueryOptions& /*options*/) { return graph->clone(); };
  open_both_ways_ = [both_ways = std::make_shared<BothWays>(graph)] { return both_ways->open(); };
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

VectorReplyOf<StateId> NumberedChain::ask(const VectorRequestOf<StateId>& request,
                                          const QueryOptions& options) const {
  return ask_chain<protocol::VectorOp>(open_graph_(options), request, options);
}

ClusterReplyOf<StateId> NumberedChain::ask(const ClusterRequestOf<StateId>& request,
                                           const QueryOptions& options) const {
  return protocol::ask<protocol::ClusterOp>(ChainCatalog(open_both_ways_(), Direction::kBoth),
                                            request, library::resources(options));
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
