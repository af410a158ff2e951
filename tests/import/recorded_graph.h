#pragma once

#include <map>
#include <set>
#include <sstream>
#include <string>
#include <tuple>

#include "plugin/import/read_graph.h"

namespace biwalk::tests {

using import::Directedness;

// A sink that keeps what it is given, in place of a store.
class RecordedGraph : public import::EdgeSink {
 public:
  using Key = std::tuple<std::string, std::string, std::string>;  // source, target, type

  void set_directedness(Directedness stated) override { directedness = stated; }
  void add_node(std::string_view name) override { nodes.emplace(checked(name)); }
  void add_edge(std::string_view source, std::string_view target, double weight,
                std::string_view type) override {
    checked(target);
    add_node(source);
    add_node(target);
    if (weight != 0) edges[Key(source, target, type)] += weight;
  }

  // Such as "a>b a>c*2.5 b>a:knows d", where d has no edges.
  std::string sketch() const {
    std::ostringstream text;
    std::set<std::string> isolated = nodes;
    for (const auto& [key, weight] : edges) {
      const auto& [source, target, type] = key;
      text << ' ' << source << '>' << target;
      if (weight != 1) text << '*' << weight;
      if (!type.empty()) text << ':' << type;
      isolated.erase(source);
      isolated.erase(target);
    }
    for (const std::string& node : isolated) text << ' ' << node;
    return text.str().erase(0, 1);
  }

  std::set<std::string> nodes;
  std::map<Key, double> edges;
  Directedness directedness = Directedness::kUnstated;
  FileReport report;

 private:
  static std::string_view checked(std::string_view name) {
    if (name.empty()) throw Error(ErrorCode::kBadRequest, "a name is empty");
    return name;
  }
};

inline RecordedGraph record(std::string_view bytes, const ImportOptions& options = {},
                            const std::string& name = "in") {
  RecordedGraph graph;
  import::IdClashes clashes;
  graph.report = import::read_graph(import::open_memory(bytes), name, options, graph, clashes);
  return graph;
}

}  // namespace biwalk::tests
