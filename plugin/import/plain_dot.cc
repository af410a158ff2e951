#include "plugin/import/plain_dot.h"

#include <set>
#include <unordered_map>
#include <utility>

#include "plugin/import/reading.h"
#include "plugin/import/text.h"

namespace biwalk::import {
namespace {

constexpr size_t kMostSubgraphDepth = 64;
constexpr uint64_t kMostFanOutEdges = 2'000'000;  // they are all held in memory

using Members = std::set<std::string>;

class Rewriter {
 public:
  explicit Rewriter(std::string_view dot) : tokens_(dot) {}

  PlainDot run() {
    plain_.strict = tokens_.take_if("strict");
    plain_.directed = tokens_.take_if("digraph");
    if (!plain_.directed && !tokens_.take_if("graph")) fail("'graph' or 'digraph'");
    if (at_name()) tokens_.take();
    write("digraph");
    block(0);
    write("}");
    if (tokens_.peek().kind != DotToken::Kind::kEnd) fail("the end, as a file holds one graph");
    return std::move(plain_);
  }

 private:
  [[noreturn]] void fail(const std::string& wanted) const {
    const DotToken& found = tokens_.peek();
    if (found.kind == DotToken::Kind::kEnd) {
      throw Refusal("the file is truncated: expected " + wanted, found.line);
    }
    throw Refusal("expected " + wanted + ", but found " + cite(found.text), found.line);
  }

  bool at_name() const { return tokens_.peek().kind == DotToken::Kind::kName; }
  bool at_arrow() const { return tokens_.peek().is("->") || tokens_.peek().is("--"); }
  void write(std::string_view text) { plain_.text.append(text) += ' '; }

  // Equal names get one number, except values, which keep their own lines for messages.
  std::string take_name(bool is_value = false) {
    if (!at_name()) fail("a name");
    DotToken token = tokens_.take();
    const size_t fresh = plain_.names.size();
    const size_t number = is_value ? fresh : numbers_.emplace(token.text, fresh).first->second;
    if (number == fresh) plain_.names.push_back(std::move(token));
    return std::to_string(number);
  }

  // Writes all but the closing brace, and returns the nodes inside.
  Members block(size_t depth) {
    if (depth == kMostSubgraphDepth)
      throw Refusal("subgraphs are nested too deeply", tokens_.peek().line);
    if (!tokens_.take_if("{")) fail("'{'");
    write("{");
    Members members;
    while (!tokens_.take_if("}")) {
      if (!tokens_.take_if(";")) statement(depth, members);
    }
    return members;
  }

  void statement(size_t depth, Members& members) {
    if (tokens_.peek().is("graph") || tokens_.peek().is("node") || tokens_.peek().is("edge")) {
      const std::string keyword = tokens_.take().text;
      if (!tokens_.peek().is("[")) fail("'['");
      return write(keyword + attributes() + ";");
    }
    const bool is_nodes = at_name();
    Members tails = operand(depth);
    if (is_nodes && tokens_.take_if("=")) {
      take_name(true);
      return;
    }
    if (!at_arrow()) {
      const std::string list = attributes();
      for (const std::string& node : tails) write(node + (is_nodes ? list : "") + ";");
      return members.merge(tails);
    }
    std::string chain = group(tails);
    while (at_arrow()) {
      const uint64_t line = tokens_.peek().line;
      if (!tokens_.take_if(plain_.directed ? "->" : "--")) {
        fail(plain_.directed ? "'->' in a digraph" : "'--' in an undirected graph");
      }
      Members heads = operand(depth);
      if (tails.size() * heads.size() > 1) fan_out_edges_ += tails.size() * heads.size();
      if (fan_out_edges_ > kMostFanOutEdges) {
        throw Refusal("edges between subgraphs come to millions; write them as an edge list", line,
                      ErrorCode::kTooLarge);
      }
      chain += " -> " + group(heads);
      members.merge(tails);
      tails = std::move(heads);
    }
    members.merge(tails);
    write(chain + attributes() + ";");
  }

  // The nodes of a list or of a subgraph. A subgraph is written at once, as a statement of its own.
  Members operand(size_t depth) {
    Members nodes;
    if (at_name()) {
      do {
        nodes.insert(take_name());
        while (tokens_.take_if(":")) take_name(true);  // a port
      } while (tokens_.take_if(","));
      return nodes;
    }
    const bool has_keyword = tokens_.take_if("subgraph");
    const std::string name = has_keyword && at_name() ? take_name() : "";
    if (name.empty() && !tokens_.peek().is("{")) fail("a node or a subgraph");
    if (tokens_.peek().is("{")) {
      write("subgraph " + name);
      nodes = block(depth + 1);
      write("};");
    }
    if (name.empty()) return nodes;
    Members& all = subgraphs_[name];
    all.merge(nodes);
    fan_out_edges_ += all.size();  // repeating a large subgraph costs as a fan-out does
    if (fan_out_edges_ > kMostFanOutEdges) {
      throw Refusal("the subgraphs hold millions of nodes; write the graph as an edge list",
                    tokens_.peek().line, ErrorCode::kTooLarge);
    }
    return all;
  }

  static std::string group(const Members& nodes) {
    if (nodes.size() == 1) return *nodes.begin();
    std::string text = "subgraph {";
    for (const std::string& node : nodes) text.append(node) += ';';
    return text + "}";
  }

  std::string attributes() {
    std::string list;
    while (tokens_.take_if("[")) {
      while (!tokens_.take_if("]")) {
        const std::string name = take_name();
        if (tokens_.take_if("=")) list += (list.empty() ? "" : ",") + name + "=" + take_name(true);
        if (!tokens_.take_if(",")) tokens_.take_if(";");
      }
    }
    return "[" + list + "]";
  }

  DotTokens tokens_;
  PlainDot plain_;
  std::unordered_map<std::string, size_t> numbers_;
  std::unordered_map<std::string, Members> subgraphs_;
  uint64_t fan_out_edges_ = 0;
};

}  // namespace

PlainDot make_plain(std::string_view dot) {
  return Rewriter(dot).run();
}

}  // namespace biwalk::import
