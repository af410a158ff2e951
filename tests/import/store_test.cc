// Import and export against a real store.
#include <filesystem>
#include <fstream>

#include "biwalk/import.h"
#include "plugin/import/export.h"
#include "plugin/import/formats/formula_guard.h"
#include "storage/store.h"
#include "tests/import/expectations.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

class ImportTest : public testing::Test {
 protected:
  ImportReply add(const std::vector<std::string>& texts, const ImportOptions& options = {},
                  const ImportProgress& progress = {}) {
    std::vector<std::string> files;
    for (const std::string& text : texts) {
      files.push_back(folder_ / ("file" + std::to_string(files.size())));
      std::ofstream(files.back(), std::ios::binary) << text;
    }
    return import_files(store_, files, options, progress);
  }

  std::string exported(import::ExportMode mode = import::ExportMode::kDefault) const {
    std::string text;
    const auto append = [&](std::string_view bytes) { text += bytes; };
    import::export_edges(storage::Store::open(store_).snapshot(), mode, append);
    return text;
  }

  std::string stored() const { return outcome(exported()); }

  ScratchFolder folder_;
  std::string store_ = folder_ / "store";
};

TEST_F(ImportTest, SeveralFilesAreOneWrite) {
  const ImportReply first = add({"a,b\n", "digraph { a -> b; c }"});
  EXPECT_TRUE(first.created);
  EXPECT_EQ(stored(), "a>b*2 c");
  const ImportReply second = add({"b,c\n", "c,d\n"}, {.as_type = "t"});
  EXPECT_FALSE(second.created);
  EXPECT_EQ(second.version, first.version + 1);
  EXPECT_EQ(stored(), "a>b*2 b>c:t c>d:t");
}

TEST_F(ImportTest, ARefusalOrAnInterruptionChangesNothing) {
  const ImportProgress stop_at_writing = [](std::string_view file, std::optional<double>,
                                            uint64_t) {
    if (file.empty()) throw std::out_of_range("stopped");
  };
  EXPECT_THROW(add({"a,b\n", "a,b,-1\n"}), Error);
  EXPECT_THROW(add({"a,b\n"}, {}, stop_at_writing), std::out_of_range);
  EXPECT_FALSE(std::filesystem::exists(store_));
  const uint64_t version = add({"x,y\n"}).version;
  EXPECT_THROW(add({"a,b\n", "a,b,-1\n"}), Error);
  EXPECT_THROW(add({"a,b\n"}, {}, stop_at_writing), std::out_of_range);
  EXPECT_EQ(stored(), "x>y");
  EXPECT_EQ(storage::Store::open(store_).snapshot().summary().version, version);
}

TEST_F(ImportTest, ARowThatTheStoreRejectsIsABadRow) {
  const std::string text = "1,2\n3," + std::string(5000, '4') + "\n";
  EXPECT_THROW(add({text}), Error);
  EXPECT_EQ(add({text}, {.skip_bad_rows = true}).files[0].bad_rows, 1U);
  EXPECT_EQ(stored(), "1>2");
}

TEST_F(ImportTest, UndirectedEdgesGoBothWaysInADirectedStore) {
  add({"x,y\n"});
  EXPECT_TRUE(mentions(add({"graph { a -- b; a -- a }"}).files[0].notes.back(), "both ways"));
  add({"c,d\n"}, {.undirected = true});
  EXPECT_EQ(stored(), "a>a a>b b>a c>d d>c x>y");
}

TEST_F(ImportTest, DirectedEdgesEnterAnUndirectedStoreOnlyOnRequest) {
  EXPECT_FALSE(add({"graph { a -- b }"}).directed);
  EXPECT_THROW(add({"digraph { c -> b }"}), Error);
  EXPECT_THROW(add({"c,b\n"}, {.undirected = false}), Error);
  add({"digraph { c -> b }"}, {.undirected = true});
  EXPECT_TRUE(mentions(add({"b,a\n"}).files[0].notes.back(), "undirected"));
  EXPECT_EQ(stored(), "a>b*2 b>c");
}

