// Batches, filters, `vector` and `cluster` as JSON, on values that can be worked out with a pencil.
#include <nlohmann/json.hpp>

#include "tests/protocol/shop.h"

namespace biwalk::tests {
namespace {

using nlohmann::json;

// In one step ann goes to bob with chance 1/2, and to tea and cups with 1/4 each.
constexpr const char* kOneStep = R"("measure": "transition", "steps": 1, )";

class Rankings : public Shop {
 protected:
  json ask(const std::string& op, const std::string& fields) {
    const protocol::Reply reply = protocol::handle(store_, '{' + fields + '}', {.op = op});
    EXPECT_EQ(reply.error, std::nullopt) << reply.json;
    return json::parse(reply.json);
  }

  // What both `top` and `vector` rank after one step.
  void expect_ranked(const std::string& fields, const std::map<std::string, double>& truths) {
    SCOPED_TRACE(fields);
    const json top = ask("top", kOneStep + fields + R"(, "method": "exact")").at("results");
    const json all = ask("vector", kOneStep + fields);
    ASSERT_EQ(top.size(), truths.size());
    ASSERT_EQ(all.at("nodes").size(), truths.size());
    for (size_t place = 0; place < truths.size(); ++place) {
      EXPECT_NEAR(top[place].at("value"), truths.at(top[place].at("target")), 1e-9);
      EXPECT_NEAR(all["values"].at(place), truths.at(all["nodes"][place]), 1e-6);
    }
  }
};

TEST_F(Rankings, FiltersCombine) {
  const std::string ann = R"("source": "ann", )";
  expect_ranked(ann + R"("among": ["tea", "jam", "tea", "nobody"])", {{"tea", 0.25}});
  expect_ranked(ann + R"("among": ["nobody"])", {});
  expect_ranked(ann + R"("among": ["tea", "cups", "cat"], "prefix": "c")", {{"cups", 0.25}});
  expect_ranked(ann + R"("among": ["tea", "cups"], "without": ["tea"])", {{"cups", 0.25}});
  expect_ranked(ann + R"("without": ["cups", "nobody", "bob"])", {{"tea", 0.25}});
  expect_ranked(ann + R"("without": [], "min_value": 0.4)", {{"bob", 0.5}});
  expect_ranked(R"("source": "bob", "degree_power": 2)", {{"tea", 0.25 / 4}, {"honey", 0.75 / 9}});
}

TEST_F(Rankings, IgnoringEverySeedDoesNotMeanEveryNode) {
  const std::string ignore = R"("unknown": "ignore", "source": )";
  expect_ranked(ignore + R"({"bob": 1, "nobody": 9})", {{"tea", 0.25}, {"honey", 0.75}});
  for (const std::string source : {R"("nobody")", R"({"nobody": 1, "ann": 0})"}) {
    expect_ranked(ignore + source, {});
    EXPECT_EQ(ask("cluster", ignore + source).at("nodes"), json::array());
  }
}

TEST_F(Rankings, ABatchSaysWhichQueryEachResultAnswers) {
  const auto rows = [&](const std::string& fields) {
    const json reply = ask("top", kOneStep + fields + R"(, "unknown": "ignore", "k": 1)");
    json found = json::array();
    for (const json& row : reply.at("results")) {
      found.push_back({row.value("query", -1), row.at("source"), row.at("target")});
    }
    return found;
  };
  EXPECT_EQ(rows(R"("sources": ["bob", "nobody", "jam", {"ann": 1}, "bob"])"),
            R"([[0, "bob", "honey"], [3, null, "bob"], [4, "bob", "honey"]])"_json);
  EXPECT_EQ(rows(R"("targets": ["nobody", "cups"])"), R"([[1, "cat", "cups"]])"_json);
  EXPECT_EQ(rows(R"("source": "bob")"), R"([[-1, "bob", "honey"]])"_json);
}

TEST_F(Rankings, AClusterCountsEdgesBothWaysAndIsInByteOrder) {
  const json reply = ask("cluster", R"("source": "jam", "types": ["bought"], "max_size": 3)");
  EXPECT_EQ(reply.at("nodes"), R"(["cat", "cups", "jam"])"_json);
  EXPECT_EQ(reply.at("cut"), 1);
  EXPECT_EQ(reply.at("volume"), 5);
  EXPECT_EQ(reply.at("conductance"), 0.2);
}

TEST_F(Rankings, ALongVectorInPiecesIsTheSameText) {
  std::vector<Edit> edits;
  edits.reserve(4096);
  for (int leaf = 0; leaf < 4096 - 7; ++leaf) {
    edits.push_back({Edit::Action::kAddNode, "\"" + std::to_string(leaf)});
  }
  store_.write(edits);
  const std::string request = R"({"op": "vector", "source": "ann", "zeros": true})";
  const std::string whole = protocol::handle(store_, request).json;
  EXPECT_EQ(json::parse(whole).at("values").size(), 4096U);
  std::string joined;
  const protocol::Reply reply = protocol::handle(store_, request, {.takes_pieces = true});
  for (const auto& piece : reply.pieces) {
    EXPECT_LT(piece().size(), whole.size() / 2);
    joined += piece();
  }
  EXPECT_TRUE(json::accept(joined));
  EXPECT_EQ(joined.substr(0, joined.find("stats")), whole.substr(0, whole.find("stats")));
}

}  // namespace
}  // namespace biwalk::tests
