// Routes, statuses, guards and metrics.
#include <filesystem>
#include <sstream>

#include "tests/server/served_store.h"

namespace biwalk::tests {
namespace {

class Routes : public ServedStore {};

TEST_F(Routes, AnUpdateShowsInTheNextQueryOnOneConnection) {
  start();
  HttpClient client(port_);
  const HttpReply before = client.post("/v1/score", kQuickScore);
  EXPECT_EQ(before.status, 200);
  EXPECT_NEAR(field(before, "value"), 0.25, 1e-9);
  const HttpReply update = client.post("/v1/update", add_edge("a", "b"));
  EXPECT_EQ(field(update, "version"), field(before, "version") + 1);
  EXPECT_NEAR(field(client.post("/v1/score", kQuickScore), "value"), 0.4, 1e-9);
  EXPECT_EQ(field(client.get("/v1/info"), "version"), field(update, "version"));
  EXPECT_EQ(field(client.post("/v1/info", ""), "nodes"), 53);
}

TEST_F(Routes, EachErrorIsJsonWithItsStatus) {
  start();
  EXPECT_TRUE(is_error(post("/v1/score", "{"), 400, "bad_request"));
  EXPECT_TRUE(is_error(post("/v1/score", R"({"source":"a","target":"z"})"), 404, "unknown_node"));
  EXPECT_TRUE(is_error(post("/v1/update", R"({"edits":[],"if_version":99})"), 409, "conflict"));
  EXPECT_TRUE(
      is_error(post("/v1/update", add_edge("a", std::string(5000, 'x'))), 413, "too_large"));
  EXPECT_TRUE(is_error(post("/v1/nodes?limit=1", "{}"), 400, "bad_request"));
  EXPECT_TRUE(is_error(post("/v1/rank", "{}"), 404, "not_found"));
  EXPECT_TRUE(is_error(post("/v1/info", "{}", "Content-Encoding: gzip\r\n"), 415, "bad_request"));
  EXPECT_TRUE(is_error(post("/health", "{}"), 405, "method_not_allowed"));
  const HttpReply wrong_method = get("/v1/update");
  EXPECT_TRUE(is_error(wrong_method, 405, "method_not_allowed"));
  EXPECT_EQ(wrong_method.headers.at("allow"), "POST");
  EXPECT_TRUE(contains(get("/\"\\\xff").body, "'/\\\"\\\\\uFFFD'"));
}

TEST_F(Routes, TheBodyCannotNameAnotherOpThanThePath) {
  start();
  const std::string update = R"({"op":"update","edits":[{"do":"add_node","node":"new"}]})";
  EXPECT_TRUE(is_error(post("/v1/info", update), 400, "bad_request"));
  EXPECT_EQ(field(get("/v1/info"), "nodes"), 53);
  EXPECT_EQ(field(post("/v1/update", update), "nodes"), 54);
}

TEST_F(Routes, OnlyTheEmbeddedPageIsServed) {
  start();
  const HttpReply page = get("/?from=a-link");
  EXPECT_TRUE(contains(page.body, "<title>biwalk"));
  EXPECT_TRUE(page.headers.at("content-security-policy").starts_with("default-src 'none'"));
  EXPECT_TRUE(get("/explorer/main.js").headers.at("content-type").starts_with("text/javascript"));
  for (const std::string& path : {options_.store_path, std::string("/explorer/../schemas.json"),
                                  std::string("/schemas.json"), std::string("/explorer/")}) {
    EXPECT_TRUE(is_error(get(path), 404, "not_found")) << path;
  }
}

TEST_F(Routes, AServerWhoseFolderIsGoneOrReplacedIsNotReady) {
  start();
  const auto statuses = [&] { return std::pair(get("/ready").status, get("/v1/info").status); };
  EXPECT_EQ(statuses(), std::pair(200, 200));
  std::filesystem::rename(options_.store_path, folder_ / "moved");
  EXPECT_EQ(statuses(), std::pair(503, 500));
  storage::Store::create(options_.store_path, /*directed=*/true);
  EXPECT_EQ(statuses(), std::pair(503, 500));
}

TEST_F(Routes, MetricsCountWhatHappened) {
  start();
  HttpClient client(port_);
  for (int i = 0; i < 3; ++i) client.post("/v1/score", kQuickScore);
  client.post("/v1/score", "{");
  client.get("/no-such-path");
  EXPECT_EQ(metric(R"(biwalk_http_requests_total{route="/v1/score",status="200"})"), 3);
  EXPECT_EQ(metric(R"(biwalk_http_requests_total{route="/v1/score",status="400"})"), 1);
  EXPECT_EQ(metric(R"(biwalk_http_requests_total{route="other",status="404"})"), 1);
  const std::string latency = "biwalk_http_request_duration_seconds";
  EXPECT_EQ(metric(latency + R"(_bucket{route="/v1/score",le="60"})"), 4);
  EXPECT_EQ(metric(latency + R"(_bucket{route="/v1/score",le="+Inf"})"), 4);
  EXPECT_GT(metric(latency + R"(_sum{route="/v1/score"})"), 0);

  const HttpReply info = client.get("/v1/info");
  EXPECT_GT(field(info, "hits"), 0);
  EXPECT_GT(field(info, "misses"), 0);
  EXPECT_EQ(metric("biwalk_cache_hits_total"), field(info, "hits"));
  EXPECT_EQ(metric("biwalk_store_reads_total"), field(info, "misses"));
  client.post("/v1/update", add_edge("a", "b"));
  EXPECT_EQ(metric("biwalk_store_version"), field(info, "version") + 1);

  std::istringstream lines(get("/metrics").body);
  std::string family;
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("# TYPE ")) family = line.substr(7, line.rfind(' ') - 7);
    if (line.starts_with('#')) continue;
    EXPECT_TRUE(!family.empty() && line.starts_with(family)) << line;
    EXPECT_EQ(line.find_first_not_of("0123456789.", line.find(' ') + 1), std::string::npos) << line;
  }
}

