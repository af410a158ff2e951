#include <zlib.h>

#include <algorithm>

#include "tests/import/expectations.h"

namespace biwalk::tests {
namespace {

using namespace std::string_literals;

std::string matrix(const std::string& kind, const std::string& body) {
  return "%%MatrixMarket matrix " + kind + "\n% a remark\n" + body;
}

std::string graphml(const std::string& body) {
  return "<?xml version='1.0'?>\n<graphml>\n" + body + "</graphml>\n";
}

std::string gzip(std::string text) {
  z_stream state = {};
  EXPECT_EQ(deflateInit2(&state, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY), Z_OK);
  std::string packed(deflateBound(&state, text.size()), '\0');
  state.next_in = reinterpret_cast<Bytef*>(text.data());
  state.avail_in = static_cast<uInt>(text.size());
  state.next_out = reinterpret_cast<Bytef*>(packed.data());
  state.avail_out = static_cast<uInt>(packed.size());
  EXPECT_EQ(deflate(&state, Z_FINISH), Z_STREAM_END);
  packed.resize(state.total_out);
  deflateEnd(&state);
  return packed;
}

TEST(Gzip, ReadsEveryMemberAndNoticesEveryCut) {
  const std::string packed = gzip("a,b\nb,");
  EXPECT_EQ(outcome(packed + gzip("c\n") + "\0\0"s), "a>b b>c");
  for (size_t size = 2; size < packed.size(); ++size) {
    EXPECT_TRUE(refused(packed.substr(0, size), "truncated", {.skip_bad_rows = true}));
  }
  std::string damaged = packed;
  damaged[damaged.size() - 6] ^= 1;
  EXPECT_TRUE(refused(damaged, "damaged"));
}

TEST(JsonLines, FindsKeysByNameOrByFlag) {
  EXPECT_EQ(outcome(R"({"to": 7, "from": "a", "x": [1], "weight": 2.5, "type": "t"})"
                    "\n\n"
                    R"({"from": "\u00e9", "to": 9007199254740993, "type": null})"),
            "a>7*2.5:t \u00E9>9007199254740993");
  EXPECT_EQ(outcome(R"({"u": 1, "v": 2, "n": 3})", {.source = "v", .target = "u", .weight = "n"}),
            "2>1*3");
  EXPECT_TRUE(refused(R"({"u": 1, "v": 2})", "--source and --target"));
  EXPECT_TRUE(refused(R"({"source": 1.5, "target": 2})", "integer"));
  EXPECT_TRUE(refused(R"({"source": 1, "target": 2, "weight": -1})", "negative"));
  EXPECT_TRUE(refused(R"({"source": 1, "target": 2})", "no edge has", {.weight = "n"}));
  EXPECT_TRUE(refused("{\"source\": 1, \"target\": 2}\n{\"source\": 1,\n", "in:2: "));
}

TEST(MatrixMarket, ReadsEveryShape) {
  EXPECT_EQ(outcome(matrix("coordinate pattern general", "3 3 1\n2 1\n")), "2>1 3");
  EXPECT_EQ(outcome(matrix("coordinate Integer general", " 2 2 2\n1 2 5\n\n2 2 0\n")), "1>2*5");
  EXPECT_EQ(outcome(matrix("coordinate real general", "1 2 1\n1 1 .5\n")), "row:1>col:1*0.5 col:2");
  EXPECT_EQ(outcome(matrix("array real general", "2 2\n0\n2\n3\n4\n")), "1>2*3 2>1*2 2>2*4");
  const RecordedGraph graph = record(matrix("array real symmetric", "3 3\n1\n2\n0\n0\n5\n6\n"));
  EXPECT_EQ(graph.sketch(), "1>1 2>1*2 3>2*5 3>3*6");
  EXPECT_EQ(graph.directedness, Directedness::kUndirected);
  EXPECT_EQ(outcome(matrix("array real general", "1 2\n-3\n0\n"), {.unweighted = true}),
            "row:1>col:1 col:2");
}

TEST(MatrixMarket, RefusesWhatIsNoGraph) {
  const std::string real = "coordinate real general";
  EXPECT_TRUE(refused(matrix(real, "2 2 1\n1 2 -1\n"), "in:4: the weight '-1' is negative"));
  EXPECT_TRUE(refused(matrix(real, "2 2 1\n0 2 1\n"), "from 1 to 2"));
  EXPECT_TRUE(refused(matrix(real, "2 2 2\n1 2 1\n"), "truncated"));
  EXPECT_TRUE(refused(matrix(real, "2 2 1\n1 2 1\n2 1 1\n"), "more entries"));
  EXPECT_TRUE(refused(matrix(real, "999999999 999999999 1\n1 2 1\n"), "too large"));
  EXPECT_TRUE(refused(matrix(real, "99999999999999999999999 1 1\n"), "too large"));
  EXPECT_TRUE(refused(matrix(real, "999999999 999999999 999999999999\n1 2 1\n"), "truncated"));
  EXPECT_TRUE(refused(matrix("coordinate complex general", "1 1 0\n"), "complex"));
  EXPECT_TRUE(refused(matrix("coordinate real skew-symmetric", "1 1 0\n"), "negative"));
  EXPECT_TRUE(refused(matrix("coordinate pattern symmetric", "2 2 2\n1 2\n2 1\n"), "triangle"));
  EXPECT_TRUE(refused(matrix(real, "1 1 0\n"), "does not apply", {.source = "1"}));
  EXPECT_TRUE(mentions(outcome("2 2 1\n1 2 1\n", {}, "a.MTX.gz"), "%%MatrixMarket"));
}

TEST(Dot, FollowsTheLanguage) {
  EXPECT_EQ(outcome("/* x */ digraph \"g\" { size=\"1,1\"; a -> b -> c; d // e -> f\n g }"),
            "a>b b>c d g");
  EXPECT_EQ(outcome("digraph { a -> {b; c} [weight=2 color=red; type=t]; d, e -> f:p:n }"),
            "a>b*2:t a>c*2:t d>f e>f");
  EXPECT_EQ(outcome("digraph { x -> { a -> b } }"), "a>b x>a x>b");
  EXPECT_EQ(outcome("digraph { edge [weight=3] { edge [weight=1e-1] a -> b } b -> c }"),
            "a>b*0.1 b>c*3");
  EXPECT_EQ(outcome("digraph { subgraph s { a } subgraph s { b } -> c }"), "a>c b>c");
  EXPECT_EQ(outcome("DiGraph { Zo\u00EB -> \"a \\\"b\\\"\" + \"c\"; -1.5 -> <<b>x</b>> }"),
            "-1.5><b>x</b> Zo\u00EB>a \"b\"c");
  EXPECT_EQ(outcome("graph { a -- b; a -- b }"), "a>b*2");
  EXPECT_EQ(outcome("strict graph { a -- b; b -- a [weight=5]; a -- a }"), "a>a a>b*5");
  EXPECT_EQ(record("graph { a }").directedness, Directedness::kUndirected);
  EXPECT_EQ(outcome("digraph { 1 [label=x]; 1 -> 2 }", {.names = "label"}), "x>2");
  EXPECT_EQ(outcome("graph theory\ntheory proof\n"), "graph>theory theory>proof");
}

TEST(Dot, ScopesDefaults) {
  EXPECT_EQ(outcome("digraph { subgraph s { edge [weight=2] } edge [weight=3] subgraph s { a -> b }"
                    "subgraph t { b -> c } }"),
            "a>b*2 b>c*3");
  EXPECT_EQ(outcome("strict digraph { edge [weight=2] a -> b [weight=5]; a -> {b c} }"),
            "a>b*5 a>c*2");
  EXPECT_EQ(outcome("digraph { a; node [label=x] a -> b; {c} [label=y]; c [label=z] }",
                    {.names = "label"}),
            "a>x z");
}

TEST(Formats, AreChosenByFlagThenContentThenName) {
  EXPECT_EQ(outcome("graph {\n", {.format = "EdgeList"}), "graph>{");
  EXPECT_EQ(outcome("digraph { a -> b }", {}, "a.gml"), "a>b");
  EXPECT_TRUE(mentions(outcome("a,b\n", {}, "a.gv"), "'graph' or 'digraph'"));
  EXPECT_TRUE(mentions(outcome("a,b\n", {}, "a.ttl"), "Turtle by its name"));
  EXPECT_TRUE(mentions(outcome("a,b\n", {}, "a.parquet"), "Parquet by its name"));
  EXPECT_EQ(outcome("a,b\n", {}, "a."), "a>b");
}

TEST(Dot, NamesTheLineOfAFault) {
  expect_refusals({{"digraph {\na -> b\nb -> c [weight=-1]\n}", "in:3: the weight '-1'"},
                   {"digraph {\na -- b }", "in:2: expected '->'"},
                   {"digraph {\na -> b\n", "truncated"},
                   {"digraph { web-1 -> b }", "quotes"},
                   {"digraph {} digraph {}", "one graph"}});
  EXPECT_TRUE(refused("digraph " + std::string(100000, '{'), "nested"));
  std::string group = "{";
  for (int i = 0; i < 2000; ++i) group.append(std::to_string(i)) += ' ';
  EXPECT_TRUE(refused("digraph {" + group + "} -> " + group + "}}", "millions"));
}

TEST(Graphml, KeepsIdsAndAppliesDefaults) {
  const std::string text = graphml(R"(
      <key id="w" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
      <key id="m" for="node" attr.name="weight"><default>9</default></key>
      <key id="t" for="edge" attr.name="type"/><key id="n" for="node" attr.name="name"/>
      <graph edgedefault="undirected">
        <edge source="n0" target="n1"/>
        <node id="n0"><data key="n">A &amp; B</data></node>
        <node id="n1"><data key="n">C</data><graph><node id="n2"/></graph></node>
        <edge source="n1" target="n1"><data key="w"> 0.5 </data><data key="t">x</data></edge>
      </graph>)");
  EXPECT_EQ(outcome(text), "n0>n1*2 n1>n1*0.5:x n2");
  EXPECT_EQ(record(text).directedness, Directedness::kUndirected);
  EXPECT_TRUE(mentions(notes(text), "--names name"));
  EXPECT_EQ(outcome(text, {.names = "name"}), "A & B>C*2 C>C*0.5:x n2");
  EXPECT_TRUE(refused(text, "no node has", {.names = "title"}));
  EXPECT_TRUE(refused(text, "two nodes would be named '9'", {.names = "weight"}));
  EXPECT_TRUE(refused(text.substr(0, text.size() - 15), "truncated"));
}

TEST(Graphml, ReadsYedLabelsAndDeclaredEncodings) {
  EXPECT_EQ(
      outcome(graphml("<graph><node id='n0'><data key='g'><y:Shape><y:NodeLabel>Start<y:Model/>"
                      "\n</y:NodeLabel></y:Shape></data></node></graph>"),
              {.names = "label"}),
      "Start");
  EXPECT_EQ(outcome("<?xml version='1.0' encoding='windows-1251'?><graphml><graph>"
                    "<node id='\xDF'/></graph></graphml>"),
            "Я");
}

TEST(Graphml, ResolvesNoEntityAndDropsNothing) {
  const std::string body = "<graphml><graph><node id='a&x;'/></graph></graphml>";
  EXPECT_TRUE(refused("<!DOCTYPE graphml [<!ENTITY x SYSTEM 'other.txt'>]>" + body, "entity 'x'"));
  EXPECT_TRUE(refused("<!DOCTYPE graphml [<!ENTITY x 'y'>]>" + body, "entity 'x'"));
  EXPECT_TRUE(refused("<!DOCTYPE graphml SYSTEM 'other.dtd'>" + body, "entity 'x'"));
  EXPECT_TRUE(refused(graphml("<graph><hyperedge/></graph>"), "hyperedge"));
  EXPECT_TRUE(refused(graphml("<graph/><graph/>"), "several graphs"));
  EXPECT_TRUE(refused(graphml("<graph>\n<edge source='a'/></graph>"), "in:4: the target is empty"));
  EXPECT_TRUE(refused("<?xml version='1.0'?><svg/>", "not GraphML"));
}

TEST(OtherFormats, AreNamedAndRefused) {
  expect_refusals({{"PK\3\4 [Content_Types].xml", "xlsx"},
                   {"PK\3\4 edges.csv", "unzip"},
                   {"PAR1\x15\4", "Parquet"},
                   {"[[1, 2], [2, 3]]", "jq"},
                   {"<!DOCTYPE html>\n<html>", "web page"}});
  EXPECT_EQ(outcome("PAR1,PAR2\n"), "PAR1>PAR2");
}

// A start, and then one character for ever.
class EndlessStream : public import::Stream {
 public:
  EndlessStream(std::string start, char filler, size_t& produced)
      : start_(std::move(start)), filler_(filler), produced_(produced) {}

