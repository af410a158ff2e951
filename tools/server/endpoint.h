#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "storage/store.h"
#include "tools/server/message.h"
#include "tools/server/metrics.h"
#include "tools/server/request_queue.h"
#include "tools/server/routes.h"
#include "tools/server/serve.h"
#include "tools/server/waiting_room.h"

namespace biwalk::server {

// Answers requests about one store. Knows nothing of sockets, and no call waits for the store.
// Queries, updates and look-ups each have a pool, so that none of the three holds up another.
class Endpoint {
 public:
  // Without a follower's `replica`, it opens the store itself.
  Endpoint(const Options& options, std::string token, std::shared_ptr<postgres::Replica> replica);

  // Judges a request before its body is read. `route` is null if the path matches none.
  // `user` is who made the connection, and matters only if there is no token.
  std::optional<Response> screen(const RequestHead& head, const Route* route,
                                 std::optional<uid_t> user) const;
  bool has_token() const { return !token_.empty(); }

  // Answers a request that passed `screen`, by one call of `done`, now or later, on any thread.
  // Setting `cancelled`, which must last until then, stops anything but an update.
  void answer(const Route& route, std::string body, const std::atomic<bool>& cancelled,
              std::function<void(Response)> done);

  // Returns once no thread will call `done` again.
  void finish();

  // For a server that is about to stop, which a request that waits for a position would hold up.
  void end_waits_soon();

  Metrics& metrics() { return metrics_; }

 private:
  void submit_call(const Route& route, std::string body, const std::atomic<bool>& cancelled,
                   std::function<void(Response)> done);
  void submit_after_waiting(const Route& route, std::string body,
                            const std::atomic<bool>& cancelled, std::function<void(Response)> done);
  Response report_readiness() const;
  Response call(const Route& route, const std::string& body, const std::atomic<bool>* cancel) const;
  Response report_metrics(const Route& route) const;

  Options options_;
  std::string token_;
  std::string openapi_;
  std::shared_ptr<postgres::Replica> replica_;
  storage::Store store_;
  Metrics metrics_;
  RequestQueue queries_;
  RequestQueue updates_;
  RequestQueue lookups_;
  std::unique_ptr<WaitingRoom> waiting_;  // for a follower
};

}  // namespace biwalk::server
