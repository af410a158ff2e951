#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <span>
#include <string>
#include <string_view>

#include "plugin/postgres/follower/replica.h"
#include "storage/snapshot.h"
#include "tools/server/request_queue.h"
#include "tools/server/routes.h"

namespace biwalk::server {

// Counted for a request whose client left before the reply, as nginx does.
inline constexpr int kClientGone = 499;

struct NamedLoad {
  std::string_view pool;
  RequestQueue::Load load;
};

// What /metrics reports. Safe on any thread. Labels come from the table of routes and never from a
// request, so there is a fixed number of series.
class Metrics {
 public:
  // `route` is null if the request matched none.
  void count_request(const Route* route, int status, double seconds);
  void set_connections(size_t open) { connections_ = open; }

  std::string render(const storage::Snapshot& snapshot, std::span<const NamedLoad> loads) const;

 private:
  static constexpr std::array kBucketSeconds = {0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005,
                                                0.01,   0.025,   0.05,   0.1,   0.25,   0.5,
                                                1.0,    2.5,     5.0,    10.0,  30.0,   60.0};

  struct Tally {
    std::map<int, uint64_t> by_status;
    std::array<uint64_t, kBucketSeconds.size()> within = {};  // cumulative
    uint64_t count = 0;
    double seconds = 0;
  };

  void render_requests(std::string& text) const;

  mutable std::mutex mutex_;
  std::map<std::string_view, Tally> by_route_;
  std::atomic<size_t> connections_ = 0;
};

// What a follower adds. `waiting` counts the requests that wait for a position.
std::string render_follower(const storage::Snapshot& snapshot,
                            const postgres::Replica::Status& status, size_t waiting);

}  // namespace biwalk::server