class Guards : public ServedStore {
 protected:
  std::string refusal_to_start() {
    try {
      start();
    } catch (const Error& error) {
      return error.what();
    }
    return "it started";
  }
};

TEST_F(Guards, AnotherSiteCanNeitherReadNorWrite) {
  start();
  for (const std::string headers : {
           "Origin: http://other.test\r\n",
           "Origin: null\r\n",
           "Origin: http://127.0.0.1:8000\r\n",
           "Origin: http://127.0.0.1.other.test\r\n",
           "Host: other.test:7411\r\nOrigin: http://other.test:7411\r\n",
           "Host: localhost.other.test\r\n",
           "Host: 127.0.0.1.other.test\r\n",
           "Sec-Fetch-Site: cross-site\r\nSec-Fetch-Mode: no-cors\r\n",
           "Sec-Fetch-Site: same-site\r\nSec-Fetch-Mode: no-cors\r\n",
       }) {
    const HttpReply read = get("/v1/info", headers);
    EXPECT_TRUE(is_error(read, 403, "forbidden")) << headers;
    EXPECT_FALSE(read.headers.contains("access-control-allow-origin"));
    EXPECT_TRUE(is_error(post("/v1/update", add_edge("a", "new"), headers), 403, "forbidden"));
  }
  EXPECT_EQ(field(get("/v1/info"), "nodes"), 53);
}

TEST_F(Guards, AWholeUrlAsTheTargetDoesNotGetRoundThem) {
  start();
  for (const auto& [host, headers] : {
           std::pair{"other.test", "Host: localhost\r\n"},
           {"localhost", "Host: other.test\r\n"},
           {"localhost:1", "Host: localhost:2\r\nOrigin: http://localhost:2\r\n"},
       }) {
    const std::string url = std::string("http://") + host + "/v1/update";
    EXPECT_TRUE(is_error(post(url, add_edge("a", "new"), headers), 403, "forbidden")) << headers;
  }
  EXPECT_TRUE(is_error(HttpClient(port_).exchange("GET http://other.test/ HTTP/1.0\r\n\r\n"), 403,
                       "forbidden"));
  EXPECT_EQ(field(get("/v1/info"), "nodes"), 53);

  set_token("s3cret-token");
  start();
  EXPECT_TRUE(is_error(get("http://localhost/v1/info"), 401, "unauthorized"));
}

TEST_F(Guards, ThePageItselfAndLinksToItPass) {
  start();
  for (const std::string host : {"localhost:9000", "LOCALHOST", "127.0.0.1:7411", "[::1]:7411"}) {
    const std::string headers =
        std::string("Host: ").append(host).append("\r\nOrigin: http://").append(host) + "\r\n";
    EXPECT_EQ(post("/v1/score", kQuickScore, headers).status, 200) << host;
  }
  EXPECT_EQ(get("/", "Sec-Fetch-Site: cross-site\r\nSec-Fetch-Mode: navigate\r\n").status, 200);
}

