// Seeded random graphs, written in each format by code that shares nothing with the readers.
#include <bit>
#include <cmath>
#include <iomanip>
#include <random>
#include <vector>

#include "biwalk/edit.h"
#include "plugin/import/formats/edge_list_writer.h"
#include "tests/import/expectations.h"

namespace biwalk::tests {
namespace {

using namespace std::string_literals;

constexpr unsigned kSeeds = 150;

class Dice {
 public:
  explicit Dice(unsigned seed) : engine_(seed) {}

  size_t below(size_t bound) { return engine_() % bound; }
  std::string pick(const std::vector<std::string>& choices) {
    return choices[below(choices.size())];
  }

  std::string name(const std::vector<std::string>& pieces) {
    std::string text = pick(pieces);
    while (below(2) == 0) text += pick(pieces);
    return text;
  }

  double weight() {
    if (below(2) == 0) return static_cast<double>(1 + below(20000)) / 8;
    const double any = std::abs(std::bit_cast<double>(engine_()));
    return std::isnormal(any) && any < 1e300 ? any : 1;
  }

  std::vector<Edge> edges(const std::vector<std::string>& pieces) {
    std::vector<Edge> all(1 + below(30));
    for (Edge& edge : all)
      edge = {name(pieces), name(pieces), weight(), below(2) ? name(pieces) : ""};
    return all;
  }

