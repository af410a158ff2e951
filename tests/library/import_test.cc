// Loading files from C++ and C, through the shared library alone.
#include "biwalk/import.h"

#include <gtest/gtest.h>

#include <fstream>

#include "biwalk/biwalk.h"
#include "biwalk/store.h"
#include "tests/library/expectations.h"
#include "tests/support/scratch_folder.h"

namespace biwalk::tests {
namespace {

class FileImport : public testing::Test {
 protected:
  std::string file_of(const std::string& text) const {
    std::string path = folder_ / "edges";
    std::ofstream(path) << text;
    return path;
  }

  // The reply of biwalk_import to a file and the rest of a request.
  std::string from_c(const std::string& text, const std::string& rest, biwalk_status status) const {
    const std::string request = R"({"files": [")" + file_of(text) + "\"]" + rest + "}";
    char* reply = nullptr;
    EXPECT_EQ(biwalk_import(path_.c_str(), request.c_str(), &reply), status) << rest;
    std::string json = reply;
    biwalk_free(reply);
    return json;
  }

  ScratchFolder folder_;
  std::string path_ = folder_ / "store";
};

TEST_F(FileImport, CreatesAStoreAndAddsToAnOpenOne) {
  const ImportReply first = import_files(path_, {file_of("graph { a -- b }")});
  EXPECT_TRUE(first.created);
  EXPECT_FALSE(first.directed);
  EXPECT_EQ(first.files.at(0).format, "Graphviz DOT");

  const Store store = Store::open(path_);
  const ImportReply second = import_files(path_, {file_of("b!c\nc!d\n")}, {.delimiter_text = "!"});
  EXPECT_FALSE(second.created);
  EXPECT_EQ(second.nodes, 4U);
  EXPECT_EQ(second.edges, 3U);
  EXPECT_EQ(store.snapshot().version(), second.version);
  EXPECT_TRUE(store.snapshot().has_node("d"));
}

TEST_F(FileImport, LeavesNothingAfterARefusal) {
  const std::string file = file_of("a,b\n");
  const auto expect_refused = [&](const std::vector<std::string>& files,
                                  const ImportOptions& options, const char* cause) {
    expect_error([&] { import_files(path_, files, options); }, ErrorCode::kBadRequest, cause);
  };
  expect_refused({}, {}, "at least one file");
  expect_refused({file + '\0' + "more"}, {}, "NUL");
  expect_refused({file, folder_ / "absent"}, {}, "cannot open");
  expect_refused({file}, {.format = "png"}, "--format takes delimited, ");
  expect_refused({file}, {.weight = "3", .unweighted = true}, "together");
  expect_refused({file}, {.type = "3", .as_type = "t"}, "together");
  expect_refused({file}, {.delimiter_text = {'\0'}}, "--delimiter");
  expect_refused({file}, {.decimal_mark = '1'}, "--decimal");
  const auto give_up = [](auto, auto, auto) { throw std::out_of_range("enough"); };
  EXPECT_THROW(import_files(path_, {file}, {}, give_up), std::out_of_range);
  EXPECT_FALSE(Store::exists(path_));
}

TEST_F(FileImport, TakesJsonOptionsFromC) {
  EXPECT_NE(from_c("a,b\n", R"(, "sorce": "1")", BIWALK_BAD_REQUEST).find("did you mean 'source'"),
            std::string::npos);
  EXPECT_EQ(biwalk_import(nullptr, "{}", nullptr), BIWALK_BAD_REQUEST);
  EXPECT_EQ(biwalk_import(path_.c_str(), nullptr, nullptr), BIWALK_BAD_REQUEST);

  const std::string reply = from_c("Title\nn|u|v\n1,5|a|b\nbad|a|c\n", R"(,
      "format": "csv", "skip_lines": 1, "header": true, "delimiter": "pipe", "decimal": "comma",
      "source": "u", "target": "v", "weight": "n", "as_type": "t", "undirected": true,
      "skip_bad_rows": true)",
                                   BIWALK_OK);
  EXPECT_NE(reply.find(R"("created":true,"directed":false,"nodes":2,"edges":1,)"),
            std::string::npos)
      << reply;
  EXPECT_NE(reply.find(R"("bad_rows":1,)"), std::string::npos) << reply;
  const std::string edges = Store::open(path_).call(R"({"op": "neighbors", "node": "b"})");
  EXPECT_NE(edges.find(R"("weight":1.5,"type":"t")"), std::string::npos) << edges;
}

}  // namespace
}  // namespace biwalk::tests