TEST_F(ImportTest, AMixedFileMakesADirectedStoreWhicheverKindComesFirst) {
  EXPECT_TRUE(add({"Source,Target,Type\na,b,Undirected\nb,c,Directed\n"}).directed);
  EXPECT_EQ(stored(), "a>b b>a b>c");
}

TEST_F(ImportTest, AnExportImportsToTheSameGraph) {
  std::vector<Edit> edits = {{Edit::Action::kAddNode, "# alone"},
                             {Edit::Action::kAdd, "source", "target", 0.1 + 0.2, "Directed"},
                             {Edit::Action::kAdd, " x\n\"y\" ", "007", 1e-300, "Directed"},
                             {Edit::Action::kAdd, "=1+1", "=1+1", 1.125, "Directed"}};
  for (int i = 0; i < 9000; ++i) {  // more than a page of names, and of one node's edges
    edits.push_back({Edit::Action::kAdd, "'hub", "n" + std::to_string(i), 1, "Directed"});
  }
  for (const bool directed : {true, false}) {
    store_ = folder_ / (directed ? "directed" : "undirected");
    const storage::WriteResult written = storage::Store::create(store_, directed).write(edits);
    const RecordedGraph original = record(exported(import::ExportMode::kRaw));
    const std::string safe = exported();
    EXPECT_TRUE(mentions(safe, "\n'=1+1,'=1+1,1.125,Directed\n"));
    EXPECT_EQ(original.edges.at({"source", "target", "Directed"}), 0.1 + 0.2);

    store_ += "-again";
    const ImportReply again = add({safe});
    EXPECT_EQ(again.directed, directed);
    EXPECT_EQ(again.nodes, written.nodes);
    EXPECT_EQ(again.edges, written.edges);
    EXPECT_EQ(record(exported()).edges, original.edges);
  }
}

TEST(Formula, IsToldFromTextAndPlainNumbers) {
  for (const char* text :
       {"=1+1", "@SUM(A1)", "+A1", "-2+3", "-1e", "--1", "-", "-.", "-inf", "-0x1", " =1", "\t1",
        "\r1", "\u00A0@a", "\uFF1D1", "a;=1", "a\n@b", "a;\"=1"}) {
    EXPECT_TRUE(import::holds_formula(text)) << text;
  }
  for (const char* text : {"", "a=1", " a", "'=1", "7", "-7", "+4912", "-.5", "-1.5E-7", "-1e999",
                           "a,=1", "a;-7;b", "a\r\nb"}) {
    EXPECT_FALSE(import::holds_formula(text)) << text;
  }
}

TEST_F(ImportTest, AnExportIsGuardedOnlyIfANameOrTypeWouldRun) {
  add({"source,target\n-5,'tis\n"});
  EXPECT_EQ(exported(), "# biwalk edge list: directed\nsource,target,weight\n-5,'tis,1\n");
  EXPECT_EQ(exported(import::ExportMode::kSpreadsheet),
            "\uFEFF# biwalk edge list: directed spreadsheet-safe throughout\n"
            "source,target,weight\n-5,''tis,1\n");
  add({"source,target,type\na,b,@t\n"});
  EXPECT_EQ(exported(),
            "# biwalk edge list: directed spreadsheet-safe throughout\n"
            "source,target,weight,type\n-5,''tis,1,\na,b,1,'@t\n");
  EXPECT_EQ(stored(), "-5>'tis a>b:@t");
}

TEST_F(ImportTest, AFormulaAfterASemicolonIsGuardedToo) {
  add({"source,target\na,\"b;=1;'c\"\n"});
  EXPECT_TRUE(mentions(exported(), "\na,\"b;'=1;''c\",1\n"));
  EXPECT_EQ(stored(), "a>b;=1;'c");
  // Release 0.2 guarded only the start of a cell.
  EXPECT_EQ(
      outcome(
          "# biwalk edge list: directed spreadsheet-safe\nsource,target,weight\n'-5,\"b;'c\",1\n"),
      "-5>b;'c");
}

