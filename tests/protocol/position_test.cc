// `position` and `wait_for`, on a follower's store that the test itself writes to.
#include "plugin/protocol/position.h"

#include <future>
#include <nlohmann/json.hpp>

#include "plugin/protocol/ranking_job.h"
#include "storage/follower_write.h"
#include "tests/protocol/shop.h"

namespace biwalk::tests {
namespace {

class Positions : public Shop {
 protected:
  Positions() { storage::set_origin(follower_, {"orders"}); }

  void commit_row(const std::string& target, uint64_t position) {
    storage::FollowerWrite write(follower_);
    write.add({Edit::Action::kAdd, "a", target});
    write.add({Edit::Action::kAdd, target, "a"});
    write.commit({"orders", position});
  }

  nlohmann::json ask(const std::string& fields) {
    return nlohmann::json::parse(protocol::handle(follower_, '{' + fields + '}').json);
  }

  storage::Store follower_ =
      storage::Store::create(folder_ / "follower", true, {.keep_writer_lock = true});
};

TEST_F(Positions, EveryOpThatReadsHasOneAndCanWaitForOne) {
  EXPECT_EQ(ask(R"("op": "info")")["error"]["code"], "busy");
  commit_row("b", 0x1'0000'00AB);
  for (const std::string op :
       {R"("op": "score", "target": "a")", R"("op": "top")", R"("op": "vector")",
        R"("op": "cluster", "source": "a")", R"("op": "explain", "source": "a", "target": "b")",
        R"("op": "conductance", "steps": 2)", R"("op": "neighbors", "node": "a")",
        R"("op": "nodes")", R"("op": "info")"}) {
    SCOPED_TRACE(op);
    EXPECT_EQ(ask(op)["position"], "1/AB");
    EXPECT_EQ(ask(op + R"(, "wait_for": "1/ab")")["position"], "1/AB");
    EXPECT_EQ(ask(op + R"(, "wait_for": "1/AC", "timeout_ms": 1)")["error"]["code"], "busy");
    EXPECT_EQ(protocol::handle(store_, '{' + op + R"(, "wait_for": "0/1"})").error,
              ErrorCode::kBadRequest);
  }
}

TEST_F(Positions, AJobThatIsBehindIsBusyAndNotShortOfANode) {
  commit_row("b", 5);
  TopRequest request = {.sources = {Nodes("a"), Nodes("later")}};
  request.wait_for = "0/6";
  try {
    protocol::StoreRankingJob(follower_.snapshot(), request).next_page({});
    ADD_FAILURE();
  } catch (const Error& error) {
    EXPECT_EQ(error.code(), ErrorCode::kBusy);
  }
}

TEST_F(Positions, ARequestWaitsForTheWrite) {
  commit_row("b", 5);
  auto reply = std::async([&] { return ask(R"("op": "nodes", "wait_for": "0/7")"); });
  commit_row("c", 6);
  commit_row("d", 8);
  EXPECT_EQ(reply.get()["nodes"], nlohmann::json({"a", "b", "c", "d"}));
}

TEST_F(Positions, OnlyPostgresSpellingIsTaken) {
  for (const char* text : {"", "7", "/7", "7/", "0/G", "0/-1", " 0/1", "0/1/2", "0/100000000"}) {
    EXPECT_EQ(protocol::parse_position(text), std::nullopt) << text;
  }
  EXPECT_EQ(protocol::parse_position("FFFFFFFF/FFFFFFFF"), UINT64_MAX);
  EXPECT_EQ(protocol::position_text(UINT64_MAX), "FFFFFFFF/FFFFFFFF");
}

}  // namespace
}  // namespace biwalk::tests
