// The formats that list nodes and then links, and N-Triples.
#include "tests/import/expectations.h"

namespace biwalk::tests {
namespace {

using enum Directedness;

TEST(Gml, NamesByLabelAndIsUndirectedByDefault) {
  const std::string body = R"(
    node [ id 0 label "A &amp; B" graphics [ label "no" ] ]  # a remark
    node [ id 1 label "Zo&#235;" ] node [ id 2 ]
    edge [ source 0 target 1 value 2.5 ] edge [ source 1 target 1 value 9 weight 3 ] ])";
  EXPECT_EQ(outcome("Creator \"x\" graph [" + body), "A & B>Zo\u00EB*2.5 Zo\u00EB>Zo\u00EB*3 2");
  EXPECT_EQ(outcome("graph [" + body, {.names = "id", .unweighted = true}), "0>1 1>1 2");
  EXPECT_EQ(record("graph [" + body).directedness, kUndirected);
  EXPECT_EQ(record("graph [ directed 1" + body).directedness, kDirected);
}

TEST(Gml, TakesItsPartsInAnyOrder) {
  const RecordedGraph graph = record(R"(graph [ edge [ source 1 target 2 ]
      node [ id 1 label "a" ] node [ id 2 label "b" ] directed 1 ])");
  EXPECT_EQ(graph.sketch(), "a>b");
  EXPECT_EQ(graph.directedness, kDirected);
}

TEST(Gml, NeverMergesTwoNodesOfOneLabel) {
  const char* text =
      R"(graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] edge [ source 1 target 2 ] ])";
  EXPECT_EQ(outcome(text), "1>2");
  EXPECT_TRUE(mentions(notes(text), "two have the label 'a'"));
}

TEST(Gml, RefusesWhatIsBroken) {
  expect_refusals({{"graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", "in:2: no node has"},
                   {"graph [ node [ id 1 ]", "truncated"},
                   {"graph [ node [ label \"a ] ]", "never closed"},
                   {"graph [ directed 2 ]", "0 or 1"},
                   {"graph [ ] graph [ ]", "several graphs"}});
}

TEST(Pajek, ReadsEachKindOfSection) {
  const std::string vertices = "% x\n*Vertices 4\n1 \"a b\" 0.1 0.2 ic Red\n2 c\n3 \"d\"\n";
  const RecordedGraph arcs = record(vertices + "*Arcs\n1 2 2.5\n2 3 c Blue\n");
  EXPECT_EQ(arcs.sketch(), "a b>c*2.5 c>d 4");
  EXPECT_EQ(arcs.directedness, kDirected);
  EXPECT_EQ(record(vertices + "*Arcs\n*Edges\n1 2\n").directedness, kUndirected);
  EXPECT_EQ(outcome(vertices + "*arcslist\n2 3 4\n"), "c>4 c>d a b");
  EXPECT_EQ(outcome(vertices + "*Arcs :1 \"likes\"\n2 3\n*Arcs\n1: 3 4\n", {.names = "id"}),
            "2>3:likes 3>4:likes 1");
  EXPECT_EQ(outcome("*Vertices 2\n*Matrix\n0 3\n1 0\n"), "1>2*3 2>1");
  EXPECT_EQ(outcome("*Vertices 3 1\n*Matrix\n0 3\n"), "1>3*3 2");
  EXPECT_EQ(outcome("*Network n\n*Vertices 2\n*Arcs\n1 2\n*Partition p\n*Vertices 2\n1\n1\n"),
            "1>2");
}

TEST(Pajek, RefusesWhatIsBroken) {
  expect_refusals({{"*Vertices 2\n*Arcs\n1 3\n", "in:3: the vertex '3'"},
                   {"*Vertices 2\n*Arcs\n1 2 -1\n", "negative"},
                   {"*Vertices 2\n*Matrix\n0 1 1\n", "truncated"},
                   {"*Vertices 2\n*Vertices 2\n", "several networks"},
                   {"*Vertices 2\n1 \"2\"\n", "two nodes would be named '2'"},
                   {"*Vertices 4000000000\n", "too large"}});
}

