// What HTTP adds to a query, and how the server holds up under many clients beside a writer.
// Exits with 1 if an answer is wrong or a status is neither 200 nor 503.
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <random>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "plugin/protocol/protocol.h"
#include "tools/bench/http_client.h"
#include "tools/bench/scratch_folder.h"
#include "tools/server/serve.h"

namespace biwalk::bench {
namespace {

using Clock = std::chrono::steady_clock;

struct Settings {
  unsigned seconds = 60;
  unsigned clients = 64;
  unsigned nodes = 20000;
};

constexpr unsigned kDegree = 10;
constexpr unsigned kPairs = 64;
constexpr unsigned kSteps = 5;
constexpr auto kWritePause = std::chrono::milliseconds(5);

// The graph is random, and the writer adds 1 to the weight of 0 -> 1 with each version. The answer
// from node 0 is a mix over its first step, so it is known for every version, and differs in each.
class Oracle {
 public:
  explicit Oracle(unsigned nodes) : successors_(nodes) {
    std::mt19937 random(1);
    for (auto& list : successors_) {
      while (list.size() < kDegree)
        list.push_back(1 + static_cast<unsigned>(random() % (nodes - 1)));
    }
    // No edge enters node 0, so only a walk's first step feels the writer.
    by_others_ = spread(successors_[0]);
    by_written_ = spread({1});
  }

  std::vector<Edit> edges() const {
    std::vector<Edit> edits;
    for (size_t node = 0; node < successors_.size(); ++node) {
      for (const unsigned next : successors_[node]) {
        edits.push_back({Edit::Action::kAdd, std::to_string(node), std::to_string(next)});
      }
    }
    return edits;
  }

  double truth(unsigned target, double writes) const {
    return (by_others_[target] + writes * by_written_[target]) / (kDegree + writes);
  }

  // Nodes that both kinds of first step can lead to.
  std::vector<unsigned> targets() const {
    std::vector<unsigned> found;
    for (unsigned node = 0; node < successors_.size() && found.size() < kPairs; ++node) {
      if (by_others_[node] > 0 && by_written_[node] > 0) found.push_back(node);
    }
    return found;
  }

 private:
  std::vector<double> spread(const std::vector<unsigned>& first_steps) const {
    std::vector<double> mass(successors_.size());
    for (const unsigned node : first_steps) mass[node] += 1;
    for (unsigned step = 1; step < kSteps; ++step) {
      std::vector<double> next(mass.size());
      for (size_t node = 0; node < mass.size(); ++node) {
        for (const unsigned to : successors_[node]) next[to] += mass[node] / kDegree;
      }
      mass = std::move(next);
    }
    return mass;
  }

  std::vector<std::vector<unsigned>> successors_;
  std::vector<double> by_others_;
  std::vector<double> by_written_;
};

// At this confidence, an interval that misses in any run is a fault and not bad luck.
std::string score_request(unsigned target) {
  return R"({"op":"score","measure":"transition","confidence":0.999999999999,"steps":)" +
         std::to_string(kSteps) + R"(,"source":0,"target":)" + std::to_string(target) + "}";
}

double number_in(const std::string& json, const std::string& field) {
  const size_t at = json.find('"' + field + "\":");
  return at == std::string::npos ? NAN : std::strtod(json.c_str() + at + field.size() + 3, nullptr);
}

double ms_since(Clock::time_point start) {
  return std::chrono::duration<double, std::milli>(Clock::now() - start).count();
}

// Of a fixed size, so that recording does not show as growth in memory. Buckets are 1% wide.
class Latencies {
 public:
  void add(double ms) {
    const double bucket = std::log(std::max(ms, kLeastMs) / kLeastMs) / std::log(kGrowth);
    ++counts_[std::min(static_cast<size_t>(bucket), counts_.size() - 1)];
    ++total_;
  }

  uint64_t count() const { return total_; }

