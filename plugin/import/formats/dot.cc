// Graphviz's DOT. The whole graph is parsed first, since any later statement may change a node's
// name or, in a strict graph, an edge's attributes.
#include <algorithm>
#include <map>
#include <memory>
#include <set>
#include <unordered_map>
#include <utility>

#include "plugin/import/formats/dot_tokens.h"
#include "plugin/import/formats/edge_attributes.h"
#include "plugin/import/formats/formats.h"
#include "plugin/import/formats/node_names.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

constexpr size_t kMostDotBytes = size_t{64} << 20;
constexpr size_t kMostSubgraphDepth = 64;
constexpr uint64_t kMostFanOutEdges = 2'000'000;  // they are all held in memory

using Name = size_t;  // a place in DotGraph::names, so a later value has a larger number
using Attributes = std::map<Name, Name>;
using Members = std::set<Name>;

struct DotEdge {
  Name source;
  Name target;
  std::shared_ptr<const Attributes> attributes;  // shared by the edges of a statement
};

struct DotGraph {
  bool directed = false;
  std::vector<DotToken> names;
  std::map<Name, Attributes> nodes;
  std::vector<DotEdge> edges;
};

// Keeps the later of two values, so that an older default never replaces a given one.
Attributes overlaid(Attributes attributes, const Attributes& more) {
  for (const auto& [key, value] : more) attributes[key] = std::max(attributes[key], value);
  return attributes;
}

class DotParser {
 public:
  explicit DotParser(std::string_view dot) : tokens_(dot) {}

  void take_heading() {
    strict_ = tokens_.take_if("strict");
    graph_.directed = tokens_.take_if("digraph");
    if (!graph_.directed && !tokens_.take_if("graph")) fail("'graph' or 'digraph'");
    if (at_name()) tokens_.take();
    if (!tokens_.peek().is("{")) fail("'{'");
  }

  DotGraph parse() {
    take_heading();
    Defaults defaults;
    block(0, defaults);
    if (tokens_.peek().kind != DotToken::Kind::kEnd) fail("the end, as a file holds one graph");
    return std::move(graph_);
  }

 private:
  struct Defaults {
    Attributes node;
    Attributes edge;
  };

  [[noreturn]] void fail(const std::string& wanted) const {
    const DotToken& found = tokens_.peek();
    if (found.kind == DotToken::Kind::kEnd) {
      throw Refusal("the file is truncated: expected " + wanted, found.line);
    }
    throw Refusal("expected " + wanted + ", but found " + cite(found.text), found.line);
  }

  bool at_name() const { return tokens_.peek().kind == DotToken::Kind::kName; }
  bool at_arrow() const { return tokens_.peek().is("->") || tokens_.peek().is("--"); }

  // Equal names get one number, except values, which keep their own lines for messages.
  Name take_name(bool is_value = false) {
    if (!at_name()) fail("a name");
    DotToken token = tokens_.take();
    const Name fresh = graph_.names.size();
    const Name name = is_value ? fresh : numbers_.emplace(token.text, fresh).first->second;
    if (name == fresh) graph_.names.push_back(std::move(token));
    return name;
  }

  // Returns the nodes inside. The next token is its opening brace.
  Members block(size_t depth, Defaults& defaults) {
    if (depth == kMostSubgraphDepth) {
      throw Refusal("subgraphs are nested too deeply", tokens_.peek().line);
    }
    tokens_.take();
    Members members;
    while (!tokens_.take_if("}")) {
      if (!tokens_.take_if(";") && !take_defaults(defaults)) statement(depth, defaults, members);
    }
    return members;
  }

  bool take_defaults(Defaults& defaults) {
    const bool for_nodes = tokens_.take_if("node");
    const bool for_edges = !for_nodes && tokens_.take_if("edge");
    if (!for_nodes && !for_edges && !tokens_.take_if("graph")) return false;
    if (!tokens_.peek().is("[")) fail("'['");
    const Attributes given = attributes();
    if (for_nodes) defaults.node = overlaid(std::move(defaults.node), given);
    if (for_edges) defaults.edge = overlaid(std::move(defaults.edge), given);
    return true;
  }

  void statement(size_t depth, const Defaults& defaults, Members& members) {
    const bool is_nodes = at_name();
    std::vector<Members> chain;
    chain.push_back(operand(depth, defaults));
    if (is_nodes && tokens_.take_if("=")) {  // an attribute of the graph
      take_name(true);
      return;
    }
    while (at_arrow()) {
      const uint64_t line = tokens_.peek().line;
      if (!tokens_.take_if(graph_.directed ? "->" : "--")) {
        fail(graph_.directed ? "'->' in a digraph" : "'--' in an undirected graph");
      }
      const size_t tails = chain.back().size();
      const size_t edges = tails * chain.emplace_back(operand(depth, defaults)).size();
      if (edges > 1) {
        count_fan_out(edges, line,
                      "edges between subgraphs come to millions; write them as an edge list");
      }
    }
    const Attributes given = attributes();
    if (chain.size() > 1) add_edges(chain, overlaid(defaults.edge, given));
    for (Members& nodes : chain) {
      for (const Name node : nodes) {
        Attributes& held = graph_.nodes.try_emplace(node, defaults.node).first->second;
        if (is_nodes && chain.size() == 1) held = overlaid(std::move(held), given);
      }
      members.merge(nodes);
    }
  }

