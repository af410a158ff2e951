#pragma once

#include <cstdint>
#include <memory>

#include "tools/server/access.h"
#include "tools/server/endpoint.h"
#include "tools/server/serve.h"

namespace biwalk::server {

// Carries requests from sockets to an endpoint and replies back, on one thread that never blocks.
class Transport {
 public:
  // Is listening once this returns. Throws Error if the address cannot be had.
  Transport(const ListenAddress& address, const Options& options, Endpoint& endpoint);
  Transport(const Transport&) = delete;
  Transport& operator=(const Transport&) = delete;
  // Stops listening, answers the requests that have begun, and finishes the endpoint.
  ~Transport();

  uint16_t port() const;
  // The destructor then gives queries a moment to end, and answers the rest `busy`.
  void cancel_queries_on_closing();

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace biwalk::server
