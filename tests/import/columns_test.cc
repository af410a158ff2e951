// Which columns are the ends, whether there is a header, and whether the rows are edges at all.
#include <algorithm>
#include <functional>
#include <random>

#include "tests/import/expectations.h"

namespace biwalk::tests {
namespace {

// A random graph with no loops or repeats, to be laid out in many ways.
class RandomTable {
 public:
  RandomTable(unsigned seed, bool numbered) : random_(seed) {
    const std::string words[] = {"ash", "birch", "cedar", "elm",  "fir", "hazel",
                                 "oak", "pine",  "rowan", "teak", "yew", "larch"};
    const auto name = [&](size_t node) {
      return numbered ? std::to_string(node + 1) : words[node];
    };
    std::set<std::pair<size_t, size_t>> pairs;
    while (pairs.size() < 30) {
      const size_t from = random_() % std::size(words);
      const size_t to = random_() % std::size(words);
      if (from != to && pairs.emplace(from, to).second) edges_.push_back({name(from), name(to)});
    }
  }

  // In `row`, S and T stand for the ends, I for the row's number, W for a number from 1 to 5, and R
  // for a relation.
  std::string text(const std::string& header, std::string_view row) {
    std::string text = header.empty() ? "" : header + "\n";
    for (size_t i = 0; i < edges_.size(); ++i, text += '\n') {
      const std::map<char, std::string> cells = {{'S', edges_[i].source},
                                                 {'T', edges_[i].target},
                                                 {'I', std::to_string(10 + i)},
                                                 {'W', std::to_string(1 + random_() % 5)},
                                                 {'R', random_() % 2 ? "near" : "shades"}};
      for (const char c : row) text += cells.contains(c) ? cells.at(c) : std::string(1, c);
    }
    return text;
  }

  testing::AssertionResult is_read(const std::string& text, const ImportOptions& options = {}) {
    if (const std::string result = outcome(text, options); result.starts_with("refused")) {
      return testing::AssertionFailure() << result << "\n" << text;
    }
    std::set<std::pair<std::string, std::string>> pairs;
    for (const auto& [key, weight] : record(text, options).edges) {
      pairs.emplace(std::get<0>(key), std::get<1>(key));
    }
    const auto is_found = [&](const Edge& edge) { return pairs.erase({edge.source, edge.target}); };
    if (std::ranges::all_of(edges_, is_found) && pairs.empty()) return testing::AssertionSuccess();
    return testing::AssertionFailure() << "misread:\n" << text;
  }

 private:
  std::mt19937 random_;
  std::vector<Edge> edges_;
};

void for_random_tables(const std::function<void(RandomTable&)>& check) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    SCOPED_TRACE(seed);
    RandomTable table(seed, seed % 2 == 0);
    check(table);
  }
}

TEST(Columns, OrdinaryLayoutsNeedNoOption) {
  for_random_tables([](RandomTable& table) {
    for (const auto& [header, row] : {std::pair("", "S T"),
                                      {"", "S T W"},
                                      {"", "S,T,0.W"},
                                      {"", "S T W 15000000I"},
                                      {"follower,followee", "S,T"},
                                      {"citing_paper,cited_paper,year", "S,T,19I"},
                                      {"user_id,friend_id,since", "S,T,20I-01-01"},
                                      {"winner;loser;sets", "S;T;W"},
                                      {"id,from,to", "I,S,T"},
                                      {"head,relation,tail", "S,R,T"},
                                      {"subject\tpredicate\tobject", "S\tR\tT"},
                                      {"u,v", "S,T"},
                                      {"h r t", "S R T"},
                                      {"x,relation,y", "S,R,T"},
                                      {"# u v count", "S T W"}}) {
      EXPECT_TRUE(table.is_read(table.text(header, row)));
    }
  });
}