std::string gexf(const std::string& graph, const std::string& edges) {
  return "<?xml version='1.0'?><gexf><graph " + graph +
         "><attributes class='edge'><attribute id='0' title='rank' type='float'><default>7"
         "</default></attribute></attributes><nodes><node id='0' label='a'/><node id='1' "
         "label='b'><nodes><node id='2'/></nodes></node></nodes><edges>" +
         edges + "</edges></graph></gexf>";
}

TEST(Gexf, ReadsLabelsWeightsKindsAndDirections) {
  const std::string edges =
      "<edge source='0' target='1' weight='2.5' kind='x'/><edge source='1' target='0'>"
      "<attvalues><attvalue for='0' value='3'/></attvalues></edge>";
  EXPECT_EQ(outcome(gexf("", edges)), "a>b*2.5:x b>a 2");
  EXPECT_EQ(outcome(gexf("", edges), {.weight = "rank", .names = "id"}), "0>1*7:x 1>0*3 2");
  EXPECT_EQ(record(gexf("", edges)).directedness, kUndirected);
  EXPECT_EQ(record(gexf("defaultedgetype='directed'", edges)).directedness, kDirected);
  EXPECT_EQ(record(gexf("", "<edge source='0' target='1' type='directed'/>")).directedness,
            kDirected);
}

TEST(Gexf, RefusesWhatIsBroken) {
  EXPECT_TRUE(refused(gexf("defaultedgetype='up'", ""), "defaultedgetype"));
  EXPECT_TRUE(refused(gexf("", "<edge source='0'/>"), "the target is empty"));
  EXPECT_TRUE(refused(gexf("", "").substr(0, 200), "truncated"));
  EXPECT_TRUE(refused(gexf("",
                           "<edge source='0' target='1'><attvalue for='weight' value='1'/>"
                           "<attvalue for='weight' value='2'/></edge>"),
                      "changes over time"));
}

TEST(NodeLinkJson, ReadsWhatEachToolWrites) {
  for (const char* text : {
           R"({"directed": true, "multigraph": false, "graph": {"nodes": [1]},
               "nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
               "links": [{"source": "a", "target": "b", "weight": 2.5}]})",
           R"({"edges": [{"weight": 2.5, "target": "b", "source": "a"}], "nodes": [{"id": "c"}]})",
           R"({"links": [{"source": 1, "target": 2, "weight": 2.5}],
               "nodes": [{"name": "c"}, {"name": "a"}, {"name": "b"}]})",
           R"({"elements": {"nodes": [{"data": {"id": "c"}}],
               "edges": [{"data": {"source": "a", "target": "b", "weight": 2.5}}]}})",
           R"({"nodes": [{"key": "c"}],
               "edges": [{"source": "a", "target": "b", "attributes": {"weight": 2.5}}]})",
       }) {
    EXPECT_EQ(outcome(text), "a>b*2.5 c") << text;
  }
  EXPECT_EQ(outcome(R"([{"from": 1, "to": 2, "type": "x"}])"), "1>2:x");
}

TEST(NodeLinkJson, NumbersAreIdsWhereTheNodesHaveSuch) {
  const char* text = R"({"nodes": [{"id": 1, "name": "a"}, {"id": 0, "name": "b"}],
      "links": [{"source": 0, "target": 1}], "directed": false})";
  EXPECT_EQ(outcome(text), "0>1");
  EXPECT_EQ(outcome(text, {.names = "name"}), "b>a");
  EXPECT_EQ(record(text).directedness, kUndirected);
}