TEST_F(ImportTest, AGuardIsNeverKeptInSilence) {
  add({"source,target\na,=b\n"});
  const std::string guarded = exported();
  const std::string raw = exported(import::ExportMode::kRaw);
  EXPECT_EQ(outcome(raw + guarded, {.skip_bad_rows = true}), "a>=b*2");
  const RecordedGraph headless = record(guarded, {.skip_lines = 1});
  EXPECT_EQ(headless.sketch(), "a>'=b");
  EXPECT_TRUE(mentions(headless.report.notes.back(), "kept the apostrophe of 1 name"));
}

TEST_F(ImportTest, ALaterImportMustRepeatThePrefixes) {
  const ImportOptions prefixes = {.source_prefix = "user:", .target_prefix = "film:"};
  add({"user,film\n1,1\n2,7\n"}, prefixes);
  EXPECT_THROW(add({"user,film\n2,9\n"}), Error);
  EXPECT_TRUE(
      mentions(add({"2,9\n"}, {.source_prefix = "u", .dry_run = true}).files[0].notes.back(),
               "no node 'u2', but it has 'user:2'"));
  add({"user,film\n2,1\n"}, prefixes);
  EXPECT_EQ(stored(), "user:1>film:1 user:2>film:1 user:2>film:7");
}

TEST_F(ImportTest, AnExportKeepsItsPrefixesAndGetsThemOnce) {
  ImportOptions options = {.undirected = true, .source_prefix = "user:", .target_prefix = "film:"};
  add({"user,film\n1,1\n2,1\n"}, options);
  const std::string text = exported();
  EXPECT_EQ(add({text}).nodes, 3U);
  const ImportReply again = add({text}, options);
  EXPECT_EQ(again.nodes, 3U);
  EXPECT_EQ(again.edges, 2U);
}

TEST_F(ImportTest, IdsClashAcrossTheFilesOfOneImport) {
  EXPECT_THROW(add({"user,film\n1,2\n", "user,film\n2,3\n"}), Error);
  EXPECT_FALSE(std::filesystem::exists(store_));
}

TEST_F(ImportTest, ADryRunShowsTheFirstEdgesAndWritesNothing) {
  std::string text;
  for (int i = 0; i < 30; ++i) text += "a,b" + std::to_string(i) + ",2\n";
  const ImportReply reply = add({text}, {.source_prefix = "s:", .dry_run = true});
  EXPECT_FALSE(std::filesystem::exists(store_));
  EXPECT_TRUE(reply.created);
  EXPECT_EQ(reply.files[0].rows, 30U);
  ASSERT_EQ(reply.files[0].first_edges.size(), 10U);
  EXPECT_EQ(reply.files[0].first_edges[9].source, "s:a");
  EXPECT_EQ(reply.files[0].first_edges[9].target, "b9");
  EXPECT_EQ(reply.files[0].first_edges[9].weight, 2);

  const uint64_t version = add({"graph { x -- y }"}).version;
  EXPECT_EQ(add({text}, {.dry_run = true}).version, version);
  EXPECT_THROW(add({"digraph { a -> b }"}, {.dry_run = true}), Error);
  EXPECT_THROW(add({text + "a," + std::string(5000, 'b') + ",1\n"}, {.dry_run = true}), Error);
  EXPECT_EQ(stored(), "x>y");
}

TEST_F(ImportTest, AnEmptyStoreExportsToo) {
  storage::Store::create(store_, false);
  const std::string text = exported();
  store_ += "-again";
  const ImportReply again = add({text});
  EXPECT_FALSE(again.directed);
  EXPECT_EQ(again.nodes, 0U);
}

}  // namespace
}  // namespace biwalk::tests