TEST(Columns, AColumnBeforeTheEndsIsNotTakenForOne) {
  for_random_tables([](RandomTable& table) {
    for (const auto& [header, row] : {std::pair("", "15000000I S T"),
                                      {"", "20I-05-17,S,T"},
                                      {"", "08:I:00,S,T,W"},
                                      {"", "7I,S,T"},
                                      {"day,lender,borrower", "20I-05-17,S,T"},
                                      {"ticket,opener,closer,hours", "k-I,S,T,W"},
                                      {"Zone,Shipper,Consignee", "R,S,T"},
                                      {"id,home,away", "I,S,T"}}) {
      const std::string text = table.text(header, row);
      EXPECT_TRUE(refused(text, "`--source 2 --target 3` begins with")) << text;
      EXPECT_TRUE(table.is_read(text, {.source = "2", .target = "3"}));
    }
  });
}

TEST(Columns, TheWeightMayStandAmongTheFirstTwo) {
  EXPECT_EQ(outcome("p,weight,q\na,2,b\n"), "a>b*2");
  EXPECT_TRUE(refused("p,weight,q,r\n2024-01-02,2,a,b\n", "`--source 3 --target 4` begins with"));
}

TEST(Columns, ARelationBetweenTheEndsIsNotTakenForOne) {
  for_random_tables([](RandomTable& table) {
    for (const char* row : {"S\tR\tT", "S R T W"}) {
      const std::string text = table.text("", row);
      EXPECT_TRUE(refused(text, "`--source 1 --target 3 --type 2` begins with")) << text;
      EXPECT_TRUE(table.is_read(text, {.source = "1", .target = "3", .type = "2"}));
    }
  });
  EXPECT_TRUE(refused(RandomTable(1, false).text("", "S grows R to T"), "--source 1 --target 5"));
  EXPECT_EQ(outcome("head,relation,tail\na,likes,b\n"), "a>b:likes");
  EXPECT_EQ(outcome("tail,relation,head\nb,likes,a\n"), "a>b:likes");
}

TEST(Columns, ARelationOrAKeyInAnyPlaceIsNoEnd) {
  for_random_tables([](RandomTable& table) {
    for (std::string row : {"RST", "KST", "KRST", "RSTW", "KSTW"}) {
      do {
        if (row.find('S') > row.find('T')) continue;
        std::string cells;
        for (const char c : row) cells += (c == 'K' ? "7I" : std::string(1, c)) + "\t";
        const std::string text = table.text("", cells);
        // A number that stands second, between numbered ends, could as well be an end.
        if (row.find('W') < row.find('T') || outcome(text).starts_with("refused")) continue;
        EXPECT_TRUE(table.is_read(text));
        EXPECT_LE(record(text).edges.begin()->second, 5) << text;
      } while (std::ranges::next_permutation(row).found);
    }
  });
  std::string books;
  for (int i = 0; i < 30; ++i) {
    books +=
        std::to_string(i % 11) + (i % 3 ? " genre " : " by ") + std::to_string(20 + i % 13) + "\n";
  }
  EXPECT_TRUE(refused(books, "The rows begin '0, by, 20', '1, genre, 21', '2, genre, 22'"));
  EXPECT_TRUE(refused(books, "`--source 1 --target 3 --type 2`"));
}

TEST(Columns, AQuantityIsNotTakenForAnEnd) {
  const std::string rows = "u1,4,m2\nu1,5,m3\nu2,4,m3\n";
  expect_refusals(
      {{"user,rating,item\n" + rows, "`--source 1 --target 3 --weight 2` begins with"},
       {"user,price,shop\n1,40,101\n1,7,102\n2,9,101\n", "'price' holds quantities"},
       {"count,word,page\n3,ant,p1\n3,bee,p2\n1,bee,p1\n", "`--source 2 --target 3` begins"}});
  expect_graphs({{"v,w,note\n1,2,x\n1,3,y\n", "1>2 1>3"},
                 {"key,value,note\na,b,x\na,c,y\n", "a>b a>c"},
                 {"user,flow_id,note\na,1,x\na,2,y\n", "a>1 a>2"}});
}