TEST_F(Guards, ATokenProtectsEverythingThatShowsData) {
  set_token("s3cret-token\r\n");
  start();
  for (const std::string given : {"", "Bearer", "Bearer s3cret", "Bearer s3cret-tokens3cret-token",
                                  "Bearer S3CRET-TOKEN", "Basic s3cret-token", "s3cret-token"}) {
    const std::string header = given.empty() ? "" : "Authorization: " + given + "\r\n";
    EXPECT_TRUE(is_error(get("/v1/info", header), 401, "unauthorized")) << given;
    EXPECT_TRUE(is_error(get("/metrics", header), 401, "unauthorized")) << given;
    EXPECT_TRUE(is_error(post("/v1/update", add_edge("a", "new"), header), 401, "unauthorized"));
  }
  EXPECT_EQ(get("/v1/info").headers.at("www-authenticate"), "Bearer");
  for (const char* path : {"/", "/health", "/openapi.json"}) EXPECT_EQ(get(path).status, 200);

  const std::string token = "Authorization: bearer s3cret-token\r\n";
  EXPECT_EQ(field(get("/v1/info", "Host: graph.test\r\n" + token), "nodes"), 53);
  EXPECT_EQ(get("/v1/info", token + "Origin: http://other.test\r\n").status, 403);

  HttpClient client(port_);
  EXPECT_EQ(client.get("/v1/info", token).status, 200);
  EXPECT_EQ(client.get("/v1/info").status, 401);
}

TEST_F(Guards, TheTokenComesFromTheEnvironmentUnlessAFileIsNamed) {
  setenv(server::kTokenVariable, "from-environment", 1);
  start();
  EXPECT_EQ(get("/v1/info").status, 401);
  EXPECT_EQ(get("/v1/info", "Authorization: Bearer from-environment\r\n").status, 200);
  set_token("from-file");
  start();
  EXPECT_EQ(get("/v1/info", "Authorization: Bearer from-environment\r\n").status, 401);
  EXPECT_EQ(get("/v1/info", "Authorization: Bearer from-file\r\n").status, 200);
}

TEST_F(Guards, OnlyLoopbackGoesWithoutAToken) {
  EXPECT_EQ(server::Options().listen, "127.0.0.1:7411");
  for (const char* address : {"0.0.0.0:0", "[::]:0"}) {
    options_.listen = address;
    EXPECT_TRUE(contains(refusal_to_start(), "needs a bearer token")) << address;
  }
  options_.listen = "0.0.0.0:0";
  set_token("s3cret-token");
  start();
  EXPECT_EQ(get("/v1/info", "Authorization: Bearer s3cret-token\r\n").status, 200);
}

TEST_F(Guards, ABadSettingIsNamed) {
  const server::Options good = options_;
  for (const char* address :
       {"7411", ":7411", "localhost", "localhost:65536", "::1:0", "a.test:0"}) {
    options_.listen = address;
    EXPECT_TRUE(contains(refusal_to_start(), "give an IP address and a port")) << address;
  }
  options_ = good;
  for (const char* text : {"", " \n", "two words", "two\nlines"}) {
    set_token(text);
    EXPECT_TRUE(contains(refusal_to_start(), "must hold a token")) << text;
  }
  options_.token_file = folder_ / "missing";
  EXPECT_TRUE(contains(refusal_to_start(), "No such file"));
  options_ = good;
  options_.max_body_bytes = size_t{65} << 20;
  EXPECT_TRUE(contains(refusal_to_start(), "--max-body-mb"));

  const server::Server first(good);
  options_ = good;
  options_.listen = "localhost:" + std::to_string(first.port());
  EXPECT_TRUE(contains(refusal_to_start(), "in use"));
}

TEST_F(Guards, AReadOnlyServerRefusesUpdatesAndSeesThoseOfOthers) {
  options_.open.read_only = true;
  start();
  EXPECT_TRUE(contains(get("/health").body, R"("read_only":true)"));
  EXPECT_TRUE(is_error(post("/v1/update", add_edge("a", "b")), 403, "read_only"));
  EXPECT_NEAR(field(post("/v1/score", kQuickScore), "value"), 0.25, 1e-9);
  storage::Store::open(options_.store_path)
      .write(std::vector<Edit>{{Edit::Action::kAdd, "a", "b"}});
  EXPECT_NEAR(field(post("/v1/score", kQuickScore), "value"), 0.4, 1e-9);
}

}  // namespace
}  // namespace biwalk::tests
