// A snapshot as a Boost.Graph graph, so that Boost's algorithms run on the store.
// For the other way round, see boost_chain.h.
#pragma once

#include <boost/graph/adjacency_iterator.hpp>
#include <boost/graph/graph_traits.hpp>
#include <boost/graph/properties.hpp>
#include <boost/iterator/counting_iterator.hpp>
#include <boost/iterator/iterator_facade.hpp>
#include <boost/property_map/property_map.hpp>
#include <cstddef>
#include <limits>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "biwalk/adjacency.h"

namespace biwalk {

struct BoostEdge {
  size_t source = 0;
  size_t target = 0;
  double weight = 0;
  size_t twin = 0;  // tells apart parallel edges of the same weight

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the comparison with 0
  auto operator<=>(const BoostEdge&) const = default;
};

namespace detail {

// Shares its list with its copies, since a search keeps many lists open at once.
class IncidenceIterator
    : public boost::iterator_facade<IncidenceIterator, BoostEdge, std::random_access_iterator_tag,
                                    BoostEdge> {
 public:
  using Range = std::pair<IncidenceIterator, IncidenceIterator>;

  IncidenceIterator() = default;

  static Range range(size_t vertex, const std::vector<Adjacency::Arc>& arcs, bool inward) {
    auto edges = std::make_shared<std::vector<BoostEdge>>();
    edges->reserve(arcs.size());
    for (size_t index = 0; index < arcs.size(); ++index) {
      const auto& [neighbor, weight] = arcs[index];
      const size_t twin = index > 0 && arcs[index - 1] == arcs[index] ? edges->back().twin + 1 : 0;
      edges->push_back({inward ? neighbor : vertex, inward ? vertex : neighbor, weight, twin});
    }
    return {{edges, 0}, {edges, static_cast<std::ptrdiff_t>(arcs.size())}};
  }

 private:
  friend class boost::iterator_core_access;

  IncidenceIterator(std::shared_ptr<const std::vector<BoostEdge>> edges, std::ptrdiff_t place)
      : edges_(std::move(edges)), place_(place) {}

  BoostEdge dereference() const { return edges_->begin()[place_]; }
  bool equal(const IncidenceIterator& other) const { return place_ == other.place_; }
  std::ptrdiff_t distance_to(const IncidenceIterator& other) const { return other.place_ - place_; }
  void increment() { ++place_; }
  void decrement() { --place_; }
  void advance(std::ptrdiff_t distance) { place_ += distance; }

  std::shared_ptr<const std::vector<BoostEdge>> edges_;
  std::ptrdiff_t place_ = 0;
};

// The out-edges of one vertex after another.
class AllEdgesIterator : public boost::iterator_facade<AllEdgesIterator, BoostEdge,
                                                       std::forward_iterator_tag, BoostEdge> {
 public:
  AllEdgesIterator() = default;
  AllEdgesIterator(const Adjacency& graph, size_t vertex) : graph_(&graph), unread_(vertex) {
    refill();
  }

 private:
  friend class boost::iterator_core_access;

  void refill() {
    for (; rest_.first == rest_.second && unread_ < graph_->size(); ++unread_) {
      rest_ = IncidenceIterator::range(unread_, graph_->successors(unread_), false);
    }
  }

  BoostEdge dereference() const { return *rest_.first; }
  bool equal(const AllEdgesIterator& other) const {
    return unread_ == other.unread_ &&
           rest_.second - rest_.first == other.rest_.second - other.rest_.first;
  }
  void increment() {
    ++rest_.first;
    refill();
  }

  const Adjacency* graph_ = nullptr;
  size_t unread_ = 0;
  IncidenceIterator::Range rest_;
};

struct BoostWeightMap {
  using key_type = BoostEdge;
  using value_type = double;
  using reference = double;
  using category = boost::readable_property_map_tag;

  double operator[](const BoostEdge& edge) const { return edge.weight; }
  friend double get(BoostWeightMap map, const BoostEdge& edge) { return map[edge]; }
};

struct BoostNameMap {
  using key_type = size_t;
  using value_type = std::string;
  using reference = std::string;
  using category = boost::readable_property_map_tag;

  std::string operator[](size_t vertex) const { return graph->name(vertex); }
  friend std::string get(BoostNameMap map, size_t vertex) { return map[vertex]; }

