#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <string>

#include "storage/store.h"
#include "tools/server/message.h"
#include "tools/server/metrics.h"
#include "tools/server/routes.h"
#include "tools/server/serve.h"
#include "tools/server/work_pool.h"

namespace biwalk::server {

// Answers requests about one store. Knows nothing of sockets, and no call waits for the store.
// Queries, updates and look-ups each have a pool, so that none of the three holds up another.
class Endpoint {
 public:
  Endpoint(const Options& options, std::string token);

  // Judges a request before its body is read. `route` is null if the path matches none.
  std::optional<Response> screen(const RequestHead& head, const Route* route) const;

  // Answers a request that passed `screen`, by one call of `done`, now or later, on any thread.
  // Setting `abandoned`, which must last until then, stops anything but an update.
  void answer(const Route& route, std::string body, const std::atomic<bool>& abandoned,
              std::function<void(Response)> done);

  // Returns once no thread will call `done` again.
  void finish();

  Metrics& metrics() { return metrics_; }

 private:
  Response call(const Route& route, const std::string& body, const std::atomic<bool>* cancel) const;
  Response report_metrics(const Route& route) const;

  Options options_;
  std::string token_;
  std::string openapi_;
  storage::Store store_;
  Metrics metrics_;
  WorkPool queries_;
  WorkPool updates_;
  WorkPool lookups_;
};

}  // namespace biwalk::server
