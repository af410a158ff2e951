#include <algorithm>
#include <boost/graph/graphviz.hpp>
#include <map>
#include <utility>

#include "plugin/import/edge_attributes.h"
#include "plugin/import/node_names.h"
#include "plugin/import/plain_dot.h"
#include "plugin/import/readers.h"
#include "plugin/import/text.h"

namespace biwalk::import {
namespace {

constexpr size_t kMostDotBytes = size_t{64} << 20;

// Names, here, are their numbers in a PlainDot.
using Attributes = std::map<size_t, size_t>;

struct DotEdge {
  size_t source;
  size_t target;
  Attributes attributes = {};
};

// Takes what Boost.Graph's reader finds. Its public entry point is a template over this interface
// that wants a property map for each attribute, where we want them all by name.
class DotGraph : public boost::detail::graph::mutate_graph {
 public:
  using EdgeHandle = boost::detail::graph::edge_t;

  explicit DotGraph(const PlainDot& plain) : plain_(plain) {
    boost::detail::graph::read_graphviz_new(plain.text, this);
  }

  const std::map<size_t, Attributes>& nodes() const { return nodes_; }
  const std::vector<DotEdge>& edges() const { return edges_; }

  bool is_directed() const override { return true; }
  void do_add_vertex(const std::string& node) override { nodes_[std::stoul(node)]; }
  void set_node_property(const std::string& key, const std::string& node,
                         const std::string& value) override {
    nodes_[std::stoul(node)][std::stoul(key)] = std::stoul(value);
  }
  void do_add_edge(const EdgeHandle& /*edge*/, const std::string& source,
                   const std::string& target) override {
    const DotEdge edge = {std::stoul(source), std::stoul(target)};
    current_ = edges_.size();
    if (plain_.strict) {  // a repeat is the same edge, and may change its attributes
      std::pair ends(edge.source, edge.target);
      if (!plain_.directed && ends.first > ends.second) std::swap(ends.first, ends.second);
      current_ = positions_.emplace(ends, current_).first->second;
    }
    if (current_ == edges_.size()) edges_.push_back(edge);
  }
  // An edge's properties come straight after it.
  void set_edge_property(const std::string& key, const EdgeHandle& /*edge*/,
                         const std::string& value) override {
    // Values are numbered in the file's order, so an older default never replaces a given value.
    size_t& held = edges_[current_].attributes[std::stoul(key)];
    held = std::max<size_t>(held, std::stoul(value));
  }
  void set_graph_property(const std::string& /*key*/, const std::string& /*value*/) override {}
  void finish_building_graph() override {}

 private:
  const PlainDot& plain_;
  std::map<size_t, Attributes> nodes_;
  std::vector<DotEdge> edges_;
  std::map<std::pair<size_t, size_t>, size_t> positions_;
  size_t current_ = 0;
};

std::string read_all(Text& text) {
  const std::string_view bytes = text.stream().peek(kMostDotBytes + 1);
  if (bytes.size() > kMostDotBytes) {
    throw Refusal("a DOT file may have at most 64 MiB; write the graph as an edge list", 0,
                  ErrorCode::kTooLarge);
  }
  try {
    return std::string(text.decode(bytes));
  } catch (const BadRow& fault) {
    throw Refusal(fault.what());
  }
}

}  // namespace

void read_dot(Text& text, Reading& reading) {
  reading.report().format = "Graphviz DOT";
  const PlainDot plain = make_plain(read_all(text));
  const DotGraph graph(plain);
  const auto directedness = plain.directed ? Directedness::kDirected : Directedness::kUndirected;
  reading.set_directedness(directedness);

  const std::string wanted = lower_case(reading.options().names);
  NodeNames names(reading);
  for (const auto& [node, attributes] : graph.nodes()) {
    const DotToken& id = plain.names[node];
    std::string name;
    for (const auto& [key, value] : attributes) {
      if (!wanted.empty() && lower_case(plain.names[key].text) == wanted) {
        name = plain.names[value].text;
      }
    }
    if (name == "\\N") name.clear();  // Graphviz's default label: the id
    at_line(id.line, reading, [&] { reading.add_node(names.assign(id.text, name)); });
  }
  if (!wanted.empty()) names.finish();

  EdgeAttributes attributes(reading);
  for (const DotEdge& edge : graph.edges()) {
    uint64_t line = plain.names[edge.source].line;
    attributes.clear();
    for (const auto& [key, value] : edge.attributes) {
      const DotToken& token = plain.names[value];
      if (!attributes.wants(plain.names[key].text) || token.text.empty()) continue;
      attributes.set(plain.names[key].text, token.text, !contains(token.text, ","));
      line = token.line;
    }
    at_line(line, reading, [&] {
      attributes.add_edge(*names.find(plain.names[edge.source].text),
                          *names.find(plain.names[edge.target].text), directedness);
    });
  }
  attributes.finish();
}

}  // namespace biwalk::import
