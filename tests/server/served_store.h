#pragma once

#include <chrono>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include <gtest/gtest.h>

#include "storage/store.h"
#include "tests/support/scratch_folder.h"
#include "tools/bench/http_client.h"
#include "tools/server/serve.h"

namespace biwalk::tests {

using bench::HttpClient;
using bench::HttpReply;

// In one step, a reaches b with chance 1/4.
inline constexpr const char* kQuickScore =
    R"({"source":"a","target":"b","measure":"transition","steps":1,"method":"exact"})";

// Plain Monte Carlo cannot reach this accuracy, so the query runs until something stops it.
inline std::string endless_score(int timeout_ms = 600000) {
  return R"({"source":0,"target":1,"method":"walks","epsilon":1e-6,"delta":1e-12,"timeout_ms":)" +
         std::to_string(timeout_ms) + "}";
}

inline std::string add_edge(const std::string& source, const std::string& target) {
  return R"({"edits":[{"do":"add","source":")" + source + R"(","target":")" + target + "\"}]}";
}

inline bool contains(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

// The first number with this name in a reply.
inline double field(const HttpReply& reply, const std::string& name) {
  const size_t at = reply.body.find('"' + name + "\":");
  return at == std::string::npos ? NAN : std::atof(reply.body.c_str() + at + name.size() + 3);
}

inline testing::AssertionResult is_error(const HttpReply& reply, int status,
                                         const std::string& code) {
  if (reply.status == status && reply.headers.at("content-type") == "application/json" &&
      reply.body.starts_with(R"({"error":{"code":")" + code + R"(","message":")")) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << reply.status << " " << reply.body;
}

// Waits for something that must happen soon. The limit only keeps a failure from hanging.
template <class Condition>
bool eventually(const Condition& holds) {
  const auto limit = std::chrono::steady_clock::now() + std::chrono::seconds(30);
  while (!holds()) {
    if (std::chrono::steady_clock::now() > limit) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return true;
}

// A store with a triangle of a, b and c and a random part on 0 to 49, and a server to start on it.
class ServedStore : public testing::Test {
 protected:
  ServedStore() {
    unsetenv(server::kTokenVariable);
    options_.store_path = folder_ / "store";
    options_.listen = "127.0.0.1:0";
    options_.threads = 2;
    options_.max_timeout_ms = 600000;

    constexpr auto kAdd = Edit::Action::kAdd;
    std::vector<Edit> edits = {
        {kAdd, "a", "b", 1}, {kAdd, "a", "c", 3}, {kAdd, "b", "c", 1}, {kAdd, "c", "a", 1, "back"}};
    std::mt19937 random(1);
    for (int node = 0; node < 50; ++node) {
      edits.push_back({kAdd, std::to_string(node), std::to_string((node + 1) % 50)});
      edits.push_back({kAdd, std::to_string(node), std::to_string(random() % 50)});
    }
    storage::Store::create(options_.store_path, /*directed=*/true).write(edits);
  }

  void start() { port_ = server_.emplace(options_).port(); }

  void set_token(const std::string& text) {
    options_.token_file = folder_ / "token";
    std::ofstream(options_.token_file) << text;
  }

  HttpReply get(const std::string& path, const std::string& headers = "") const {
    return HttpClient(port_).get(path, headers);
  }

  HttpReply post(const std::string& path, const std::string& body,
                 const std::string& headers = "") const {
    return HttpClient(port_).post(path, body, headers);
  }

  // Sends a request, and leaves its reply to be received.
  std::unique_ptr<HttpClient> begin(const std::string& path, const std::string& body) const {
    auto client = std::make_unique<HttpClient>(port_);
    client->send(HttpClient::request("POST", path, body));
    return client;
  }

  // 0 for a series that is not there yet.
  double metric(const std::string& series) const {
    const std::string text = get("/metrics").body;
    const size_t at = text.find("\n" + series + " ");
    return at == std::string::npos ? 0 : std::atof(text.c_str() + at + series.size() + 2);
  }

  bool queries_come_to(int running, int waiting) const {
    return eventually([&] {
      return metric(R"(biwalk_pool_running{pool="queries"})") == running &&
             metric(R"(biwalk_pool_waiting{pool="queries"})") == waiting;
    });
  }

  ScratchFolder folder_;
  server::Options options_;
  std::optional<server::Server> server_;
  uint16_t port_ = 0;
};

}  // namespace biwalk::tests