TEST(Columns, AClockIsNoWeight) {
  EXPECT_TRUE(refused("a b 0\nb c 20\nc a 20\na c 40\nb a 60\nc b 80\nd a 80\nd b 100\n",
                      "looks like a time ('0' to '100')"));
  EXPECT_TRUE(
      refused("a b 45\nb c 45\nc a 60\na c 75\nb a 75\nc b 90\nd a 120\nd b 135\n", "a time"));
  EXPECT_TRUE(refused("a b 0.4\nb c 2.1\nc a 2.9\na c 7.5\nb a 9.0\nc b 12.2\nd a 15.7\nd b 16.1\n",
                      "looks like a time"));
  const char* sorted = "a b 1\nb c 1\nc a 2\na c 3\nb a 3\nc b 4\nd a 5\nd b 9\n";
  EXPECT_EQ(record(sorted).edges.at({"d", "b", ""}), 9);
  EXPECT_TRUE(refused(std::string(sorted) + "a b 12\n", "--unweighted"));
}

TEST(Columns, RowsOfWeightZeroAreCounted) {
  EXPECT_EQ(outcome("a,b,0\nb,c,2\n"), "b>c*2 a");
  EXPECT_TRUE(mentions(notes("a,b,0\nb,c,2\nc,d,0.0\n"), "2 rows of weight 0"));
}

TEST(Header, OfUnknownWordsIsToldByTheNamesBelowIt) {
  RandomTable table(1, false);
  EXPECT_TRUE(table.is_read(table.text("crate,needs", "S,T"), {.header = true}));
  EXPECT_TRUE(table.is_read(table.text("crate,needs", "S,T")));
  EXPECT_TRUE(refused(table.text("llama,paddock", "S,T") + table.text("", "S,T"),
                      "--header if it names the columns"));
  EXPECT_TRUE(table.is_read(table.text("Crate,Needs", "S,T")));
  EXPECT_EQ(record(table.text("crate,needs", "py3-S,py3-T")).edges.size(), 30U);
}

TEST(Header, IsNotAnEdgeThatOnlyStandsAlone) {
  for (unsigned seed = 0; seed < 10; ++seed) {
    RandomTable table(seed, false);
    for (const char* first :
         {"moss,fern", "bill,ted", "peter,oliver", "joe_b,\u00C9mile", "solo,solo", "r2,moss"}) {
      EXPECT_EQ(record(table.text(first, "S,T")).edges.size(), 31U) << first;
    }
    const std::pair<const char*, const char*> styles[] = {{"Moss\tFern", "XS\tXT"},
                                                          {"eBay,Moss", "XS,XT"},
                                                          {"\u00C9mile,\u00D8yvind", "XS,XT"},
                                                          {"cher,bo ray", "S lee,T lee"},
                                                          {"hub,moss.org", "S.org,T.org"},
                                                          {"moss,fern", "hub1,T"}};
    for (const auto& [first, row] : styles) {
      EXPECT_EQ(record(table.text(first, row)).report.rows, 31U) << first;
    }
    // Among common words, those that could head a column are no different.
    for (const char* first : {"wine,beer", "apple,book"}) {
      EXPECT_EQ(record(table.text(first, "S,T") + "oak,film\nsong,oak\n").report.rows, 33U);
    }
    for (const char* header :
         {"infector,infected", "task,blocked_by", "author,muse", "col1,col2", "species,habitat"}) {
      EXPECT_TRUE(table.is_read(table.text(header, "S,T")));
    }
    EXPECT_TRUE(refused(table.text("hiker,guide", "S lee,T lee"), "--header"));
  }
  EXPECT_EQ(outcome("a1,a2\nb1,b2\nc1,c2\n"), "a1>a2 b1>b2 c1>c2");
}

TEST(Header, OfCountsIsNoEdge) {
  RandomTable table(0, true);
  EXPECT_TRUE(refused(table.text("12 30", "S T"), "in:1: this row seems to count the nodes"));
  EXPECT_TRUE(table.is_read(table.text("12 30", "S T"), {.header = true}));
  EXPECT_EQ(record(table.text("5 30", "S T")).report.rows, 31U);
  EXPECT_TRUE(refused(table.text("12 30", "S T W"), "--skip-lines 1"));
  EXPECT_TRUE(refused(table.text("12", "S T"), "--skip-lines 1"));
}

