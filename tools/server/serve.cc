#include "tools/server/serve.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <future>
#include <initializer_list>

#include "plugin/protocol/protocol.h"
#include "tools/server/access.h"
#include "tools/server/endpoint.h"
#include "tools/server/transport.h"

namespace biwalk::server {
namespace {

constexpr double kLongestMs = 1e12;  // a clock in nanoseconds can still add this
constexpr rlim_t kStoreDescriptors = 4096;

void require(bool holds, const std::string& message) {
  if (!holds) throw Error(ErrorCode::kBadRequest, message);
}

// Raises the limit on open files as far as allowed, and keeps some of them for the store.
size_t descriptors_for_connections() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return SIZE_MAX;
  const rlimit raised = {limit.rlim_max, limit.rlim_max};
  if (setrlimit(RLIMIT_NOFILE, &raised) == 0) limit = raised;
  return limit.rlim_cur - std::min(limit.rlim_cur / 2, kStoreDescriptors);
}

Options checked(Options options) {
  require(options.max_timeout_ms > 0, "--max-timeout-ms must be above 0");
  require(options.client_timeout_ms > 0, "--client-timeout-ms must be above 0");
  require(options.idle_timeout_ms > 0, "--idle-timeout-ms must be above 0");
  require(options.max_query_bytes > 0, "--max-query-mb must be above 0");
  require(options.max_connections > 0, "--max-connections must be above 0");
  require(options.max_body_bytes > 0 && options.max_body_bytes <= protocol::kMaxRequestBytes,
          "--max-body-mb must be above 0 and at most " +
              std::to_string(protocol::kMaxRequestBytes >> 20));
  options.client_timeout_ms = std::min(options.client_timeout_ms, kLongestMs);
  options.idle_timeout_ms = std::min(options.idle_timeout_ms, kLongestMs);
  options.max_connections = std::min(options.max_connections, descriptors_for_connections());
  return options;
}

std::string token_for(const ListenAddress& address, const Options& options) {
  std::string token = load_token(options.token_file);
  require(address.loopback || !token.empty(),
          "other machines can reach " + options.listen +
              ", so it needs a bearer token: give --token-file or set " + kTokenVariable);
  return token;
}

std::string url_of(const std::string& ip, uint16_t port) {
  const bool is_v6 = ip.find(':') != std::string::npos;
  return "http://" + (is_v6 ? "[" + ip + "]" : ip) + ":" + std::to_string(port);
}

// Holds signals back from this thread, and from the threads that it starts.
class BlockedSignals {
 public:
  explicit BlockedSignals(std::initializer_list<int> signals) {
    sigemptyset(&blocked_);
    for (const int signal : signals) sigaddset(&blocked_, signal);
    pthread_sigmask(SIG_BLOCK, &blocked_, &before_);
  }
  BlockedSignals(const BlockedSignals&) = delete;
  BlockedSignals& operator=(const BlockedSignals&) = delete;
  ~BlockedSignals() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

  int wait() const {
    int signal = 0;
    sigwait(&blocked_, &signal);
    return signal;
  }

  void discard_pending() const {
    const timespec no_wait{};
    while (sigtimedwait(&blocked_, nullptr, &no_wait) > 0) {
    }
  }

 private:
  sigset_t blocked_{};
  sigset_t before_{};
};

}  // namespace

struct Server::Parts {
  Parts(const Options& options, const ListenAddress& address)
      : token(token_for(address, options)),
        follower(options.follow ? options.follow() : nullptr),
        endpoint(options, token, follower ? follower->replica() : nullptr),
        transport(address, options, endpoint),
        url(url_of(address.ip, transport.port())) {}

  std::string token;
  std::unique_ptr<postgres::ReplicaFeed> follower;
  Endpoint endpoint;
  Transport transport;
  std::string url;
};

Server::Server(const Options& options)
    : parts_(std::make_unique<Parts>(checked(options), parse_listen_address(options.listen))) {}

Server::~Server() {
  parts_->endpoint.end_waits_soon();
}

const std::string& Server::url() const {
  return parts_->url;
}

uint16_t Server::port() const {
  return parts_->transport.port();
}

void Server::cancel_queries_on_closing() {
  parts_->transport.cancel_queries_on_closing();
}

void Server::start_following(std::function<void()> on_failure) {
  if (parts_->follower) parts_->follower->start(std::move(on_failure));
}

std::optional<std::string> Server::failure() const {
  return parts_->follower ? parts_->follower->replica()->status().failure : std::nullopt;
}

void serve(const Options& options,
           const std::function<void(const std::string& url)>& on_listening) {
  // The server's threads must never take the signals, while this one must until it listens, so
  // that a long preload can be interrupted.
  auto server = std::async(std::launch::async, [&options] {
                  const BlockedSignals inherited({SIGINT, SIGTERM});
                  return std::make_unique<Server>(options);
                }).get();

  // Supervisors repeat SIGTERM, so it stays blocked. A second Ctrl-C ends the process at once.
  const BlockedSignals terminate({SIGTERM});
  {
    const BlockedSignals either({SIGINT, SIGTERM});
    on_listening(server->url());
    server->start_following([] { kill(getpid(), SIGTERM); });
    if (either.wait() == SIGINT) server->cancel_queries_on_closing();
  }
  const std::optional<std::string> failure = server->failure();
  server.reset();
  terminate.discard_pending();
  if (failure) throw Error(ErrorCode::kStorage, *failure);
}

}  // namespace biwalk::server
