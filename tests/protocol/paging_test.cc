// Rankings in pages, jobs that take every page, and what each ranking leaves out.
#include <nlohmann/json.hpp>
#include <random>

#include "plugin/protocol/ranking_job.h"
#include "tests/protocol/shop.h"

namespace biwalk::tests {
namespace {

using nlohmann::json;
using protocol::StoreRankingJob;

class Paging : public Shop {
 protected:
  json top(const json& fields) {
    return json::parse(protocol::handle(store_, fields.dump(), {.op = "top"}).json);
  }

  std::set<std::string> one_step(json fields) {
    fields.update({{"measure", "transition"}, {"steps", 1}});
    std::set<std::string> pairs;
    const json reply = top(fields);
    for (const json& row : reply.at("results")) {
      pairs.insert(row["source"].get<std::string>() + '>' + row["target"].get<std::string>());
    }
    return pairs;
  }

  std::string refusal(const json& fields) { return top(fields).at("error").at("message"); }

  // In byte order.
  std::vector<std::string> add_users(unsigned count) {
    std::mt19937 random(count);
    std::vector<Edit> edits;
    std::set<std::string> users;
    for (unsigned edge = 0; edge < 5 * count; ++edge) {
      const std::string& user = *users.insert("user:" + std::to_string(edge % count)).first;
      edits.push_back({Edit::Action::kAdd, user, "item:" + std::to_string(random() % 200)});
    }
    store_.write(edits);
    return {users.begin(), users.end()};
  }
};

TEST_F(Paging, PagesOfAnySizeAddUpToTheBatchWithItsSeededValues) {
  const std::vector<std::string> users = add_users(50);
  const json fields = {
      {"k", 3}, {"direction", "both"}, {"method", "walks"}, {"epsilon", 0.5}, {"delta", 0.01}};
  json batch = fields;
  batch["sources"] = users;
  const json whole = top(batch);
  ASSERT_GT(whole.at("stats").at("walks"), 1000);
  EXPECT_FALSE(whole.contains("next"));
  json each = fields;
  each["each_source"] = "user:";
  for (json request : {batch, each}) {
    for (const size_t limit : {1U, 7U, 25U, 50U, 51U}) {
      request.update({{"limit", limit}, {"after", nullptr}});
      json results = json::array();
      size_t pages = 0;
      do {
        const json page = top(request);
        results.insert(results.end(), page.at("results").begin(), page["results"].end());
        request["after"] = page.at("next");
        ++pages;
      } while (!request["after"].is_null());
      EXPECT_EQ(pages, (users.size() + limit - 1) / limit);
      EXPECT_EQ(results, whole["results"]);
    }
  }
}

TEST_F(Paging, APageNamesItsAnchorsEvenIfTheyHaveNoResults) {
  const json page = top({{"each_target", "c"}, {"exclude", "self"}, {"types", {"bought"}}});
  EXPECT_EQ(page.at("anchors"), json({"cat", "cups"}));
  EXPECT_EQ(page.at("results").size(), 2U);
  EXPECT_EQ(page["results"][0].at("target"), "cups");
  EXPECT_EQ(top({{"each_source", ""}}).at("anchors").size(), 7U);
  EXPECT_TRUE(top({{"each_source", "nobody"}}).at("next").is_null());
}

TEST_F(Paging, EachRankingHasItsOwnExclusions) {
  using Pairs = std::set<std::string>;
  const json lists = json::parse(R"([["bob", "tea", "?"], [], ["honey"]])");
  EXPECT_EQ(
      one_step(
          {{"sources", {"ann", "nobody", "bob"}}, {"without_each", lists}, {"unknown", "ignore"}}),
      (Pairs{"ann>cups", "bob>tea"}));
  // Walks along purchases come back to bob, whom ann only knows, and to ann herself.
  const json twice = {{"measure", "transition"},
                      {"steps", 2},
                      {"path", {"bought", "^bought"}},
                      {"exclude", "linked"}};
  for (const auto& [source, count] : {std::pair{"ann", 1U}, {"bob", 0U}, {"cat", 1U}}) {
    json request = twice;
    request["source"] = source;
    EXPECT_EQ(top(request).at("results").size(), count) << source;
    const auto vector = protocol::handle(store_, request.dump(), {.op = "vector"});
    EXPECT_EQ(json::parse(vector.json).at("nodes").size(), count) << source;
  }
}

TEST_F(Paging, MistakesAreNamed) {
  const json cursor = top({{"each_source", ""}, {"limit", 5}}).at("next");
  const json past_two = top({{"sources", {"ann", "bob", "cat"}}, {"limit", 2}}).at("next");
  const std::pair<json, std::string> mistakes[] = {
      {{{"each_source", ""}, {"source", "ann"}}, "not both"},
      {{{"each_source", ""}, {"each_target", ""}}, "not both"},
      {{{"source", "ann"}, {"limit", 5}}, "use 'k'"},
      {{{"each_source", ""}, {"after", "n61"}}, "not a cursor"},
      {{{"each_source", ""}, {"after", past_two}}, "not a cursor"},
      {{{"sources", {"ann"}}, {"after", cursor}}, "not a cursor"},
      {{{"sources", {"ann"}}, {"after", past_two}}, "beyond the last"},
      {{{"sources", {"ann", "bob"}}, {"without_each", json::parse("[[]]")}}, "one list for each"},
      {{{"each_source", ""}, {"without_each", json::parse("[[]]")}}, "one list for each"},
      {{{"each_source", ""}, {"measure", "hit"}, {"steps", 2}}, "cannot rank targets"}};
  for (const auto& [request, cause] : mistakes) {
    EXPECT_NE(refusal(request).find(cause), std::string::npos) << refusal(request);
  }
}

TEST_F(Paging, AJobKeepsToOneVersionAndItsPagesGrow) {
  const std::vector<std::string> users = add_users(1500);
  StoreRankingJob job(store_.snapshot(), {.k = 1, .each_source = "user:"});
  EXPECT_EQ(job.size(), users.size());
  std::vector<std::string> ranked;
  size_t pages = 0;
  for (; const auto page = job.next_page({}); ++pages) {
    for (const Result& result : page->results) ranked.push_back(result.source.value_or(""));
    EXPECT_EQ(job.done(), ranked.size());
    store_.write(std::vector<Edit>{{Edit::Action::kRemoveNode, users[users.size() - 1 - pages]}});
  }
  EXPECT_EQ(ranked, users);
  EXPECT_EQ(pages, 3U);
}

TEST_F(Paging, AJobFindsAMisspeltNameBeforeItsFirstPage) {
  TopRequest request;
  for (const std::string& user : add_users(100)) request.sources.emplace_back(user);
  request.sources.emplace_back("nobody");
  EXPECT_THROW(StoreRankingJob(store_.snapshot(), request), Error);
}

TEST_F(Paging, ALimitOnWorkIsForTheWholeJob) {
  add_users(400);
  constexpr uint64_t kWork = 200'000;
  StoreRankingJob job(store_.snapshot(), {.edges = {.direction = Direction::kBoth},
                                          .accuracy = {.epsilon = 0.001, .max_work = kWork},
                                          .each_source = "user:",
                                          .limit = 40});
  uint64_t work = 0;
  while (const auto page = job.next_page({})) {
    EXPECT_FALSE(page->report.converged);
    EXPECT_GT(page->report.work, kWork / 40);
    work += page->report.work;
  }
  EXPECT_LT(work, kWork * 5 / 4);
}

}  // namespace
}  // namespace biwalk::tests