TEST(Header, MayHideInAComment) {
  RandomTable table(1, false);
  EXPECT_TRUE(table.is_read(table.text("#giver,taker", "S,T"), {.header = true}));
  EXPECT_TRUE(refused("#giver,taker\na,b\nb,c\nc,a,7\n", "in:4: the row has 3 columns"));
  const std::string floors = table.text("#giver,taker,floor", "S,T,W");
  EXPECT_TRUE(refused(floors, "'floor' stands where a weight would"));
  EXPECT_EQ(outcome("#node1,node2,node1_id,score\na,b,17,0.5\nb,c,18,0.7\n"), "a>b b>c");
  EXPECT_EQ(outcome(floors, {.header = true}), outcome(table.text("", "S,T")));
}

TEST(Header, ShorterThanItsRowsIsRefusedUnlessTheyHaveRowNames) {
  EXPECT_TRUE(refused("from,to\n1,3,10\n2,1,20\n3,4,30\n4,2,40\n", "the header has 2 names"));
  EXPECT_EQ(outcome("from,to\n1,a,b\n2,b,c\n3,c,a\n"), "a>b b>c c>a");
}

TEST(Shapes, WhatIsNoEdgeListIsNamed) {
  expect_refusals(
      {{"id,name,born\n1,ann,1970\n2,bob,1981\n3,cy,1992\n", "table of nodes"},
       {"sku,title\nk7,Mug\nk2,Tent\nk9,Rope\n", "table of nodes"},
       {"name,city,age\nann,Oslo,31\nbob,Rome,45\ncy,Oslo,22\n", "table of nodes"},
       {"DiGraph with 8 nodes and 12 edges\n", "reads as a sentence"},
       {"1 2 3\n2 3\n3 1 2 4\n4 1\n", "adjacency list"},
       {"ann bob cy\nbob cy di\ncy di ann\ndi ann bob\n", "adjacency list"},
       {"node,friends\nann,bob;cy\nbob,ann;cy\ncy,ann;bob\n", "adjacency list"},
       {"1 20 30\n2 40 50 60 70\n3 80 90\n", "adjacency list"},
       {"a 0\nb 2\nc {}\na {'weight': 2}\nc 0\n", "pieces of a printout"},
       {"11 12 13 19\n12 14 11 13\n13 18 14 12\n14 11 12 17\n", "adjacency list"},
       {"4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"},
       {"3 2 1\n2 7\n1 7 3 9\n2 9\n", "METIS"},
       {"c roads\np sp 3 2\na 1 2 5\na 2 3 4\n", "DIMACS"},
       {"p edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"},
       {"# ann\nbob 2\ncy 1\n# bob\ncy 4\n", "LGL"},
       {"# Ann Lee\nBo Ray\nCy Fox\n# Bo Ray\nCy Fox\n", "LGL"},
       {"# Ann Lee\nBo Ray 2\nCy Fox 1\n# Bo Ray\nCy Fox 4\n", "LGL"},
       {"# room 1\nroom 2\nroom 3\n# room 2\nroom 3\n", "LGL"},
       {"1 ann\n2 bob\n3 cy\n#\n1 2\n3 2 likes\n", "TGF"},
       {"a: b, c, d\nb: a, c\nc: d\nd: a, b\n", "adjacency list"},
       {"1 2:7 3:9 4:8\n2 1:7 3:5\n3 4:6\n4 1:5 2:9\n", "adjacency list"},
       {"1::Heat (1995)::Crime|Drama\n2::Up (2009)::Comedy|Drama\n3::Her (2013)::Drama|Sci-Fi\n",
        "--source"},
       {"tensor([[0, 1, 2],\n        [1, 2, 0]])\n", "transpose"},
       {"PREFIX e: <http://e/>\ne:a e:p e:b .\n", "Turtle"},
       {"0 0 1 2 2 3 4 4\n1 2 3 0 4 1 0 3\n", "transpose"},
       {"Nodes: 3\n\n[0] 1 -> 2\n[1] 2 -> 3\n", "column 3 holds pieces of a printout"},
       {"a->b b->c\nc->a a->c\n", "pieces of a printout"}});
  EXPECT_TRUE(mentions(outcome("# Ann Lee\nRed Hat\n# Bo Ray\nTop Hat\n", {}, "in.lgl"), "LGL"));
}

