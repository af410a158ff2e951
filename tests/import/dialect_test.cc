// How rows are split into cells.
#include <random>

#include "plugin/import/formats/delimited/cells.h"
#include "plugin/import/formats/delimited/plain_row.h"
#include "tests/import/expectations.h"

namespace biwalk::tests {
namespace {

TEST(Dialect, TwoColonsSeparateUnlessNamesHoldThem) {
  EXPECT_EQ(outcome("ann::mug::2\nbob::mug::3\n"), "ann>mug*2 bob>mug*3");
  EXPECT_EQ(outcome("Ann Lee::Bo Ray\nBo Ray::Cy\n"), "Ann Lee>Bo Ray Bo Ray>Cy");
  EXPECT_EQ(outcome("std::map std::pair\nstd::set std::map\n"),
            "std::map>std::pair std::set>std::map");
  EXPECT_EQ(outcome("fe80::1,fe80::2\nfe80::2,fe80::3\n"), "fe80::1>fe80::2 fe80::2>fe80::3");
  EXPECT_EQ(outcome("fe80::1 fe80::2\n"), "fe80::1>fe80::2");
  EXPECT_EQ(outcome("ann::Big Tent::2\nbob::Tin Mug::3\n"), "ann>Big Tent*2 bob>Tin Mug*3");
  EXPECT_EQ(outcome("a<>b,c<>2\n", {.delimiter_text = "<>"}), "a>b,c*2");
}

TEST(Dialect, SingleQuotesEncloseUnlessTheyAreApostrophes) {
  EXPECT_EQ(outcome("'Lee, A','Ray, B'\n'Ray, B','O''Day'\n"), "Lee, A>Ray, B Ray, B>O'Day");
  EXPECT_EQ(outcome("'New Row' 'Old Way' 2\n'Old Way' Pier 3\n"),
            "New Row>Old Way*2 Old Way>Pier*3");
  EXPECT_TRUE(mentions(notes("'a','b'\n'b','c'\n"), "single quotes"));
  EXPECT_EQ(outcome("'t Hooft,O'Day\nO'Day,Jones'\n"), "'t Hooft>O'Day O'Day>Jones'");
}

TEST(Dialect, BackslashesEscapeUnlessTheyAreInPaths) {
  EXPECT_EQ(outcome(R"("a \"b\", c","d")"
                    "\nd,e\n"),
            "a \"b\", c>d d>e");
  EXPECT_EQ(outcome("from,to\nLee\\, A,b\nb,c\n"), "Lee, A>b b>c");
  EXPECT_EQ(outcome("from,to\n\"C:\\a\\\",\\\\host\\b\n"), "C:\\a\\>\\\\host\\b");
  std::string late = "from,to\n";
  for (int i = 0; i < 20000; ++i) late += "a,b\n";
  EXPECT_EQ(outcome(late + R"("x \"y\"",b)"), "a>b*20000 x \"y\">b");
}

TEST(Dialect, UnquotedJsonIsOneCell) {
  EXPECT_EQ(outcome("from,to,extra,weight\na,b,{\"x\":[1,2],\"y\":\"}\"},2\nb,c,[1,2],3\n"),
            "a>b*2 b>c*3");
  EXPECT_TRUE(refused("from,to,data\na,b,{\"weight\":2,\"x\":1}\n", "among its attributes"));
}

TEST(Dialect, ADictionaryMaySpanLines) {
  EXPECT_EQ(outcome("1 2 {'note': 'up\n down', 'weight': 4}\n2 3 {}\n"), "1>2*4 2>3");
  EXPECT_TRUE(refused("1 2 {}\n2 3 {'note': 'up\n", "in:2: the dictionary of attributes"));
}

TEST(Dialect, ReadsTablesFromADatabaseShell) {
  const std::string psql = " payer | payee \n-------+-------\n ann   | bob\n bob   | cy\n";
  EXPECT_EQ(outcome(psql + "(2 rows)\n\n"), "ann>bob bob>cy");
  EXPECT_EQ(outcome(psql + "(2 Zeilen)\n"), "ann>bob bob>cy");
  EXPECT_TRUE(refused(psql + "(3 rows)\n", "counts 3 rows"));
  EXPECT_EQ(outcome("+---+---+\n| p | q |\n+---+---+\n| 1 | 2 |\n+---+---+\n1 row in set (0 s)\n"),
            "1>2");
  const std::string columns = "src dst\n--- ---\n  1   2\n  2   3\n\n";
  expect_graphs(
      {{"Timing is on.\n" + psql + "(2 rows)\n\nTime: 1204.5 ms (00:01.205)\n", "ann>bob bob>cy"},
       {columns + "(2 rows affected)\n", "1>2 2>3"},
       {columns + "Run Time: real 0.001 user 0.000 sys 0.000\n", "1>2 2>3"},
       {"src dst type\n--- --- ----\na b x\n1 row selected.\n", "a>b:x"},
       {"from to\nann bob\nbob cy\n(2 rows)\n", "ann>bob bob>cy"},
       {"from,to\nann,bob\n(1 row),\n", "ann>bob"},
       {"COPY edges (src, dst) FROM stdin;\n1\t2\n2\t3\n\\.\n", "1>2 2>3"}});
  EXPECT_TRUE(refused(columns + "5 rows selected.\n", "counts 5 rows"));
}

TEST(Dialect, ReadsTablesInMarkup) {
  expect_graphs({{"|from|to|\n|-|-|\n|a|b|\n", "a>b"},
                 {"```csv\nfrom,to\na,b\n```\n", "a>b"},
                 {"from|to\n:-:|:-\na|b\n", "a>b"},
                 {"+------+----+\n| from | to |\n+======+====+\n| a | b |\n+------+----+\n", "a>b"},
                 {"==== ===\nfrom to\n==== ===\na    b\n==== ===\n", "a>b"}});
}

TEST(Dialect, NamesThatResembleATablesLinesAreRead) {
  expect_graphs(
      {{"from,to\n===,===\n-,-\n(1 a,b)\nTime: 5 ms,c\n", "(1 a>b) ->- ===>=== Time: 5 ms>c"},
       {"from,to\n3 rows selected,b\n", "3 rows selected>b"},
       {"from to\n... ...\n== --\n", "...>... ==>--"},
       {"from,to,post\na,b,\"try\nCREATE TABLE t (\n─┼─\n\"\n", "a>b"},
       {"from\tto\nINSERT INTO t (a)\tt\n", "INSERT INTO t (a)>t"},
       {"from,to\n─┼─,│\n", "─┼─>│"}});
  EXPECT_TRUE(mentions(notes("from,to\na,b\nb,-\n"), "missing value"));
}

TEST(Dialect, OtherPrintedTablesAreNamed) {
  expect_refusals(
      {{" a │ b \n───┼───\n 1 │ 2\n", "box characters"},
       {"shape: (1, 2)\n┌───┬───┐\n│ a ┆ b │\n╞═══╪═══╡\n│ 1 ┆ 2 │\n", "box characters"},
       {"    a   b\n0   1   2\n.. ... ...\n99  6   7\n", "leaves out some"},
       {"+-+-+\n|a|b|\n+--+--+\n|1|2|\n+--+--+\nonly showing top 1 row\n", "leaves out some"},
       {"-[ RECORD 1 ]\npayer | ann\npayee | bob\n", "a line for each cell"},
       {"******* 1. row *******\npayer: ann\npayee: bob\n", "a line for each cell"},
       {"BEGIN;\nINSERT INTO edges VALUES(1,2);\n", "SQL"}});
}

TEST(Dialect, CommasInUrlsDoNotSeparate) {
  EXPECT_EQ(outcome("http://x/A,_B http://x/C\nhttp://x/C http://x/D,_E\n"),
            "http://x/A,_B>http://x/C http://x/C>http://x/D,_E");
}

TEST(Dialect, NamesSplitAtTheirSpacesAreRefused) {
  EXPECT_TRUE(
      refused("Al Fox Bea Orr\nBea Orr Col Yew\nCol Yew Al Fox\n", "names that hold spaces"));
  std::string text = "Di Ash Ed Elm\n";  // unlike the rest, but no header
  for (int i = 0; i < 3; ++i) text += "Al Fox Bea Orr\nBea Orr Al Fox\n";
  EXPECT_TRUE(refused(text, "names that hold spaces"));
  EXPECT_TRUE(refused("Oslo San Remo\nSan Remo Oslo\nOslo Rome\nRome San Remo\n", "spaces"));
}

TEST(PlainRow, SplitsAsTheCellSplitterDoesOrDeclines) {
  const std::string pieces[] = {"1",  "42", "a",  "long_name", ",", ",",  "\t",     " ",     "!",
                                "\"", "'",  "\\", "{",         "[", "\r", "\u00E9", "\u00A0"};
  std::mt19937 random(1);
  int compared = 0;
  for (int trial = 0; trial < 50000; ++trial) {
    std::string line;
    while (random() % 6 != 0) line += pieces[random() % std::size(pieces)];
    const char delimiter = ", \t"[trial % 3];
    const std::string buffer = line + '\n' + std::string(import::kStreamPadding, '\0');
    import::PlainRow row(delimiter);
    if (row.split(buffer.data()) == nullptr) continue;
    if (line.ends_with('\r')) line.pop_back();
    import::CellSplitter splitter({{ delimiter }});
    ASSERT_TRUE(splitter.split(line)) << line;
    ASSERT_EQ(row.size(), splitter.width()) << line;
    for (size_t i = 0; i < row.size(); ++i) {
      ASSERT_EQ(row[i].text, splitter.cells()[i].text) << line;
      ASSERT_EQ(row[i].digits, import::is_digits(row[i].text)) << line;
    }
    ++compared;
  }
  EXPECT_GT(compared, 5000);
}

}  // namespace
}  // namespace biwalk::tests