  const Adjacency* graph = nullptr;
};

}  // namespace detail

// Models BidirectionalGraph, VertexListGraph, EdgeListGraph and AdjacencyGraph, with the property
// maps vertex_index, vertex_name and edge_weight. An undirected edge appears once each way.
class BoostGraph : public Adjacency {
 public:
  struct traversal_category : boost::bidirectional_graph_tag,
                              boost::vertex_list_graph_tag,
                              boost::edge_list_graph_tag,
                              boost::adjacency_graph_tag {};
  using directed_category = boost::bidirectional_tag;
  using edge_parallel_category = boost::allow_parallel_edge_tag;
  using vertex_descriptor = size_t;
  using edge_descriptor = BoostEdge;
  using vertices_size_type = size_t;
  using edges_size_type = size_t;
  using degree_size_type = size_t;
  using vertex_iterator = boost::counting_iterator<size_t>;
  using edge_iterator = detail::AllEdgesIterator;
  using out_edge_iterator = detail::IncidenceIterator;
  using in_edge_iterator = detail::IncidenceIterator;
  using adjacency_iterator =
      boost::adjacency_iterator_generator<BoostGraph, size_t, out_edge_iterator>::type;

  using Adjacency::Adjacency;

  static size_t null_vertex() { return std::numeric_limits<size_t>::max(); }

  friend size_t num_vertices(const BoostGraph& graph) { return graph.size(); }
  friend size_t vertex(size_t index, const BoostGraph& /*graph*/) { return index; }
  friend std::pair<vertex_iterator, vertex_iterator> vertices(const BoostGraph& graph) {
    return {vertex_iterator(0), vertex_iterator(graph.size())};
  }

  friend size_t source(const BoostEdge& edge, const BoostGraph& /*graph*/) { return edge.source; }
  friend size_t target(const BoostEdge& edge, const BoostGraph& /*graph*/) { return edge.target; }

  friend out_edge_iterator::Range out_edges(size_t node, const BoostGraph& graph) {
    return out_edge_iterator::range(node, graph.successors(node), false);
  }
  friend in_edge_iterator::Range in_edges(size_t node, const BoostGraph& graph) {
    return in_edge_iterator::range(node, graph.predecessors(node), true);
  }
  friend std::pair<adjacency_iterator, adjacency_iterator> adjacent_vertices(
      size_t node, const BoostGraph& graph) {
    const auto [first, last] = out_edges(node, graph);
    return {{first, &graph}, {last, &graph}};
  }
  friend size_t out_degree(size_t node, const BoostGraph& graph) {
    return graph.successors(node).size();
  }
  friend size_t in_degree(size_t node, const BoostGraph& graph) {
    return graph.predecessors(node).size();
  }
  friend size_t degree(size_t node, const BoostGraph& graph) {
    return out_degree(node, graph) + in_degree(node, graph);
  }

  friend std::pair<edge_iterator, edge_iterator> edges(const BoostGraph& graph) {
    return {{graph, 0}, {graph, graph.size()}};
  }
  // Reads every list.
  friend size_t num_edges(const BoostGraph& graph) {
    size_t count = 0;
    for (size_t node = 0; node < graph.size(); ++node) count += out_degree(node, graph);
    return count;
  }

  friend boost::typed_identity_property_map<size_t> get(boost::vertex_index_t /*property*/,
                                                        const BoostGraph& /*graph*/) {
    return {};
  }
  friend detail::BoostWeightMap get(boost::edge_weight_t /*property*/,
                                    const BoostGraph& /*graph*/) {
    return {};
  }
  friend detail::BoostNameMap get(boost::vertex_name_t /*property*/, const BoostGraph& graph) {
    return {&graph};
  }
  template <class Property, class Key>
  friend auto get(Property property, const BoostGraph& graph, const Key& key) {
    return get(property, graph)[key];
  }
};

}  // namespace biwalk

namespace boost {

template <>
struct property_map<biwalk::BoostGraph, vertex_index_t> {
  using type = typed_identity_property_map<std::size_t>;
  using const_type = type;
};

template <>
struct property_map<biwalk::BoostGraph, edge_weight_t> {
  using type = biwalk::detail::BoostWeightMap;
  using const_type = type;
};

template <>
struct property_map<biwalk::BoostGraph, vertex_name_t> {
  using type = biwalk::detail::BoostNameMap;
  using const_type = type;
};

template <class Property>
struct property_map<const biwalk::BoostGraph, Property>
    : property_map<biwalk::BoostGraph, Property> {};

}  // namespace boost
