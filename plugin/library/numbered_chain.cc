#include "biwalk/detail/numbered_chain.h"

#include "plugin/library/conversions.h"
#include "plugin/library/explored_graph.h"
#include "plugin/memory/memory_resolver.h"
#include "plugin/protocol/ops/all.h"
#include "storage/rules.h"

namespace biwalk::detail {
namespace {

using storage::Graph;

// For one query on a chain that it explores. The nodes are the ids themselves.
class ChainResolver final : public protocol::Resolver<StateId> {
 public:
  explicit ChainResolver(std::unique_ptr<Graph> graph) : graph_(std::move(graph)) {}

  uint64_t version() const override { return 0; }

  std::vector<std::optional<StateId>> find(std::span<const StateId* const> states) const override {
    std::vector<std::optional<StateId>> ids;
    ids.reserve(states.size());
    for (const StateId* state : states) ids.emplace_back(*state);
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

  std::vector<Listed> list(const std::string& /*prefix*/, const std::optional<StateId>& /*after*/,
                           size_t /*limit*/) const override {
    protocol::refuse(
        "the states of an implicit chain cannot be listed; give 'sources' or 'targets'");
  }

 private:
  mutable std::unique_ptr<Graph> graph_;
};

}  // namespace

struct NumberedChain::Edges {
  template <class Op, class Request>
  auto ask(const Request& request, const QueryOptions& options) const {
    const query::Resources resources = library::resources(options);
    if (whole) return protocol::ask<Op>(memory::MemoryResolver(whole), request, resources);
    auto graph = library::explored_graph(successors, predecessors, max_states, options.max_bytes);
    return protocol::ask<Op>(ChainResolver(std::move(graph)), request, resources);
  }

  memory::SharedGraph whole = {};  // or else the rest
  Successors successors = {};
  Predecessors predecessors = {};
  StateId max_states = 0;
};

NumberedChain::NumberedChain(StateId states, const NumberedEdges& edges, bool directed) {
  for (const double weight : edges.weights) storage::require_weight(weight);
  const memory::EdgeColumns columns = {edges.sources, edges.targets, edges.weights, {}};
  edges_ = std::make_shared<Edges>(Edges{std::make_shared<memory::MemoryGraph>(
      states, columns, std::vector<std::string>(1), directed)});
}

NumberedChain::NumberedChain(Successors successors, Predecessors predecessors, StateId max_states)
    : edges_(std::make_shared<Edges>(
          Edges{nullptr, std::move(successors), std::move(predecessors), max_states})) {}

ScoreReplyOf<StateId> NumberedChain::ask(const ScoreRequestOf<StateId>& request,
                                         const QueryOptions& options) const {
  return edges_->ask<protocol::ScoreOp>(request, options);
}

ScoreReplyOf<StateId> NumberedChain::ask(const TopRequestOf<StateId>& request,
                                         const QueryOptions& options) const {
  return edges_->ask<protocol::TopOp>(request, options);
}

VectorReplyOf<StateId> NumberedChain::ask(const VectorRequestOf<StateId>& request,
                                          const QueryOptions& options) const {
  return edges_->ask<protocol::VectorOp>(request, options);
}

ClusterReplyOf<StateId> NumberedChain::ask(const ClusterRequestOf<StateId>& request,
                                           const QueryOptions& options) const {
  return edges_->ask<protocol::ClusterOp>(request, options);
}

ExplainReplyOf<StateId> NumberedChain::ask(const ExplainRequestOf<StateId>& request,
                                           const QueryOptions& options) const {
  return edges_->ask<protocol::ExplainOp>(request, options);
}

ConductanceReplyOf<StateId> NumberedChain::ask(const ConductanceRequestOf<StateId>& request,
                                               const QueryOptions& options) const {
  return edges_->ask<protocol::ConductanceOp>(request, options);
}

}  // namespace biwalk::detail