  // The nodes of a list or of a subgraph. A named subgraph keeps its nodes and its defaults.
  Members operand(size_t depth, const Defaults& outer) {
    if (at_name()) {
      Members nodes;
      do {
        nodes.insert(take_name());
        while (tokens_.take_if(":")) take_name(true);  // a port
      } while (tokens_.take_if(","));
      return nodes;
    }
    if (!tokens_.take_if("subgraph") || !at_name()) {
      if (!tokens_.peek().is("{")) fail("a node or a subgraph");
      Defaults inner = outer;
      return block(depth + 1, inner);
    }
    const Name name = take_name();
    Members& nodes = subgraph_nodes_[name];
    if (tokens_.peek().is("{")) {
      nodes.merge(block(depth + 1, subgraph_defaults_.try_emplace(name, outer).first->second));
    }
    // Repeating a large subgraph costs as a fan-out does.
    count_fan_out(nodes.size(), tokens_.peek().line,
                  "the subgraphs hold millions of nodes; write the graph as an edge list");
    return nodes;
  }

  Attributes attributes() {
    Attributes list;
    while (tokens_.take_if("[")) {
      while (!tokens_.take_if("]")) {
        const Name key = take_name();
        if (tokens_.take_if("=")) list[key] = take_name(true);
        if (!tokens_.take_if(",")) tokens_.take_if(";");
      }
    }
    return list;
  }

  void count_fan_out(uint64_t count, uint64_t line, const char* refusal) {
    fan_out_edges_ += count;
    if (fan_out_edges_ > kMostFanOutEdges) throw Refusal(refusal, line, ErrorCode::kTooLarge);
  }

  void add_edges(const std::vector<Members>& chain, Attributes attributes) {
    const auto shared = std::make_shared<const Attributes>(std::move(attributes));
    for (size_t link = 1; link < chain.size(); ++link) {
      for (const Name source : chain[link - 1]) {
        for (const Name target : chain[link]) add_edge({source, target, shared});
      }
    }
  }

  void add_edge(DotEdge edge) {
    if (strict_) {  // a repeat is the same edge, and may change its attributes
      std::pair ends(edge.source, edge.target);
      if (!graph_.directed && ends.first > ends.second) std::swap(ends.first, ends.second);
      if (const auto [place, added] = places_.emplace(ends, graph_.edges.size()); !added) {
        auto& held = graph_.edges[place->second].attributes;
        held = std::make_shared<const Attributes>(overlaid(*held, *edge.attributes));
        return;
      }
    }
    graph_.edges.push_back(std::move(edge));
  }

  DotTokens tokens_;
  DotGraph graph_;
  bool strict_ = false;
  std::unordered_map<std::string, Name> numbers_;
  std::map<Name, Members> subgraph_nodes_;
  std::map<Name, Defaults> subgraph_defaults_;
  std::map<std::pair<Name, Name>, size_t> places_;  // of a strict graph's edges
  uint64_t fan_out_edges_ = 0;
};

bool is_dot(const Head& head) {
  try {
    DotParser(head.text).take_heading();
    return true;
  } catch (const Refusal&) {
    return false;
  }
}

DotGraph parse_dot(Stream& text) {
  const std::string_view bytes = text.peek(kMostDotBytes + 1);
  if (bytes.size() > kMostDotBytes) {
    throw Refusal("a DOT file may have at most 64 MiB; write the graph as an edge list", 0,
                  ErrorCode::kTooLarge);
  }
  return DotParser(require_utf8(bytes, 1)).parse();
}

void read_dot(Stream& text, Reading& reading) {
  reading.report().format = "Graphviz DOT";
  const DotGraph graph = parse_dot(text);
  const auto directedness = graph.directed ? Directedness::kDirected : Directedness::kUndirected;
  reading.set_directedness(directedness);

  const std::string wanted = lower_case(reading.options().names);
  NodeNames names(reading);
  for (const auto& [node, attributes] : graph.nodes) {
    const DotToken& id = graph.names[node];
    std::string name;
    for (const auto& [key, value] : attributes) {
      if (!wanted.empty() && lower_case(graph.names[key].text) == wanted) {
        name = graph.names[value].text;
      }
    }
    if (name == "\\N") name.clear();  // Graphviz's default label: the id
    at_line(id.line, reading, [&] { reading.add_node(names.assign(id.text, name)); });
  }
  if (!wanted.empty()) names.finish();

  EdgeAttributes attributes(reading);
  for (const DotEdge& edge : graph.edges) {
    uint64_t line = graph.names[edge.source].line;
    attributes.clear();
    for (const auto& [key, value] : *edge.attributes) {
      const DotToken& token = graph.names[value];
      if (!attributes.wants(graph.names[key].text) || token.text.empty()) continue;
      attributes.set(graph.names[key].text, token.text, !contains(token.text, ","));
      line = token.line;
    }
    at_line(line, reading, [&] {
      attributes.add_edge(*names.find(graph.names[edge.source].text),
                          *names.find(graph.names[edge.target].text), directedness);
    });
  }
  attributes.finish();
}

}  // namespace

extern const Format kDot = {"dot", "dot gv", Format::kAttributes | Format::kNames, is_dot,
                            read_dot};

}  // namespace biwalk::import
