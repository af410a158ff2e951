// The HTTP endpoint and its explorer page.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "biwalk/error.h"
#include "plugin/postgres/follower/replica.h"
#include "storage/store.h"

namespace biwalk::server {

// Where the bearer token comes from when there is no `token_file`.
inline constexpr const char* kTokenVariable = "BIWALK_TOKEN";

// Each comment begins with the flag of `biwalk serve` that sets the field.
struct Options {
  std::string store_path;
  // --cache-mb, --preload, --read-only. A server that may write keeps the writer lock for good,
  // whatever `keep_writer_lock` says.
  storage::OpenOptions open = {};

  // --listen: HOST:PORT, with an IPv6 address in brackets. Port 0 picks a free one. An address
  // other than loopback needs a token.
  std::string listen = "127.0.0.1:7411";
  // --token-file: a file that holds the bearer token.
  std::string token_file = {};

  // --threads: how many queries run at once; 0 means one for each processor.
  unsigned threads = 0;
  // --queue: how many queries (or updates, or look-ups) may wait before the next gets 503.
  size_t queue = 256;
  // --max-timeout-ms: a query that runs for this long gets the error `timeout`.
  double max_timeout_ms = 60000;
  // --max-query-mb: a query that needs more working memory gets the error `too_large`.
  uint64_t max_query_bytes = uint64_t{1024} << 20;
  // --max-body-mb: the largest request body, at most 64 MiB.
  size_t max_body_bytes = size_t{64} << 20;
  // --client-timeout-ms: how long a client may take over a request's headers, and over each 16 KiB
  // of a body or a reply.
  double client_timeout_ms = 10000;
  // --idle-timeout-ms: how long a connection may stay open between requests.
  double idle_timeout_ms = 120000;
  // --max-connections: beyond this, a new connection replaces the one that has waited longest.
  size_t max_connections = 10000;

  // Set by `biwalk follow`. It opens or creates the store, and makes its follower.
  std::function<std::unique_ptr<postgres::ReplicaFeed>()> follow = {};
  // --max-lag-ms: how far a follower may be behind, and still be ready.
  double max_lag_ms = 30000;
};

// The cores that this process may use, which in a container can be few of the machine's.
unsigned usable_cores();

// Opens the store, listens, passes the address as a URL to `on_listening`, and serves until SIGTERM
// or SIGINT. It then finishes the requests under way, or after SIGINT cancels the slow queries,
// closes the store and returns. Throws Error if it cannot start, or if a follower cannot go on.
void serve(const Options& options, const std::function<void(const std::string& url)>& on_listening);

// The same server on threads of its own, for a program that handles signals itself.
class Server {
 public:
  // Is listening once this returns.
  explicit Server(const Options& options);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  // Finishes the requests under way and closes the store.
  ~Server();

  // Such as "http://127.0.0.1:7411".
  const std::string& url() const;
  uint16_t port() const;

  // The destructor then gives queries a moment to end, and answers the rest `busy`.
  void cancel_queries_on_closing();

  // If the options name a table. `on_failure` is called if the follower stops for good.
  void start_following(std::function<void()> on_failure);
  std::optional<std::string> failure() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace biwalk::server