TEST(NodeLinkJson, RefusesWhatIsBroken) {
  expect_refusals({{R"({"nodes": [{"id": "a"}]})", "no list of \"links\""},
                   {R"({"links": [{"source": "a", )", "truncated"},
                   {R"([{"from": 1, "to": 2, "weight": NaN}])", "is not a number"},
                   {"{\"links\": [],\n}", "in:2: bad JSON at '}'"},
                   {R"({"links": [{"source": [0, 1], "target": "b"}]})", "string or an integer"},
                   {R"({"nodes": ["a"], "links": [{"source": 0, "target": 1}]})", "position 1"}});
  EXPECT_TRUE(refused("{\"links\": [], \"x\": " + std::string(500, '['), "nested too deeply"));
}

TEST(NTriples, ThePredicateIsTheTypeAndALiteralIsNoNode) {
  const char* text =
      "# a remark\n<x:a> <x:p> <x:\\u00E9> .\n_:b\t<x:q> <x:a> <x:graph> . # so\n"
      "<x:c> <x:p> \"<x:d> \\\" .\"@en .\n<x:c> <x:p> \"1\"^^<x:int>.\n";
  EXPECT_EQ(outcome(text), "_:b>x:a:x:q x:a>x:\u00E9:x:p x:c");
  EXPECT_TRUE(mentions(notes(text), "ignored 2 literals"));
  EXPECT_EQ(record(text).directedness, kDirected);
  EXPECT_TRUE(refused("<x:a> <x:p> <x:b> .\n<x:a> <x:p> <x:b> ;\n", "in:2: a line of N-Triples"));
  EXPECT_TRUE(refused("@prefix x: <x:> .\nx:a x:p x:b .\n", "Turtle"));
}

TEST(NodeLink, AnAttributeNeverDisplacesTheFormatsOwnField) {
  expect_graphs(
      {{R"([{"origin": "x", "dst": "y", "source": "a", "target": "b"}])", "a>b"},
       {R"([{"data": {"source": "x", "weight": 9}, "source": "a", "target": "b", "weight": 2}])",
        "a>b*2"},
       {R"({"dst": "y", "origin": "x", "source": "a", "target": "b", "weight": 2, "wt": 9})",
        "a>b*2"},
       {R"({"nodes": [{"attributes": {"id": 7}, "key": "a"}], "edges": []})", "a"},
       {"origin,source,target,wt,weight\nx,a,b,9,2\n", "a>b*2"},
       {"digraph { a -> b [weight=2, wt=9, type=x, edge_type=y] }", "a>b*2:x"},
       {"graph [ directed 1 node [ id 1 id 7 ] edge [ source 1 target 1 type \"mutual\" ] ]",
        "1>1:mutual"}});
}

TEST(NodeLink, ReadsWhatOtherToolsWrite) {
  const std::string elements =
      R"([{"data": {"id": "e", "source": "a", "target": "b"}}, {"data": {"id": "a"}},
          {"group": "nodes", "data": {"id": "c", "source": "x", "target": "y"}}])";
  expect_graphs(
      {{elements, "a>b c"},
       {"{\"elements\": " + elements + "}", "a>b c"},
       {R"({"nodes": [{"id": -1, "x": NaN}, {"id": -2, "x": [-Infinity]}, {"id": "\"NaN"}],
            "links": [{"source": -1, "target": -2}]})",
        "-1>-2 \"NaN"},
       {R"({"source": "a", "target": "NaN", "x": Infinity})", "a>NaN"},
       {"My trees\n\n*Vertices 2\n1 \"C:\\\" ic \"Red\"\n2 \"\\\"b\\\" c\"\n*Arcs\n1 2\n",
        "C:\\>\"b\" c"},
       {"graph [ node [ id 1 label \"20&deg;&nbsp;&yuml;\" ] ]", "20°\u00A0ÿ"}});
  EXPECT_TRUE(refused("graph [ node [ id 1 label \"a\" ] node [ id 1 label \"b\" ] ]",
                      "two nodes have the id '1'"));
}

}  // namespace
}  // namespace biwalk::tests
