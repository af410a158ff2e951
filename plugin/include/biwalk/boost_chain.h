// Scores on a Boost.Graph graph of your own, with no store.
// For the other way round, see boost_graph.h.
#pragma once

#include <boost/container_hash/hash.hpp>
#include <boost/graph/graph_traits.hpp>
#include <boost/property_map/property_map.hpp>
#include <boost/range/iterator_range_core.hpp>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "biwalk/detail/numbered_chain.h"

namespace biwalk {

// The random walk on a graph that models VertexListGraph and EdgeListGraph. It copies the edges
// once into the form that walks need, so it does not see later changes. Cheap to copy and safe on
// any thread.
template <class Graph>
class BoostChain {
 public:
  using Vertex = typename boost::graph_traits<Graph>::vertex_descriptor;

  // Every edge has weight 1.
  explicit BoostChain(const Graph& graph)
      : BoostChain(graph, boost::static_property_map<double>(1)) {}

  // `weights` is a property map of edges, such as get(boost::edge_weight, graph).
  template <class WeightMap>
  BoostChain(const Graph& graph, WeightMap weights)
      : numbering_(number_vertices(graph)),
        chain_(numbering_->size(), list_edges(graph, weights), boost::is_directed(graph)) {}

  // As on a store, but the edges have no types and the vertices no names.
  ScoreReplyOf<Vertex> score(const ScoreRequestOf<Vertex>& request,
                             const QueryOptions& options = {}) const {
    return ask(request, options);
  }
  ScoreReplyOf<Vertex> top(const TopRequestOf<Vertex>& request,
                           const QueryOptions& options = {}) const {
    return ask(request, options);
  }
  VectorReplyOf<Vertex> vector(const VectorRequestOf<Vertex>& request,
                               const QueryOptions& options = {}) const {
    return ask(request, options);
  }
  // The nodes come in the order of vertices(graph).
  ClusterReplyOf<Vertex> cluster(const ClusterRequestOf<Vertex>& request,
                                 const QueryOptions& options = {}) const {
    return ask(request, options);
  }
  ExplainReplyOf<Vertex> explain(const ExplainRequestOf<Vertex>& request,
                                 const QueryOptions& options = {}) const {
    return ask(request, options);
  }
  ConductanceReplyOf<Vertex> conductance(const ConductanceRequestOf<Vertex>& request,
                                         const QueryOptions& options = {}) const {
    return ask(request, options);
  }

 private:
  // Not by vertex_index, which some graphs lack and others leave gaps in.
  using Numbering = detail::Numbering<Vertex, boost::hash<Vertex>>;

  static std::shared_ptr<const Numbering> number_vertices(const Graph& graph) {
    auto numbering = std::make_shared<Numbering>(std::numeric_limits<detail::StateId>::max());
    for (const Vertex& node : boost::make_iterator_range(vertices(graph))) numbering->add(node);
    return numbering;
  }

  template <class WeightMap>
  detail::NumberedEdges list_edges(const Graph& graph, WeightMap weights) const {
    using boost::get;
    detail::NumberedEdges listed;
    for (const auto& edge : boost::make_iterator_range(edges(graph))) {
      listed.sources.push_back(numbering_->find(source(edge, graph)));
      listed.targets.push_back(numbering_->find(target(edge, graph)));
      listed.weights.push_back(static_cast<double>(get(weights, edge)));
    }
    return listed;
  }

  template <class Request>
  auto ask(const Request& request, const QueryOptions& options) const {
    const auto id_of = [this](const Vertex& node) { return numbering_->find(node); };
    return detail::ask(chain_, *numbering_, id_of, request, options);
  }

  std::shared_ptr<const Numbering> numbering_;
  detail::NumberedChain chain_;
};

}  // namespace biwalk