TEST(Shapes, EdgeListsThatResembleThemAreRead) {
  expect_graphs({{"1 2\n2 3\n3 4\n4 1\n", "1>2 2>3 3>4 4>1"},
                 {"1 2 3\n2 3 1\n3 1 2\n", "1>2*3 2>3 3>1*2"},
                 {"id,parent\n2,1\n3,1\n4,2\n", "2>1 3>1 4>2"},
                 {"id1,id2,weight\n7,1,2\n5,2,3\n9,3,4\n", "5>2*3 7>1*2 9>3*4"},
                 {"# ann\nann bob\n# bob\nbob cy\n", "ann>bob bob>cy"},
                 {"# part one\nann bob\n# part two\ncy ann\n", "ann>bob cy>ann"},
                 {"1 2\n2 3\n3 1\n#\n1 3\n", "1>2 1>3 2>3 3>1"},
                 {"c d\np q\n", "c>d p>q"}});
}

TEST(IdSpaces, OverlappingIdsOfTwoKindsNeedAChoice) {
  const std::string rows = "\n1,2\n2,3\n";
  for (const char* header :
       {"userId,movieId", "customer_id,product_id", "student,course", "llama_id,paddock_id",
        "rambler,trail", ":START_ID(Cook),:END_ID(Dish)"}) {
    SCOPED_TRACE(header);
    for (const char* flag : {"--source-prefix", "--target-prefix", "--same-nodes"}) {
      EXPECT_TRUE(refused(header + rows, flag));
    }
    EXPECT_EQ(outcome(header + rows, {.source_prefix = "s", .target_prefix = "t"}), "s1>t2 s2>t3");
    EXPECT_EQ(outcome(header + rows, {.target_prefix = "t"}), "1>t2 2>t3");
    EXPECT_EQ(outcome(header + rows, {.same_nodes = true}), "1>2 2>3");
    EXPECT_EQ(outcome(header + std::string("\n1,20\n2,30\n")), "1>20 2>30");
  }
  for (const char* header :
       {"follower,followee", "user_id,friend_id", "page_id,linked_page_id", "employee,manager",
        "gene,homolog", "class,superclass", "needs,package", ":START_ID(Cook),:END_ID(Cook)"}) {
    EXPECT_EQ(outcome(header + rows), "1>2 2>3") << header;
  }
  EXPECT_TRUE(mentions(notes("llama,paddock" + rows), "number the same nodes; if not, pass"));
  EXPECT_FALSE(mentions(notes("llama,paddock" + rows, {.same_nodes = true}), "same nodes"));
  EXPECT_FALSE(mentions(notes("follower,followee" + rows), "same nodes"));
}

TEST(IdSpaces, AreWatchedInEveryRowAndFormat) {
  std::string text = "user,item\n";
  for (int i = 0; i < 20000; ++i) text += std::to_string(i) + ",-" + std::to_string(i % 9) + "\n";
  EXPECT_EQ(record(text).edges.size(), 20000U);
  EXPECT_TRUE(refused(text + "5,19000\n", "'19000' is in both columns"));
  EXPECT_TRUE(refused("{\"user\": 1, \"item\": 1}\n", "--source-prefix user: --target-prefix item:",
                      {.source = "user", .target = "item"}));
  EXPECT_TRUE(refused("hiker,trail,stars\n1,2,4\n2,3,5\n", "--source-prefix hiker:"));
  std::string stars;
  for (int i = 0; i < 24; ++i) {
    stars += std::to_string(1 + i / 4) + " " + std::to_string(1 + i * 5 % 14) + " " +
             std::to_string(1 + i % 4) + ".5\n";
  }
  EXPECT_TRUE(refused(stars, "--source-prefix user: --target-prefix item:"));
  EXPECT_EQ(record(stars + "14 3 2\n").nodes.size(), 14U);
  EXPECT_TRUE(refused("1::1::5::978300760\n1::2::3::978300761\n", "ratings of items by users"));
}

}  // namespace
}  // namespace biwalk::tests