 private:
  std::mt19937_64 engine_;
};

// Pieces of names that every format can hold.
std::vector<std::string> awkward_pieces() {
  return {"a",      "7",      "007",   "1.5",    "#",      "%",          ",",  ";",  "|",
          "\"",     "'",      "x y",   "=",      "-",      "<",          "&",  "{}", "source",
          "target", "weight", "graph", "\u00E9", "\u4E2D", "\U0001F600", "->", "//"};
}

std::vector<std::string> all_pieces() {
  std::vector<std::string> pieces = awkward_pieces();
  pieces.insert(pieces.end(),
                {" ", "\t", "\n", "\r", "\r\n", "\0"s, "\\", "\\N", "\uFEFF", "\u00A0"});
  return pieces;
}

std::string exact(double weight) {
  std::ostringstream text;
  text << std::setprecision(17) << weight;
  return text.str();
}

std::string replaced(const std::string& text, const std::map<char, std::string>& escapes) {
  std::string result;
  for (const char c : text) result += escapes.contains(c) ? escapes.at(c) : std::string(1, c);
  return result;
}

void expect_reads_as(const std::string& text, const std::vector<Edge>& edges) {
  RecordedGraph expected;
  for (const Edge& edge : edges)
    expected.add_edge(edge.source, edge.target, edge.weight, edge.type);
  SCOPED_TRACE(text.substr(0, 2000));
  const RecordedGraph graph = record(text);
  EXPECT_EQ(graph.edges, expected.edges);
  EXPECT_EQ(graph.nodes, expected.nodes);
}

TEST(RoundTrip, Export) {
  for (unsigned seed = 0; seed < 4 * kSeeds; ++seed) {
    Dice dice(seed);
    std::vector<Edge> edges = dice.edges(all_pieces());
    if (seed % 3 == 0) {
      for (Edge& edge : edges) edge.type = "Directed";
    }
    edges.push_back({"source", "target", 0});
    std::string text;
    const auto append = [&](std::string_view bytes) { text += bytes; };
    import::EdgeListStyle style;
    style.directed = seed % 5 != 0;
    style.guarded = seed % 2 == 0;
    style.byte_order_mark = seed % 4 < 2;
    import::EdgeListWriter writer(style, append);
    for (const Edge& edge : edges)
      writer.add_edge(edge.source, edge.target, edge.weight, edge.type);
    writer.flush();
    expect_reads_as(text, edges);
    EXPECT_EQ(record(text).directedness == Directedness::kDirected, seed % 5 != 0);
  }
}

TEST(RoundTrip, QuotedTable) {
  for (unsigned seed = 0; seed < kSeeds; ++seed) {
    Dice dice(seed);
    const std::vector<Edge> edges = dice.edges(all_pieces());
    const std::string gap = dice.pick({",", ";", "\t", "|", " ", " , "});
    const std::string end = dice.pick({"\n", "\r\n", "\r", "\n\n"});
    const auto cell = [](const std::string& text) {
      return '"' + replaced(text, {{'"', "\"\""}}) + '"';
    };
    std::ostringstream text;
    text << "Type" << gap << "Target" << gap << "Source" << gap << "Weight";
    for (const Edge& edge : edges) {
      text << end << cell(edge.type) << gap << cell(edge.target) << gap << cell(edge.source) << gap
           << exact(edge.weight);
    }
    expect_reads_as(text.str(), edges);
  }
}

// Long enough to cross the reader's blocks, with rows that leave the fast path and return to it.
TEST(RoundTrip, IntegerRows) {
  for (unsigned seed = 0; seed < 4; ++seed) {
    Dice dice(seed);
    const std::string gap = dice.pick({",", "\t", " "});
    const bool weighted = seed % 2 == 0;
    std::vector<Edge> edges(9000);
    std::ostringstream text;
    for (Edge& edge : edges) {
      edge = {std::to_string(dice.below(100000)), std::to_string(dice.below(300))};
      text << edge.source << gap << (dice.below(100) == 0 ? " " : "") << edge.target;
      if (weighted) {
        edge.weight = dice.below(50) == 0 ? dice.weight() : static_cast<double>(dice.below(500));
        text << gap << exact(edge.weight);
      }
      text << (seed < 2 ? "\n" : "\r\n");
    }
    expect_reads_as(text.str(), edges);
    EXPECT_TRUE(refused(text.str() + "5\n", "in:9001: "));
  }
}

TEST(RoundTrip, JsonLinesAndDictionaries) {
  for (unsigned seed = 0; seed < kSeeds; ++seed) {
    Dice dice(seed);
    std::vector<Edge> edges = dice.edges(awkward_pieces());
    const auto string = [](const std::string& text) {
      return '"' + replaced(text, {{'"', "\\\""}}) + '"';
    };
    std::ostringstream json;
    std::ostringstream python;
    for (const Edge& edge : edges) {
      json << "{\"source\":" << string(edge.source) << ",\"target\":" << string(edge.target)
           << ",\"weight\":" << exact(edge.weight) << ",\"type\":" << string(edge.type) << "}\n";
    }
    expect_reads_as(json.str(), edges);
    for (Edge& edge : edges) {
      python << "n0 m {'note': [" << string(edge.source) << "], 'type': " << string(edge.type)
             << ", 'weight': " << exact(edge.weight) << "}\n";
      edge = {"n0", "m", edge.weight, edge.type};
    }
    expect_reads_as(python.str(), edges);
  }
}

TEST(RoundTrip, DotAndGraphml) {
  for (unsigned seed = 0; seed < kSeeds; ++seed) {
    const std::vector<Edge> edges = Dice(seed).edges(awkward_pieces());
    const auto id = [](const std::string& text) {
      return '"' + replaced(text, {{'"', "\\\""}}) + '"';
    };
    const auto xml = [](const std::string& text) {
      return replaced(text, {{'"', "&quot;"}, {'<', "&lt;"}, {'&', "&#38;"}});
    };
    std::ostringstream dot;
    std::ostringstream graphml;
    for (const Edge& edge : edges) {
      dot << id(edge.source) << " -> " << id(edge.target) << " [weight=" << exact(edge.weight)
          << " type=" << id(edge.type) << "]\n";
      graphml << "<edge source=\"" << xml(edge.source) << "\" target=\"" << xml(edge.target)
              << "\"><data key='weight'>" << exact(edge.weight) << "</data><data key='type'>"
              << xml(edge.type) << "</data></edge>\n";
    }
    expect_reads_as("digraph {" + dot.str() + "}", edges);
    expect_reads_as("<graphml><key id='weight' attr.type='double'/><graph>" + graphml.str() +
                        "</graph></graphml>",
                    edges);
  }
}

TEST(RoundTrip, NumberedNodesWithLabels) {
  for (unsigned seed = 0; seed < kSeeds; ++seed) {
    const std::vector<Edge> edges = Dice(seed).edges(awkward_pieces());
    std::map<std::string, size_t> ids;
    for (const Edge& edge : edges) {
      for (const std::string& name : {edge.source, edge.target}) ids.emplace(name, ids.size() + 1);
    }
    const auto label = [](const std::string& text) {
      return '"' + replaced(text, {{'"', "&#34;"}, {'<', "&lt;"}, {'&', "&amp;"}}) + '"';
    };
    std::ostringstream gml;
    std::ostringstream gexf;
    std::ostringstream pajek;
    for (const auto& [name, id] : ids) {
      gml << "node [ id " << id << " label " << label(name) << " ]\n";
      gexf << "<node id='" << id << "' label=" << label(name) << "/>\n";
      pajek << id << ' ' << label(name) << '\n';
    }
    for (size_t i = 0; i < edges.size(); ++i) {
      const size_t from = ids[edges[i].source];
      const size_t to = ids[edges[i].target];
      const std::string weight = exact(edges[i].weight);
      const std::string type = label(edges[i].type);
      gml << "edge [ source " << from << " target " << to << " weight " << weight << " type "
          << type << " ]\n";
      gexf << "<edge source='" << from << "' target='" << to << "' weight='" << weight
           << "' kind=" << type << "/>\n";
      pajek << "*Arcs " << (edges[i].type.empty() ? "" : ":" + std::to_string(i) + " " + type)
            << '\n'
            << from << ' ' << to << ' ' << weight << '\n';
    }
    expect_reads_as("graph [" + gml.str() + "]", edges);
    expect_reads_as("<gexf><graph>" + gexf.str() + "</graph></gexf>", edges);
    expect_reads_as("*Vertices " + std::to_string(ids.size()) + "\n" + pajek.str(), edges);
  }
}

TEST(RoundTrip, MatrixMarket) {
  for (unsigned seed = 0; seed < kSeeds; ++seed) {
    Dice dice(seed);
    const size_t size = 1 + dice.below(6);
    std::vector<Edge> edges;
    std::ostringstream sparse;
    std::ostringstream dense;
    sparse << "%%MatrixMarket matrix coordinate real general\n"
           << size << ' ' << size << ' ' << size * size;
    dense << "%%MatrixMarket matrix array real general\n" << size << ' ' << size;
    for (size_t column = 1; column <= size; ++column) {
      for (size_t row = 1; row <= size; ++row) {
        const double weight = dice.below(2) == 0 ? 0 : dice.weight();
        edges.push_back({std::to_string(row), std::to_string(column), weight});
        sparse << '\n' << row << ' ' << column << ' ' << exact(weight);
        dense << '\n' << exact(weight);
      }
    }
    expect_reads_as(sparse.str(), edges);
    expect_reads_as(dense.str(), edges);
  }
}

}  // namespace
}  // namespace biwalk::tests