 private:
  size_t produce(char* out, size_t room) override {
    std::fill_n(out, room, filler_);
    if (produced_ == 0) start_.copy(out, room);
    produced_ += room;
    return room;
  }

  std::string start_;
  char filler_;
  size_t& produced_;
};

TEST(EndlessInput, IsRefusedAfterAFewMegabytes) {
  const std::pair<std::string, char> inputs[] = {{"", 'a'},
                                                 {"", '\0'},
                                                 {"1 2\n3 ", '4'},
                                                 {"a,b\n\"c", '\n'},
                                                 {"# ", 'x'},
                                                 {"{\"source\":", '['},
                                                 {"<graphml><node id='", 'a'},
                                                 {"<gexf><graph><node id='", 'a'},
                                                 {"graph [ node [ label \"", 'a'},
                                                 {"*Vertices 1\n1 ", 'a'},
                                                 {"{\"links\": [\"", 'a'},
                                                 {"<a> <b> <c> .\n<", 'a'},
                                                 {matrix("array real general", "9 9\n"), '1'}};
  for (const auto& [start, filler] : inputs) {
    size_t produced = 0;
    RecordedGraph graph;
    import::IdClashes clashes;
    EXPECT_THROW(import::read_graph(std::make_unique<EndlessStream>(start, filler, produced), "in",
                                    {}, graph, clashes),
                 Error);
    EXPECT_LT(produced, size_t{4} << 20) << start;
  }
}

}  // namespace
}  // namespace biwalk::tests
