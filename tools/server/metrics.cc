#include "tools/server/metrics.h"

#include <algorithm>
#include <charconv>

namespace biwalk::server {
namespace {

std::string decimal(double value) {
  std::array<char, 400> digits{};  // room for any double
  return {digits.data(),
          std::to_chars(digits.begin(), digits.end(), value, std::chars_format::fixed).ptr};
}

std::string label(std::string_view name, std::string_view value) {
  return std::string(name).append("=\"").append(value).append("\"");
}

// Writes the header of a family, and then its samples.
class MetricFamily {
 public:
  MetricFamily(std::string& text, std::string_view name, std::string_view type,
               std::string_view help)
      : text_(text), name_(name) {
    text_.append("# HELP ").append(name).append(" ").append(help).append("\n");
    text_.append("# TYPE ").append(name).append(" ").append(type).append("\n");
  }

  void add(uint64_t value, const std::string& labels = "") {
    add("", labels, std::to_string(value));
  }

  void add(std::string_view suffix, const std::string& labels, const std::string& value) {
    text_.append(name_).append(suffix);
    if (!labels.empty()) text_.append("{").append(labels).append("}");
    text_.append(" ").append(value).append("\n");
  }

 private:
  std::string& text_;
  std::string_view name_;
};

void render_store(std::string& text, const storage::Snapshot& snapshot) {
  const storage::Summary& summary = snapshot.summary();
  const storage::CacheStats cache = snapshot.cache_stats();
  MetricFamily(text, "biwalk_store_version", "gauge", "The version of the graph.")
      .add(summary.version);
  MetricFamily(text, "biwalk_store_nodes", "gauge", "Nodes in the graph.").add(summary.nodes);
  MetricFamily(text, "biwalk_store_edges", "gauge", "Edges in the graph.").add(summary.edges);
  MetricFamily(text, "biwalk_store_reads_total", "counter", "Lists and pages read from the store.")
      .add(cache.misses);
  MetricFamily(text, "biwalk_cache_hits_total", "counter", "Lists and pages found in the cache.")
      .add(cache.hits);
  MetricFamily(text, "biwalk_cache_evictions_total", "counter", "Entries dropped to make room.")
      .add(cache.evictions);
  MetricFamily(text, "biwalk_cache_used_bytes", "gauge", "The size of the cache.")
      .add(cache.used_bytes);
  MetricFamily(text, "biwalk_cache_budget_bytes", "gauge", "The most that the cache may hold.")
      .add(cache.budget_bytes);
}

}  // namespace

void Metrics::count_request(const Route* route, int status, double seconds) {
  std::string_view name = "other";
  if (route != nullptr) name = route->path;
  if (route != nullptr && route->kind == Route::Kind::kExplorer) name = "/";

  const std::lock_guard lock(mutex_);
  Tally& tally = by_route_[name];
  ++tally.by_status[status];
  ++tally.count;
  tally.seconds += seconds;
  for (size_t i = 0; i < kBucketSeconds.size(); ++i) {
    if (seconds <= kBucketSeconds[i]) ++tally.within[i];
  }
}

void Metrics::render_requests(std::string& text) const {
  std::unique_lock lock(mutex_);
  const auto by_route = by_route_;
  lock.unlock();

  MetricFamily requests(text, "biwalk_http_requests_total", "counter",
                        "Requests by route and status.");
  for (const auto& [route, tally] : by_route) {
    for (const auto& [status, count] : tally.by_status) {
      requests.add(count, label("route", route) + "," + label("status", std::to_string(status)));
    }
  }
  MetricFamily latency(text, "biwalk_http_request_duration_seconds", "histogram",
                       "Time from the first byte of a request until its reply is ready.");
  for (const auto& [route, tally] : by_route) {
    const std::string labels = label("route", route);
    for (size_t i = 0; i < kBucketSeconds.size(); ++i) {
      latency.add("_bucket", labels + "," + label("le", decimal(kBucketSeconds[i])),
                  std::to_string(tally.within[i]));
    }
    latency.add("_bucket", labels + "," + label("le", "+Inf"), std::to_string(tally.count));
    latency.add("_sum", labels, decimal(tally.seconds));
    latency.add("_count", labels, std::to_string(tally.count));
  }
}

std::string Metrics::render(const storage::Snapshot& snapshot,
                            std::span<const NamedLoad> loads) const {
  std::string text;
  render_requests(text);
  MetricFamily(text, "biwalk_http_connections", "gauge", "Open connections.").add(connections_);
  MetricFamily running(text, "biwalk_pool_running", "gauge", "Requests being answered.");
  for (const auto& [pool, load] : loads) running.add(load.running, label("pool", pool));
  MetricFamily waiting(text, "biwalk_pool_waiting", "gauge", "Requests in the queue.");
  for (const auto& [pool, load] : loads) waiting.add(load.waiting, label("pool", pool));
  render_store(text, snapshot);
  MetricFamily(text, "biwalk_build_info", "gauge", "The release of biwalk, as a label.")
      .add(1, label("version", BIWALK_VERSION));
  return text;
}

std::string render_follower(const storage::Snapshot& snapshot,
                            const postgres::Replica::Status& status, size_t waiting) {
  const storage::Origin& origin = *snapshot.summary().origin;
  std::string text;
  MetricFamily(text, "biwalk_follow_lag_seconds", "gauge", "How long the graph has been behind.")
      .add("", "", decimal(status.lag_seconds()));
  MetricFamily(text, "biwalk_follow_lag_bytes", "gauge", "Log that it lacked when last connected.")
      .add(status.server_position - std::min(origin.position, status.server_position));
  MetricFamily(text, "biwalk_follow_position", "gauge", "The position of the graph in the log.")
      .add(origin.position);
  MetricFamily(text, "biwalk_follow_streaming", "gauge",
               "Whether changes are arriving as they commit.")
      .add(status.streaming ? 1 : 0);
  MetricFamily(text, "biwalk_follow_needs_copy", "gauge", "Whether a copy is due or under way.")
      .add(origin.outdated ? 1 : 0);
  MetricFamily(text, "biwalk_follow_copies_total", "counter", "Finished copies of the table.")
      .add(status.copies);
  MetricFamily(text, "biwalk_follow_changes_total", "counter", "Rows inserted, updated or deleted.")
      .add(status.changes);
  MetricFamily(text, "biwalk_follow_rejected_rows", "gauge",
               "Rows of the table that cannot be edges.")
      .add(status.rejected_rows);
  MetricFamily(text, "biwalk_follow_waiting", "gauge", "Requests that wait for a position.")
      .add(waiting);
  return text;
}

}  // namespace biwalk::server