  double quantile(double share) const {
    uint64_t seen = 0;
    for (size_t bucket = 0; bucket < counts_.size(); ++bucket) {
      seen += counts_[bucket];
      if (static_cast<double>(seen) >= share * static_cast<double>(total_)) {
        return kLeastMs * std::pow(kGrowth, static_cast<double>(bucket) + 0.5);
      }
    }
    return NAN;
  }

 private:
  static constexpr double kLeastMs = 1e-3;
  static constexpr double kGrowth = 1.01;
  std::vector<std::atomic<uint64_t>> counts_ = std::vector<std::atomic<uint64_t>>(2000);
  std::atomic<uint64_t> total_ = 0;
};

double resident_mib() {
  double total_pages = 0;
  double resident_pages = 0;
  std::ifstream("/proc/self/statm") >> total_pages >> resident_pages;
  return resident_pages * static_cast<double>(sysconf(_SC_PAGESIZE)) / (1 << 20);
}

// The two ways take turns, so that both meet the same machine.
void measure_overhead(const storage::Store& store, uint16_t port, const Oracle& oracle) {
  constexpr size_t kRounds = 2000;
  const std::vector<unsigned> targets = oracle.targets();
  HttpClient client(port);
  Latencies direct;
  Latencies over_http;
  std::vector<double> added;
  for (size_t round = 0; round < targets.size() + kRounds; ++round) {
    const std::string request = score_request(targets[round % targets.size()]);
    auto start = Clock::now();
    const protocol::Reply expected = protocol::handle(store, request);
    const double direct_ms = ms_since(start);
    start = Clock::now();
    const HttpReply reply = client.post("/v1/score", request);
    const double http_ms = ms_since(start);
    if (number_in(reply.body, "value") != number_in(expected.json, "value")) {
      throw std::runtime_error("the two ways disagree: " + reply.body + expected.json);
    }
    if (round < targets.size()) continue;  // warms the cache
    direct.add(direct_ms);
    over_http.add(http_ms);
    added.push_back(http_ms - direct_ms);
  }
  std::sort(added.begin(), added.end());
  std::printf("one client, %zu queries\n", kRounds);
  std::printf("  in process   p50 %.3f ms   p99 %.3f ms\n", direct.quantile(0.5),
              direct.quantile(0.99));
  std::printf("  over HTTP    p50 %.3f ms   p99 %.3f ms\n", over_http.quantile(0.5),
              over_http.quantile(0.99));
  std::printf("  HTTP adds    p50 %.3f ms   (goal: under 0.2)\n", added[added.size() / 2]);
}

struct Load {
  uint16_t port;
  const Oracle& oracle;
  double first_version;
  std::atomic<double> acknowledged_version = first_version;
  std::atomic<bool> stop = false;
  Latencies queries = {};
  Latencies writes = {};
  std::atomic<uint64_t> busy = 0;
  std::atomic<uint64_t> failed = 0;
  std::atomic<uint64_t> wrong = 0;

  // Returns whether the reply is one to go on with.
  bool timed_post(HttpClient& client, const char* path, const std::string& body,
                  Latencies& latencies, HttpReply& reply) {
    const auto start = Clock::now();
    reply = client.post(path, body);
    if (reply.status == 200) latencies.add(ms_since(start));
    if (reply.status == 503) ++busy;
    if (reply.status != 200 && reply.status != 503) ++failed;
    return reply.status == 200;
  }

  void ask(size_t first) {
    const std::vector<unsigned> targets = oracle.targets();
    HttpClient client(port);
    HttpReply reply;
    for (size_t round = first; !stop; ++round) {
      const unsigned target = targets[round % targets.size()];
      const double must_see = acknowledged_version;
      if (!timed_post(client, "/v1/score", score_request(target), queries, reply)) continue;
      const double version = number_in(reply.body, "version");
      const double truth = oracle.truth(target, version - first_version);
      const double error = std::abs(number_in(reply.body, "value") - truth);
      const bool right = version >= must_see && error <= std::max(0.1 * truth, 1e-6) &&
                         number_in(reply.body, "lower") <= truth * (1 + 1e-12) &&
                         number_in(reply.body, "upper") >= truth * (1 - 1e-12);
      if (!right) ++wrong;
    }
  }

