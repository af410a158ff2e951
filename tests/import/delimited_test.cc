#include "tests/import/expectations.h"

namespace biwalk::tests {
namespace {

using namespace std::string_literals;

TEST(Delimited, EverySpellingGivesTheSameGraph) {
  for (const char* text : {
           "source,target,weight\na,b,1.5\nb,c,1250\n",
           "source,target,weight\r\na,b,1.5\r\nb,c,1250",
           "source,target,weight\ra,b,1.5\rb,c,1250\r",
           "source,target,weight\r\r\na,b,1.5\r\r\nb,c,1250\n\n  \n,,\n",
           "a,b,1.5\nb,c,1250\n",
           "a b 1.5\nb c 1250\n",
           "  a \t b   1.5 \nb c 1250\n",
           "a\tb\t1.5\nb\tc\t1250\n",
           "a|b|1.5\nb|c|1250\n",
           "a;b;1,5\nb;c;1250\n",
           "a b 1,5\nb c 1250,0\n",
           "a;b;1,5\nb;c;1.250\n",
           "a;b;1,5\nb;c;1\u00A0250\n",
           "a,b,1.5\nb,c,\"1,250\"\n",
           "a,b,\"1,5\"\nb,c,1250\n",
           "a,b,+15e-1\nb,c,1.25E+03\n",
           "\"source\",\"target\",\"weight\"\n\"a\",\"b\",\"1.5\"\n\"b\", \"c\" ,\"1250\"\n",
           " Source , TARGET , Weight \n a ,\u00A0b\u00A0, 1.5\nb,\tc, 1250\n",
           "weight,dst,note,src\n1.5,b,x,a\n1250,c,,b\n",
           "To,From,Weight\nb,a,1.5\nc,b,1250\n",
           "id,from,to,source,weight\n7,a,b,web,1.5\n8,b,c,web,1250\n",
           "source_name,source_id,target_name,target_id,weight\nx,a,y,b,1.5\ny,b,z,c,1250\n",
           "dest_airport,origin_airport,weight\nb,a,1.5\nc,b,1250\n",
           "p,q,weight\na,b,1.5\nb,c,1250\n",
           "source,target,weight,\na,b,1.5,\nb,c,1250,\n",
           ",,\n,source,target,weight\n,a,b,1.5\n,b,c,1250\n",
           ",p,q,weight\n0,a,b,1.5\n1,b,c,1250\n",
           "Unnamed: 0,p,q,weight\n0,a,b,1.5\n1,b,c,1250\n",
           "\"from\" \"to\" \"weight\"\n\"1\" \"a\" \"b\" 1.5\n\"2\" \"b\" \"c\" 1250\n",
           "Orders, by shop\n\nsource,target,weight\na,b,1.5\nb,c,1250\n",
           "Orders of the week\nsource\ttarget\tweight\na\tb\t1.5\nb\tc\t1250\n",
           "Orders;;\nExported;Monday;\n;;\np;q;weight\na;b;1,5\nb;c;1250\n",
           "ends,ends,amounts\nsource,target,weight\na,b,1.5\nb,c,1250\n",
           "| source | target | weight |\n|---|---|--:|\n| a | b | 1.5 |\n| b | c | 1250 |\n",
           "Flights from A to B\n\na b 1.5\nb c 1250\n",
           "# edges: from to\na b 1.5\nb c 1250\n",
           "sep=;\nsource;target;weight\na;b;1.5\nb;c;1250\n",
           "# made by hand\n% and so on\n\na b 1.5\n# a remark\n%\nb c 1250\n",
           "# target,source,weight\nb,a,1.5\nc,b,1250\n",
           "source,target,weight\na,b,1.5\n\uFEFFsource,target,weight\nb,c,1250\n",
           "a b {'weight': 1.5, 'at': (1, 2), 'x': {'weight': 9}}\nb c {'weight':np.int64(1250)}\n",
           "a,b,{'note': 'x, }', 'weight': 1.5}\nb,c,{'weight': 1250}\n",
       }) {
    EXPECT_EQ(outcome(text), "a>b*1.5 b>c*1250") << text;
  }
}

TEST(Delimited, NamesMayHoldOtherDelimiters) {
  expect_graphs({{"Anna Lee,Bo Ray\nBo Ray,Cy Fox\n", "Anna Lee>Bo Ray Bo Ray>Cy Fox"},
                 {"Lee, A;Ray, B\nRay, B;Fox, C\n", "Lee, A>Ray, B Ray, B>Fox, C"},
                 {"a,b\tc,d\nc,d\te,f\n", "a,b>c,d c,d>e,f"},
                 {"a b\nb x,y\nc d\n", "a>b b>x,y c>d"},
                 {"\"a,\"\"1\"\"\",\"b\r\nc\"\n", "a,\"1\">b\r\nc"},
                 {"\"Big\" Al\tb\n5\" disk\tb\n", "\"Big\" Al>b 5\" disk>b"}});
  EXPECT_EQ(record("1\t2\n").report.format, "tab-separated");
  EXPECT_EQ(outcome("1\t\t2\n10\t3\n"), "1>2 10>3");
  EXPECT_EQ(outcome("007,7\n"), "007>7");
  EXPECT_EQ(outcome("1 2\t3\n2 3\t4\n"), "1>2*3 2>3*4");
  EXPECT_TRUE(refused("a,b,x|y\nb,c,y|z\n", "--delimiter"));
  EXPECT_EQ(outcome("a,b|c\n", {.delimiter_text = "|"}), "a,b>c");
}

TEST(Delimited, AMarkBeginsACommentUnlessTheLineIsARow) {
  const RecordedGraph graph = record("source,target\n#ai,#ml\n# one, two\n#three\nx,u#1\n%p,q\n");
  EXPECT_EQ(graph.sketch(), "#ai>#ml %p>q x>u#1");
  EXPECT_EQ(graph.report.comments, 2U);
  EXPECT_EQ(outcome("a b\n#ai #ml\n# so\n#two more words\n"), "#ai>#ml a>b");
  EXPECT_EQ(outcome("1 2\n#second part\n2 3\n"), "1>2 2>3");
  EXPECT_TRUE(mentions(notes("#ai,#ml\na,b\n"), "line 1 ('#ai,#ml') is a comment"));
  EXPECT_TRUE(refused("a,b,1\n#ai,#ml,-1\n", "negative"));
}

TEST(Delimited, TellsAHeaderFromAnEdgeOrSaysWhatItAssumed) {
  expect_graphs({{"left,right\n1,2\n2,3\n", "1>2 2>3"},
                 {"gene_a,gene_b\nann,bob\n", "ann>bob"},
                 {"buyer,item\nann,mug\n", "ann>mug"},
                 {"node1,node2\nann,bob\n", "ann>bob"},
                 {"node1,node2\nnode3,node4\n", "node1>node2 node3>node4"},
                 {"source,a\na,sink\n", "a>sink source>a"}});
  EXPECT_EQ(outcome("src/a,dst/a\nsrc/b,dst/b\n", {.header = false}), "src/a>dst/a src/b>dst/b");
  EXPECT_EQ(outcome("ann,bob\ncy,di\n"), "ann>bob cy>di");
  EXPECT_TRUE(mentions(notes("ann,bob\ncy,di\n"), "--header"));
  EXPECT_TRUE(mentions(notes("left,right\n1,2\n"), "--no-header"));
  EXPECT_TRUE(mentions(notes("4 3\n1 2\n2 3\n3 4\n"), "counts the nodes and edges"));
  EXPECT_TRUE(mentions(notes("4 4 2\n1 2 5\n2 3 1\n"), "counts the nodes and edges"));
  EXPECT_FALSE(mentions(notes("4 2\n1 2\n2 3\n3 4\n"), "counts the nodes and edges"));
  EXPECT_EQ(outcome("4 3\n1 2\n2 3\n3 4\n", {.header = true}), "1>2 2>3 3>4");
  EXPECT_EQ(outcome("ann,bob\ncy,di\n", {.header = true}), "cy>di");
  EXPECT_EQ(outcome("from,to\nto,be\n", {.header = false}), "from>to to>be");
  EXPECT_TRUE(refused("go,on\nfrom,to\nto,be\n", "--skip-lines 1"));
  EXPECT_EQ(outcome("go,on\nfrom,to\nto,be\n", {.skip_lines = 1}), "to>be");
  EXPECT_TRUE(refused("a,b,oops\nb,c,1\n", "in:1: the weight 'oops'"));
  EXPECT_EQ(outcome("source,target\n"), "");
}

TEST(Delimited, OnlyAColumnNamedSoIsAWeight) {
  const char* text = "p,q,year,qty\na,b,1999,3\n";
  EXPECT_EQ(outcome(text), "a>b");
  EXPECT_TRUE(mentions(notes(text), "ignored columns 'year', 'qty'"));
  EXPECT_EQ(outcome(text, {.weight = "QTY"}), "a>b*3");
  EXPECT_EQ(outcome(text, {.source = "q", .target = "1", .weight = "4"}), "b>a*3");
  EXPECT_TRUE(refused(text, "the columns are 'p', 'q'", {.weight = "cost"}));
  EXPECT_TRUE(refused(text, "from 1 to 4", {.weight = "5"}));
  EXPECT_TRUE(refused("target,weight,type\na,1,x\n", "--source and --target"));
  EXPECT_TRUE(refused("source,target,weight,Weight\na,b,1,2\n", "--weight"));
}

TEST(Delimited, AThirdColumnIsTheWeightUnlessItIsATime) {
  for (const char* time :
       {"1300000000", "1300000000123", "1.3e9", "2021-03-04", "20210304", "2021"}) {
    const std::string text = "a,b,"s + time + "\na,b," + time + "\n";
    EXPECT_TRUE(refused(text, "--weight 3"));
    EXPECT_TRUE(refused(text, "--unweighted"));
    EXPECT_EQ(outcome(text, {.unweighted = true}), "a>b*2");
    EXPECT_EQ(outcome(text, {.source = "1", .target = "2"}), "a>b*2");
  }
  EXPECT_EQ(outcome("a,b,1300000000\n", {.weight = "3"}), "a>b*1.3e+09");
  EXPECT_EQ(outcome("a b\nb c 5\nc d\n", {.unweighted = true}), "a>b b>c c>d");
  EXPECT_TRUE(refused("a,b,knows\n", "--type 3"));
}

TEST(Delimited, ManyColumnsNeedPlausibleEnds) {
  EXPECT_EQ(outcome("1,2,4,1300000000\n1,3,5,1300000001\n"), "1>2*4 1>3*5");
  EXPECT_TRUE(mentions(notes("1,2,4,1300000000\n1,3,5,1300000001\n"), "ignored column 4"));
  for (const char* text : {"XA,17,p,q\nXA,17,q,r\nXB,21,p,r\n", "0,a,b,1\n1,b,c,1\n2,c,a,1\n",
                           "2021-03-04,a,b,1\n2021-03-05,b,c,1\n"}) {
    EXPECT_TRUE(refused(text, "--source and --target"));
  }
  expect_refusals({{"1,2;\n2,3;\n", "pieces of a printout"},
                   {"1: 2\n2: 3\n", "pieces of a printout"},
                   {"(1, 2)\n(2, 3)\n", "pieces of a printout"},
                   {"1 -> 2\n2 -> 3\n", "`--source 1 --target 3` begins"},
                   {"1 pp 2\n2 pp 3\n3 pp 1\n", "--source 1 --target 3 --type 2"},
                   {",a,b\na,0,1\nb,1,0\n", "adjacency matrix"},
                   {"0 1 1\n1 0 1\n1 1 0\n", "adjacency matrix"}});
}

TEST(Delimited, ReadsTypes) {
  EXPECT_EQ(outcome("source,target,Type\na,b,x\nb,c,\n"), "a>b:x b>c");
  EXPECT_EQ(outcome(":START_ID(P),role,:END_ID(P),:TYPE,weight:float\na,r,b,X,2\n"), "a>b*2:X");
  EXPECT_EQ(outcome("a,b,x\n", {.type = "3"}), "a>b:x");
  EXPECT_EQ(outcome("source,target,type\na,b,x\n", {.as_type = "y"}), "a>b:y");
  EXPECT_EQ(outcome("source,target,type\na,b,Directed\n", {.type = "type"}), "a>b:Directed");
  EXPECT_EQ(outcome("a b {'type': \"it's\"}\n"), "a>b:it's");
}

TEST(Delimited, ReadsTheDirectionThatAFileStates) {
  const RecordedGraph gephi = record("Source,Target,Type,Id,Weight\na,b,Undirected,0,2.0\n");
  EXPECT_EQ(gephi.sketch(), "a>b*2");
  EXPECT_EQ(gephi.directedness, Directedness::kUndirected);
  EXPECT_EQ(record("% sym unweighted\n% 1 2 2\n1 2\n").directedness, Directedness::kUndirected);
  EXPECT_EQ(record("% asym unweighted\n1 2\n").directedness, Directedness::kDirected);
  EXPECT_EQ(outcome("% bip unweighted\n1 1\n"), "row:1>col:1");
  EXPECT_TRUE(mentions(notes("# Undirected graph\n1 2\n"), "--undirected"));
  EXPECT_TRUE(refused("Source,Target,Type\na,b,Directed\nb,c,Directed\nc,d,x\n", "in:4:"));
}

TEST(Delimited, ABadRowIsNamedByLineOrSkipped) {
  const std::pair<std::string, std::string> faults[] = {{"c,d,-2", "negative"},
                                                        {"c,d,nan", "not a number"},
                                                        {"c,d,inf", "not a number"},
                                                        {"c,d,1e999", "range"},
                                                        {"c,d,1e-320", "range"},
                                                        {"c,d,", "weight is empty"},
                                                        {"c", "1 column"},
                                                        {"c,d,1,5", "4 columns"},
                                                        {",d,1", "source is empty"},
                                                        {"Total,,9", "target is empty"},
                                                        {"\\N,d,1", "missing"},
                                                        {"\"c,d,1", "never closed"},
                                                        {"\"c\"x,d,1", "closing quote"},
                                                        {"c\0,d,1"s, "NUL"},
                                                        {"c,d,12 kg", "not a number"}};
  for (const auto& [row, reason] : faults) {
    const std::string text = "source,target,weight\r\n\"a\nb\",c,1\r\n" + row + "\r\n1,2,3\r\n";
    EXPECT_TRUE(refused(text, "in:4: ")) << row;
    EXPECT_TRUE(refused(text, reason));
    const RecordedGraph graph = record(text, {.skip_bad_rows = true});
    EXPECT_EQ(graph.sketch(), "1>2*3 a\nb>c");
    EXPECT_EQ(graph.report.bad_rows, 1U);
  }
  EXPECT_TRUE(refused("1 2\n2 3\n3 4 5\n", "in:3: "));
  EXPECT_TRUE(refused("a b {'weight' 3}\n", "dictionary"));
  EXPECT_TRUE(refused("a\nb\n", "every row is bad", {.skip_bad_rows = true}));
  EXPECT_TRUE(refused("", "empty"));
  EXPECT_TRUE(refused("# nothing\n\n", "no edges"));
}

TEST(Delimited, NeverGuessesADecimalMarkInSilence) {
  EXPECT_TRUE(refused("a;b;1,250\n", "--decimal"));
  EXPECT_EQ(outcome("a;b;1,250\n", {.decimal_mark = ','}), "a>b*1.25");
  EXPECT_EQ(outcome("a;b;1,250\n", {.decimal_mark = '.'}), "a>b*1250");
  for (const char* text : {"a;b;1.250\n", "a;b;1.255\na;c;980\n", "a\tb\t1.250\na\tc\t980\n"}) {
    EXPECT_TRUE(refused(text, "--decimal")) << text;
  }
  EXPECT_EQ(outcome("a;b;1.250\na;c;980\n", {.decimal_mark = ','}), "a>b*1250 a>c*980");
  expect_graphs({{"a;b;1.250\na;c;0.125\n", "a>b*1.25 a>c*0.125"},
                 {"a b 1.125\na c 980\n", "a>b*1.125 a>c*980"},
                 {"a,b,1.250\na,c,980\n", "a>b*1.25 a>c*980"}});
  std::string late = "a|b|1.255\n";
  for (int i = 0; i < 3000; ++i) late += "a|b|1\n";
  EXPECT_TRUE(refused(late + "a|b|1,5\n", "in:3002: "));
}

TEST(Delimited, PointsOutNamesThatLookLikeAccidents) {
  EXPECT_TRUE(mentions(notes("a,b\nb,NULL\n"), "missing value (first on line 2"));
  EXPECT_TRUE(mentions(notes("a b,c\nc,a\u00A0b\n"), "no-break space"));
  EXPECT_TRUE(mentions(notes("1,2\n2,3.0\n"), "decimal (first on line 2"));
  EXPECT_TRUE(mentions(notes("1,2\n2,3\nTotal,5\n"), "integers (first on line 3"));
}

TEST(Encoding, IsUtf8UnlessItIsNamed) {
  const std::string graph = "Zo\u00EB>b";
  EXPECT_EQ(outcome("\xEF\xBB\xBFsource,target\nZo\xC3\xAB,b\n"), graph);
  EXPECT_TRUE(refused("a,b\nZo\xEB,b\n", "in:2: the text is not UTF-8, in 'Zo\\xeb,b'"));
  EXPECT_EQ(outcome("Zo\xEB,b\n", {.encoding = "windows-1252"}), graph);
  EXPECT_EQ(outcome("Pawe\xB3,b\n", {.encoding = "windows-1250"}), "Paweł>b");
  EXPECT_EQ(outcome("# by Zo\xEB\na,b\n"), "a>b");
  EXPECT_EQ(outcome("digraph { charset=latin1; \"Zo\xEB\" -> b }"), graph);
  std::string late;
  for (int i = 0; i < 20000; ++i) late += "a,b\n";
  EXPECT_TRUE(refused(late + "Zo\xEB,b\n", "in:20001: the text", {.skip_bad_rows = true}));
  expect_refusals({{"digraph {\n\"Zo\xEB\" -> b }", "in:2: the text is not UTF-8"},
                   {"graph [\nnode [ id 1 label \"Zo\xEB\" ] ]", "in:2: the text is not UTF-8"},
                   {"<graphml><graph>\n<node id='Zo\xEB'/>\n</graph></graphml>",
                    "in:2: the text is not UTF-8"}});
  EXPECT_EQ(outcome("\xFF\xFEZ\0o\0\xEB\0\t\0b\0\r\0\n\0"s), graph);
  EXPECT_EQ(outcome("\xFE\xFF\0Z\0o\0\xEB\0,\0b"s), graph);
  EXPECT_TRUE(refused("Z\0o\0e\0,\0b\0"s, "--encoding"));
  EXPECT_EQ(outcome("Z\0o\0\xEB\0,\0b\0"s, {.encoding = "utf-16le"}), graph);
  EXPECT_TRUE(refused("\xFF\xFEZ\0,\0b"s, "truncated"));
  EXPECT_TRUE(refused("\xCC\xE0\xF8\xE0,b\n", "--encoding"));
  EXPECT_EQ(outcome("\xCC\xE0\xF8\xE0,b\n", {.encoding = "windows-1251"}), "Маша>b");
  EXPECT_TRUE(refused("Zo\xEB,b\nZo\xC3\xAB,b\n", "in:1: "));
  EXPECT_TRUE(refused("a,b\n", "unknown encoding", {.encoding = "no-such"}));
}

}  // namespace
}  // namespace biwalk::tests
