// The pools, the ceilings, and stopping.
#include <atomic>
#include <system_error>

#include "tests/server/served_store.h"

namespace biwalk::tests {
namespace {

class ConcurrentLoad : public ServedStore {};

TEST_F(ConcurrentLoad, AFullQueueAnswersBusyAndAllButQueriesGoOn) {
  options_.threads = 1;
  options_.queue = 1;
  start();
  auto running = begin("/v1/score", endless_score());
  ASSERT_TRUE(queries_come_to(1, 0));
  const auto waiting = begin("/v1/score", kQuickScore);
  ASSERT_TRUE(queries_come_to(1, 1));

  HttpClient client(port_);
  const HttpReply refused = client.post("/v1/score", kQuickScore);
  EXPECT_TRUE(is_error(refused, 503, "busy"));
  EXPECT_EQ(refused.headers.at("retry-after"), "1");
  EXPECT_EQ(client.post("/v1/update", add_edge("a", "b")).status, 200);
  EXPECT_EQ(client.post("/v1/nodes", "{}").status, 200);
  EXPECT_EQ(client.get("/health").status, 200);

  running.reset();
  EXPECT_NEAR(field(waiting->receive(), "value"), 0.4, 1e-9);
}

TEST_F(ConcurrentLoad, OneClientNeverFillsAQueueOfNone) {
  options_.threads = 1;
  options_.queue = 0;
  start();
  HttpClient client(port_);
  for (int i = 0; i < 200; ++i) ASSERT_EQ(client.post("/v1/score", kQuickScore).status, 200);
}

TEST_F(ConcurrentLoad, AQueryStopsWhenItsClientGoesAway) {
  start();
  auto plain = begin("/v1/score", endless_score());
  auto pipelining = begin("/v1/score", endless_score());
  ASSERT_TRUE(queries_come_to(2, 0));
  pipelining->send(HttpClient::request("POST", "/v1/info", std::string(80000, ' ')));
  plain.reset();
  EXPECT_TRUE(queries_come_to(1, 0));
  pipelining.reset();
  EXPECT_TRUE(eventually([&] {
    return metric(R"(biwalk_http_requests_total{route="/v1/score",status="499"})") == 2;
  }));
}

TEST_F(ConcurrentLoad, AClientThatLeftGivesUpItsPlaceInTheQueue) {
  options_.threads = 1;
  options_.queue = 1;
  start();
  auto running = begin("/v1/score", endless_score());
  ASSERT_TRUE(queries_come_to(1, 0));
  auto impatient = begin("/v1/score", endless_score());
  ASSERT_TRUE(queries_come_to(1, 1));
  impatient.reset();
  ASSERT_TRUE(eventually([&] { return metric("biwalk_http_connections") == 2; }));

  const auto patient = begin("/v1/score", kQuickScore);
  EXPECT_TRUE(eventually([&] {
    return metric(R"(biwalk_http_requests_total{route="/v1/score",status="499"})") == 1;
  }));
  running.reset();
  EXPECT_EQ(patient->receive().status, 200);
}

TEST_F(ConcurrentLoad, AClientThatOnlyStopsSendingGetsItsWholeAnswer) {
  start();
  const auto client = begin("/v1/score", endless_score(300));
  client->finish_sending();
  const HttpReply reply = client->receive();
  EXPECT_EQ(reply.status, 200);
  EXPECT_GE(field(reply, "ms"), 250);
  EXPECT_TRUE(client->at_end());
}

TEST_F(ConcurrentLoad, AWholeUpdateIsAppliedWithoutItsClientAndAPartialOneIsNot) {
  start();
  const std::string partial = HttpClient::request("POST", "/v1/update", add_edge("x", "y") + " ");
  HttpClient(port_).send(partial.substr(0, partial.size() - 1));
  {
    HttpClient client(port_);
    client.get("/health");  // by its reply, the server knows whose connection this is
    client.send(HttpClient::request("POST", "/v1/update", add_edge("a", "new")));
  }
  EXPECT_TRUE(eventually([&] { return field(get("/v1/info"), "nodes") == 54; }));
  server_.reset();
  EXPECT_EQ(storage::Store::open(options_.store_path).snapshot().summary().nodes, 54U);
}

TEST_F(ConcurrentLoad, TheCeilingOnTimeIsAnError) {
  options_.max_timeout_ms = 50;
  start();
  const HttpReply reply = post("/v1/score", endless_score());
  EXPECT_TRUE(is_error(reply, 504, "timeout"));
}

TEST_F(ConcurrentLoad, TheCeilingOnMemoryReachesTheQuery) {
  const std::string request = R"({"source":0,"target":1,"method":"exact"})";
  start();
  EXPECT_TRUE(contains(post("/v1/score", request).body, R"("converged":true)"));
  options_.max_query_bytes = 16;
  start();
  const HttpReply reply = post("/v1/score", request);
  EXPECT_TRUE(is_error(reply, 413, "too_large")) << reply.body;
}

TEST_F(ConcurrentLoad, EachAnswerBesideAWriterIsRightForItsVersion) {
  start();
  const double first = field(get("/v1/info"), "version");
  std::atomic<double> acknowledged = first;
  std::atomic<bool> writing = true;
  std::vector<std::thread> readers(8);
  for (std::thread& reader : readers) {
    reader = std::thread([&] {
      HttpClient client(port_);
      do {
        const double must_see = acknowledged;
        const HttpReply reply = client.post("/v1/score", kQuickScore);
        const double writes = field(reply, "version") - first;
        ASSERT_GE(first + writes, must_see) << reply.body;
        ASSERT_NEAR(field(reply, "value"), (1 + writes) / (4 + writes), 1e-9);
      } while (writing);
    });
  }
  HttpClient writer(port_);
  for (int i = 0; i < 50; ++i) {
    acknowledged = field(writer.post("/v1/update", add_edge("a", "b")), "version");
  }
  writing = false;
  for (std::thread& reader : readers) reader.join();
  EXPECT_EQ(acknowledged, first + 50);
}

TEST_F(ConcurrentLoad, StoppingFinishesWhatHasBegunAndTakesNothingNew) {
  options_.threads = 1;
  start();
  const std::string update = HttpClient::request("POST", "/v1/update", add_edge("a", "new"));
  HttpClient idle(port_);
  HttpClient uploading(port_);
  uploading.send(update.substr(0, update.size() - 5));
  auto running = begin("/v1/score", endless_score());
  ASSERT_TRUE(queries_come_to(1, 0));
  const auto waiting = begin("/v1/score", kQuickScore);
  ASSERT_TRUE(queries_come_to(1, 1));

  std::thread stopping([&] { server_.reset(); });
  EXPECT_TRUE(idle.at_end());
  EXPECT_THROW(HttpClient{port_}, std::system_error);
  EXPECT_FALSE(running->has_input(0));
  running.reset();
  const HttpReply reply = waiting->receive();
  EXPECT_NEAR(field(reply, "value"), 0.25, 1e-9);
  EXPECT_EQ(reply.headers.at("connection"), "close");
  EXPECT_EQ(uploading.exchange(update.substr(update.size() - 5)).status, 200);
  stopping.join();
  EXPECT_TRUE(storage::Store::open(options_.store_path).snapshot().find_node("new"));
}

}  // namespace
}  // namespace biwalk::tests
