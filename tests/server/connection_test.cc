// HTTP on the wire, and its limits.
#include <sys/resource.h>

#include <algorithm>
#include <ctime>
#include <list>
#include <sstream>

#include "tests/server/served_store.h"

namespace biwalk::tests {
namespace {

constexpr const char* kChunked = "Transfer-Encoding: chunked\r\n";

std::string head(const std::string& path, const std::string& headers) {
  return HttpClient::request("POST", path, "", headers);
}

std::string length(size_t bytes) {
  return "Content-Length: " + std::to_string(bytes) + "\r\n";
}

std::string chunk(const std::string& data, const std::string& extension = "") {
  std::ostringstream text;
  text << std::hex << data.size() << extension << "\r\n" << data << "\r\n";
  return text.str();
}

std::string repeat(const std::string& text, int times) {
  std::string all;
  for (int i = 0; i < times; ++i) all += text;
  return all;
}

class Wire : public ServedStore {
 protected:
  // Nothing here may be refused merely for being slow or idle, unless the test says so.
  Wire() { options_.client_timeout_ms = options_.idle_timeout_ms = 600000; }

  testing::AssertionResult refuses(const std::string& bytes, int status, const char* code) const {
    HttpClient client(port_);
    auto result = is_error(client.exchange(bytes), status, code);
    if (result && !client.at_end()) return testing::AssertionFailure() << "it was left open";
    return result;
  }
};

TEST_F(Wire, PipelinedRequestsAreAnsweredInOrder) {
  start();
  HttpClient client(port_);
  const std::string score = HttpClient::request("POST", "/v1/score", kQuickScore);
  client.send(score + HttpClient::request("POST", "/v1/update", add_edge("a", "b")) + "\r\n" +
              HttpClient::request("HEAD", "/", "") + repeat(score, 600));
  EXPECT_NEAR(field(client.receive(), "value"), 0.25, 1e-9);
  EXPECT_EQ(client.receive().status, 200);
  EXPECT_EQ(client.receive(/*with_body=*/false).headers.at("content-length"),
            std::to_string(get("/").body.size()));
  for (int i = 0; i < 600; ++i) ASSERT_NEAR(field(client.receive(), "value"), 0.4, 1e-9) << i;
}

TEST_F(Wire, ARequestMayArriveAByteAtATime) {
  start();
  HttpClient client(port_);
  const std::string body = kQuickScore;
  for (const std::string& request : {
           HttpClient::request("POST", "/v1/score", body),
           head("/v1/score", kChunked) + chunk(body.substr(0, 9), ";a=b") + chunk(body.substr(9)) +
               "0\r\nNote: trailer\r\n\r\n",
           head("/v1/info", kChunked) + "0\r\n\r\n",
       }) {
    for (const char byte : request) {
      ASSERT_FALSE(client.has_input(1)) << request;
      client.send({&byte, 1});
    }
    EXPECT_EQ(client.receive().status, 200) << request;
  }
}

TEST_F(Wire, TheConnectionEndsWhenTheClientAsks) {
  start();
  for (const std::string& request :
       {std::string("GET /v1/info HTTP/1.0\r\n\r\n"), head("/v1/info", "Connection: close\r\n")}) {
    HttpClient client(port_);
    EXPECT_EQ(client.exchange(request).status, 200);
    EXPECT_TRUE(client.at_end());
  }
}

TEST_F(Wire, ContinueIsSentOnlyIfTheBodyIsWanted) {
  options_.max_body_bytes = 1000;
  start();
  const std::string expect = "Expect: 100-continue\r\n";
  HttpClient client(port_);
  const std::string body = kQuickScore;
  EXPECT_EQ(client.exchange(head("/v1/score", expect + length(body.size()))).status, 100);
  EXPECT_NEAR(field(client.exchange(body), "value"), 0.25, 1e-9);
  EXPECT_TRUE(refuses(head("/v1/score", expect + length(1001)), 413, "too_large"));
  EXPECT_TRUE(refuses(head("/nowhere", expect + length(10)), 404, "not_found"));
}

TEST_F(Wire, MalformedRequestsAreRefused) {
  start();
  for (const std::string& bytes : {
           std::string("\x16\x03\x01 the start of TLS"),
           std::string("GET / HTTP/2.0\r\n\r\n"),
           std::string("GET / HTTP/1.1\r\n\r\n"),
           head("/v1/info", "Host: localhost\r\nHost: other.test\r\n"),
           head("/v1/info", "Content-Length: -1\r\n"),
           head("/v1/info", length(2) + length(3)),
           head("/v1/info", length(2) + kChunked),
           head("/v1/info", "Transfer-Encoding: gzip\r\n"),
           head("/v1/info", "Transfer-Encoding: chunked, gzip\r\n"),
           head("/v1/info", std::string("Transfer-Encoding: gzip\r\n") + kChunked),
           head("/v1/info", "Transfer-Encoding: chunked;q=1\r\n"),
           head("/v1/info", "Transfer-Encoding:\r\n"),
           head("/v1/info", kChunked + length(2)),
           head("/v1/info", kChunked) + "zz\r\n",
           head("/v1/info", kChunked) + "10000000000000002\r\n{}\r\n0\r\n\r\n",
           head("/v1/info", "Content-Length: 18446744073709551618\r\n") + "{}",
           head("/v1/info", "Content-Length:\r\n"),
           head("/v1/info", "Content-Length : 0\r\n"),
           head("/v1/info", "Note: a\rb\r\n"),
           head("/v1/info", std::string("Note: a") + '\0' + "b\r\n"),
           head("/v1/info", "Host:\r\n"),
           head("/v1/info", "Host: local host\r\n"),
           head("/v1/info", "Host: ann@localhost\r\n"),
           head("/v1/info", "Host: localhost/v1\r\n"),
           head("/v1/info", "Host: localhost:80.other.test\r\n"),
           head("/v1/info", "Host: [::1\r\n"),
           head("/v1/info", "Host: [::1]80\r\n"),
           head("http:///v1/info", ""),
           head("http://localhost@other.test/v1/info", ""),
           std::string("GET http://localhost/ HTTP/1.1\r\n\r\n"),
           std::string("GET / HTTP/1.1\r\n Host: localhost\r\n\r\n"),
           "POST /v1/info HTTP/1.0\r\nConnection: keep-alive\r\n" + std::string(kChunked) + "\r\n" +
               chunk("{}") + "0\r\n\r\n",
       }) {
    EXPECT_TRUE(refuses(bytes, 400, "bad_request")) << bytes;
  }
}

TEST_F(Wire, TheBodyOfARefusedRequestIsNeverTakenForARequest) {
  start();
  const std::string inner = HttpClient::request("POST", "/v1/update", add_edge("a", "new"));
  EXPECT_TRUE(refuses(HttpClient::request("POST", "/v1/update", inner, "Origin: null\r\n"), 403,
                      "forbidden"));
  EXPECT_EQ(field(get("/v1/info"), "nodes"), 53);
}

// None of the refused requests is ever finished, so the refusal cannot have waited for its end.
TEST_F(Wire, ABodyOverTheLimitIsRefusedBeforeItArrives) {
  options_.max_body_bytes = 1000;
  start();
  const std::string largest = "{}" + std::string(998, ' ');
  const std::string chunked = head("/v1/info", kChunked);
  EXPECT_EQ(post("/v1/info", largest).status, 200);
  EXPECT_EQ(HttpClient(port_).exchange(chunked + chunk(largest) + "0\r\n\r\n").status, 200);
  EXPECT_TRUE(refuses(head("/v1/info", length(1001)), 413, "too_large"));
  EXPECT_TRUE(refuses(chunked + "3e9\r\n", 413, "too_large"));
  EXPECT_TRUE(refuses(chunked + repeat(chunk(" "), 1001), 413, "too_large"));
}

TEST_F(Wire, AClientThatSendsAllBeforeReadingStillGetsTheRefusal) {
  options_.max_body_bytes = 1000;
  start();
  EXPECT_TRUE(is_error(post("/v1/info", std::string(size_t{16} << 20, ' ')), 413, "too_large"));
}

TEST_F(Wire, HeadersChunkExtensionsAndTrailersAreLimited) {
  start();
  const std::string line = "X-Filler: " + std::string(88, 'x') + "\r\n";
  const std::string chunked = head("/v1/info", kChunked);
  EXPECT_EQ(get("/health", repeat(line, 160)).status, 200);
  for (const std::string& bytes : {
           "GET / HTTP/1.1\r\nX-Filler: " + std::string(17000, 'x'),
           "GET / HTTP/1.1\r\n" + repeat(line, 170),
           chunked + "1;" + std::string(17000, 'x'),
           chunked + repeat(chunk(" ", ";" + std::string(100, 'x')), 170),
           chunked + chunk("{}") + "0\r\n" + repeat(line, 170),
       }) {
    EXPECT_TRUE(refuses(bytes, 431, "too_large")) << bytes.substr(0, 100);
  }
}

TEST_F(Wire, ALongTargetIsToldFromLongHeaders) {
  start();
  EXPECT_EQ(get("/?" + std::string(16000, 'x')).status, 200);
  EXPECT_TRUE(refuses("GET /" + std::string(17000, 'x'), 414, "too_large"));
  EXPECT_TRUE(refuses(head("/" + std::string(17000, 'x'), ""), 414, "too_large"));
}

TEST_F(Wire, EvenARefusalOfHeadHasNoBody) {
  start();
  for (const std::string& bytes :
       {"HEAD /" + std::string(17000, 'x'), std::string("HEAD / HTTP/2.0\r\n\r\n")}) {
    HttpClient client(port_);
    client.send(bytes);
    EXPECT_GE(client.receive(/*with_body=*/false).status, 400);
    EXPECT_TRUE(client.at_end());
  }
}

TEST_F(Wire, EveryReplyHasTheDate) {
  start();
  const time_t before = time(nullptr);
  for (const HttpReply& reply : {get("/health"), post("/v1/score", kQuickScore), get("/nowhere"),
                                 HttpClient(port_).exchange("?\r\n\r\n")}) {
    std::vector<std::string> dates;
    for (time_t second = before; second <= time(nullptr); ++second) {
      tm utc{};
      char text[64];
      strftime(text, sizeof text, "%a, %d %b %Y %H:%M:%S GMT", gmtime_r(&second, &utc));
      dates.emplace_back(text);
    }
    EXPECT_EQ(std::ranges::count(dates, reply.headers.at("date")), 1) << reply.headers.at("date");
  }
}

TEST_F(Wire, ATargetMayBeAWholeUrl) {
  start();
  EXPECT_EQ(get("http://127.0.0.1:7411/health").body, get("/health").body);
  EXPECT_EQ(get("HTTP://[::1]").body, get("/").body);
  EXPECT_EQ(get("http://localhost?from=http://other.test/health").body, get("/").body);
  EXPECT_EQ(get("/?from=http://other.test/health").body, get("/").body);
  EXPECT_EQ(post("http://localhost/v1/info", "{}", "Origin: http://localhost\r\n").status, 200);
  EXPECT_TRUE(is_error(post("http://localhost/v1/nodes?limit=1", "{}"), 400, "bad_request"));
  EXPECT_TRUE(refuses(head("https://localhost/v1/info", ""), 421, "bad_request"));
}

TEST_F(Wire, ListsInHeadersMayHaveEmptyAndOtherEntries) {
  start();
  HttpClient client(port_);
  const std::string headers =
      "Transfer-Encoding: , Chunked ,\r\nContent-Encoding: ,identity\r\n"
      "Expect: other, 100-Continue\r\nExpect: more\r\n";
  EXPECT_EQ(client.exchange(head("/v1/score", headers)).status, 100);
  EXPECT_NEAR(field(client.exchange(chunk(kQuickScore) + "0\r\n\r\n"), "value"), 0.25, 1e-9);
}

TEST_F(Wire, ARequestWhoseConditionFailsIsNotCarriedOut) {
  start();
  for (const char* condition : {"If-Match: \"1\"\r\n", "If-Match: *\r\n"}) {
    EXPECT_TRUE(is_error(post("/v1/update", add_edge("a", "new"), condition), 412, "conflict"));
  }
  EXPECT_EQ(field(get("/v1/info", "If-Match: *\r\nIf-None-Match: \"1\"\r\n"), "nodes"), 53);
  EXPECT_TRUE(is_error(get("/v1/info", "If-Match: \"1\"\r\n"), 412, "conflict"));
  EXPECT_TRUE(is_error(post("/v1/info", "{}", "If-None-Match: *\r\n"), 412, "conflict"));
  EXPECT_TRUE(is_error(get("/nowhere", "If-Match: *\r\n"), 404, "not_found"));

  HttpClient client(port_);
  client.send(HttpClient::request("GET", "/health", "", "If-None-Match: *\r\n"));
  const HttpReply unchanged = client.receive(/*with_body=*/false);
  EXPECT_EQ(unchanged.status, 304);
  EXPECT_FALSE(unchanged.headers.contains("content-length"));
  EXPECT_EQ(client.get("/health").status, 200);
}

TEST_F(Wire, NestingIsLimitedInAChunkedBodyToo) {
  start();
  const std::string deep = R"({"source":)" + std::string(100000, '[');
  EXPECT_TRUE(is_error(post("/v1/score", deep), 413, "too_large"));
  EXPECT_TRUE(
      is_error(HttpClient(port_).exchange(head("/v1/score", kChunked) + chunk(deep) + "0\r\n\r\n"),
               413, "too_large"));
}

TEST_F(Wire, OnlyAFewLargeBodiesAreHeldAndSmallRequestsGoOn) {
  constexpr size_t kLimit = size_t{1} << 20;
  options_.max_body_bytes = kLimit;
  start();
  const std::string largest = "{}" + std::string(kLimit - 2, ' ');
  std::list<HttpClient> uploads;
  for (int i = 0; i < 4; ++i) {
    uploads.emplace_back(port_).send(head("/v1/info", length(kLimit)) +
                                     largest.substr(0, kLimit - 1));
  }
  // Whichever upload passes the allowance is refused, and that need not be the last to begin.
  uploads.emplace_back(port_).send(head("/v1/info", length(kLimit)) +
                                   largest.substr(0, kLimit - 1));
  ASSERT_TRUE(eventually(
      [&] { return metric(R"(biwalk_http_requests_total{route="/v1/info",status="503"})") == 1; }));
  EXPECT_EQ(post("/v1/score", kQuickScore).status, 200);
  uploads.clear();
  EXPECT_TRUE(eventually([&] { return post("/v1/info", largest).status == 200; }));
}

TEST_F(Wire, ATrickleEarnsNoTime) {
  options_.client_timeout_ms = 100;
  start();
  const std::pair<std::string, std::string> trickles[] = {
      {"GET / HTTP/1.1\r\nX-Filler: ", "x"},
      {head("/v1/info", length(100000)), " "},
      {head("/v1/info", kChunked), chunk(" ")},
  };
  for (const auto& [opening, drop] : trickles) {
    HttpClient client(port_);
    client.send(opening);
    ASSERT_TRUE(
        eventually([&client, &drop = drop] { return client.has_input(10) || !client.send(drop); }));
    EXPECT_TRUE(is_error(client.receive(), 408, "request_timeout")) << opening;
  }
}

TEST_F(Wire, ASteadyUploadMayOutlastTheTimeout) {
  options_.client_timeout_ms = 1000;
  start();
  HttpClient client(port_);
  client.send(head("/v1/info", kChunked) + chunk("{}"));
  for (int i = 0; i < 30 && !client.has_input(50); ++i) client.send(chunk(std::string(20000, ' ')));
  EXPECT_EQ(client.exchange("0\r\n\r\n").status, 200);
}

TEST_F(Wire, AClientThatNeverReadsIsDropped) {
  options_.client_timeout_ms = 200;
  start();
  HttpClient client(port_);
  client.send(repeat(HttpClient::request("GET", "/openapi.json", ""), 1000));
  ASSERT_TRUE(client.has_input(30000));
  EXPECT_TRUE(eventually([&] { return metric("biwalk_http_connections") == 1; }));
}

TEST_F(Wire, AnIdleConnectionIsClosedButAWorkingOneIsNot) {
  options_.idle_timeout_ms = options_.client_timeout_ms = 300;
  start();
  HttpClient client(port_);
  EXPECT_EQ(client.post("/v1/score", endless_score(600)).status, 200);
  EXPECT_TRUE(client.at_end());
}

TEST_F(Wire, AThousandIdleConnectionsStarveNoOne) {
  options_.threads = 1;
  start();
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  if (files.rlim_cur < 2500) GTEST_SKIP() << "this process may not open enough sockets";
  std::list<HttpClient> idle;
  for (int i = 0; i < 1000; ++i) idle.emplace_back(port_).send(i % 2 == 0 ? "" : "POST /v1/sc");
  EXPECT_NEAR(field(post("/v1/score", kQuickScore), "value"), 0.25, 1e-9);
  EXPECT_GT(metric("biwalk_http_connections"), 1000);
  EXPECT_EQ(idle.front().get("/health").status, 200);
}

TEST_F(Wire, AtTheLimitANewConnectionReplacesTheLongestIdle) {
  options_.max_connections = 3;
  start();
  const auto working = begin("/v1/score", endless_score());
  HttpClient older(port_);
  ASSERT_TRUE(eventually([&] {
    return contains(older.get("/metrics").body, R"(biwalk_pool_running{pool="queries"} 1)");
  }));
  HttpClient newer(port_);
  EXPECT_EQ(newer.get("/health").status, 200);
  EXPECT_EQ(get("/health").status, 200);
  EXPECT_TRUE(older.at_end());
  EXPECT_EQ(newer.get("/health").status, 200);
  EXPECT_FALSE(working->has_input(0));
}

}  // namespace
}  // namespace biwalk::tests