  void write() {
    const std::string edit = R"({"edits":[{"do":"add","source":0,"target":1}]})";
    HttpClient client(port);
    HttpReply reply;
    while (!stop) {
      if (timed_post(client, "/v1/update", edit, writes, reply)) {
        acknowledged_version = number_in(reply.body, "version");
      }
      std::this_thread::sleep_for(kWritePause);
    }
  }
};

bool measure_load(const storage::Store& store, uint16_t port, const Oracle& oracle,
                  const Settings& settings) {
  constexpr int kSamples = 6;
  Load load{port, oracle, static_cast<double>(store.snapshot().summary().version)};
  const auto start = Clock::now();
  std::vector<std::thread> threads;
  threads.emplace_back([&] { load.write(); });
  for (unsigned i = 0; i < settings.clients; ++i) threads.emplace_back([&, i] { load.ask(i); });
  std::vector<double> memory;
  for (int sample = 1; sample <= kSamples; ++sample) {
    std::this_thread::sleep_until(start + std::chrono::milliseconds(1000) * settings.seconds *
                                              sample / kSamples);
    memory.push_back(resident_mib());
  }
  load.stop = true;
  for (std::thread& thread : threads) thread.join();
  const double seconds = ms_since(start) / 1000;

  std::printf("%u clients beside a writer, %.0f s\n", settings.clients, seconds);
  for (const auto& [name, each] :
       {std::pair{"queries", &load.queries}, {"updates", &load.writes}}) {
    std::printf("  %s      %.0f a second   p50 %.2f ms   p99 %.2f ms\n", name,
                static_cast<double>(each->count()) / seconds, each->quantile(0.5),
                each->quantile(0.99));
  }
  std::printf("  wrong answers %lu   503s %lu   other errors %lu\n", load.wrong.load(),
              load.busy.load(), load.failed.load());
  std::printf("  resident MiB, with the clients, at each sixth:");
  for (const double mib : memory) std::printf(" %.1f", mib);
  std::printf("\n");
  return load.wrong == 0 && load.failed == 0 && load.queries.count() > 0 && load.writes.count() > 0;
}

bool run(const std::string& folder, const Settings& settings) {
  const Oracle oracle(settings.nodes);
  if (oracle.targets().empty()) throw std::runtime_error("no node suits as a target");
  const storage::Store store = storage::Store::create(folder, /*directed=*/true);
  store.write(oracle.edges());
  const server::Server server({.store_path = folder, .listen = "127.0.0.1:0"});
  std::printf("%u nodes, %u edges each, transition in %u steps\n", settings.nodes, kDegree, kSteps);
  measure_overhead(store, server.port(), oracle);
  return measure_load(store, server.port(), oracle, settings);
}

bool parse(const std::vector<std::string>& words, Settings& settings) {
  for (size_t i = 0; i < words.size(); i += 2) {
    unsigned* field = words[i] == "--seconds"   ? &settings.seconds
                      : words[i] == "--clients" ? &settings.clients
                      : words[i] == "--nodes"   ? &settings.nodes
                                                : nullptr;
    const int value = i + 1 < words.size() ? std::atoi(words[i + 1].c_str()) : 0;
    if (field == nullptr || value <= 0) return false;
    *field = static_cast<unsigned>(value);
  }
  return settings.nodes >= 2;
}

}  // namespace
}  // namespace biwalk::bench

int main(int argc, char** argv) try {
  biwalk::bench::Settings settings;
  if (!biwalk::bench::parse({argv + 1, argv + argc}, settings)) {
    std::fprintf(stderr, "usage: %s [--seconds 60] [--clients 64] [--nodes 20000]\n", argv[0]);
    return 2;
  }
  unsetenv(biwalk::server::kTokenVariable);
  return biwalk::bench::run(biwalk::bench::ScratchFolder().path(), settings) ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
