#include "tools/server/endpoint.h"

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <thread>
#include <utility>

#include "plugin/protocol/ops.h"
#include "storage/text.h"
#include "tools/server/access.h"
#include "tools/server/openapi.h"

namespace biwalk::server {
namespace {

using Kind = Route::Kind;
using OpKind = protocol::Op::Kind;

constexpr unsigned kLookupThreads = 2;

// The page may load and call only this server, may not be framed, and may not parse text as HTML.
constexpr Header kPagePolicy = {
    "Content-Security-Policy",
    "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'"};

storage::Store open_store(const Options& options) {
  storage::OpenOptions open = options.open;
  open.keep_writer_lock = !open.read_only;
  return storage::Store::open(options.store_path, open);
}

// Empty once the store's folder has been moved, removed or replaced.
std::string present_path(const storage::Store& store) {
  try {
    return store.path();
  } catch (const Error&) {
    return "";
  }
}

Response no_such_route(const std::string& path) {
  std::string message = "there is nothing at " + quote(path) + "; the routes are /";
  for (const Route& route : routes()) {
    if (route.kind != Kind::kExplorer) message.append(", ").append(route.path);
  }
  return error_response(404, "not_found", message);
}

std::optional<Response> refuse_wrong_method(const std::string& method, const Route& route) {
  const bool takes_post = route.op != nullptr;
  if (method == "POST" ? takes_post : route.takes_get && (method == "GET" || method == "HEAD")) {
    return std::nullopt;
  }
  std::string_view allow = "POST";
  if (route.takes_get) allow = takes_post ? "GET, HEAD, POST" : "GET, HEAD";
  return error_response(405, "method_not_allowed",
                        route.path + (route.takes_get ? " takes GET" : " takes POST with JSON"),
                        {"Allow", allow});
}

// Nothing here has an entity tag, so only "*" can match, and only a route that has something to GET
// (RFC 9110, 13.1). Ignoring a condition would apply an update that its client made conditional.
std::optional<Response> refuse_unmet_condition(const RequestHead& head, const Route& route) {
  const auto matches = [&](const auto& tags) { return route.takes_get && tags == "*"; };
  if (!head.if_match || matches(head.if_match)) {
    if (!matches(head.if_none_match)) return std::nullopt;
    if (head.method != "POST") return Response{kNotModified};
  }
  return error_response(412, error_name(ErrorCode::kConflict),
                        "If-Match or If-None-Match does not hold, since nothing here has an entity "
                        "tag; to make an update conditional, use if_version");
}

}  // namespace

unsigned usable_cores() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    return static_cast<unsigned>(CPU_COUNT(&allowed));
  }
  return std::max(1U, std::thread::hardware_concurrency());
}

Endpoint::Endpoint(const Options& options, std::string token,
                   std::shared_ptr<postgres::Replica> replica)
    : options_(options),
      token_(std::move(token)),
      openapi_(openapi_document(has_token())),
      replica_(std::move(replica)),
      store_(replica_ ? storage::Store(replica_) : open_store(options)),
      queries_(options.threads == 0 ? usable_cores() : options.threads, options.queue),
      updates_(1, options.queue),
      lookups_(kLookupThreads, options.queue),
      waiting_(replica_ ? std::make_unique<WaitingRoom>(*replica_) : nullptr) {}

std::optional<Response> Endpoint::screen(const RequestHead& head, const Route* route,
                                         std::optional<uid_t> user) const {
  if (auto refusal = refuse_other_sites(head, has_token())) return refusal;
  if (route == nullptr) return no_such_route(head.path);
  const bool writes = route->op != nullptr && route->op->kind == OpKind::kUpdate;
  if (route->needs_token) {
    auto refusal = has_token() ? refuse_wrong_token(head, token_)
                               : refuse_local_user(user, present_path(store_), writes);
    if (refusal) return refusal;
  }
  if (auto refusal = refuse_wrong_method(head.method, *route)) return refusal;
  if (head.has_query && route->op != nullptr) {
    return error_response(400, error_name(ErrorCode::kBadRequest),
                          "put the fields in a JSON body, not in the query string");
  }
  if (writes && options_.open.read_only && !replica_) {
    return error_response(403, "read_only", "this server was started with --read-only");
  }
  return refuse_unmet_condition(head, *route);
}

void Endpoint::answer(const Route& route, std::string body, const std::atomic<bool>& cancelled,
                      std::function<void(Response)> done) {
  switch (route.kind) {
    case Kind::kOp:
      if (waiting_ && body.find("wait_for") != std::string::npos) {
        return submit_after_waiting(route, std::move(body), cancelled, std::move(done));
      }
      return submit_call(route, std::move(body), cancelled, std::move(done));
    case Kind::kMetrics:
      return lookups_.submit(
          {[this, &route] { return report_metrics(route); }, std::move(done), &cancelled});
    case Kind::kHealth:
      return done({.body = options_.open.read_only || replica_
                               ? "{\"status\":\"ok\",\"read_only\":true}\n"
                               : "{\"status\":\"ok\",\"read_only\":false}\n"});
    case Kind::kReady:
      return done(report_readiness());
    case Kind::kOpenApi:
      return done({.body = openapi_});
    case Kind::kExplorer:
      return done({200, route.content_type, std::string(route.content), kPagePolicy});
  }
}

void Endpoint::submit_call(const Route& route, std::string body, const std::atomic<bool>& cancelled,
                           std::function<void(Response)> done) {
  const OpKind kind = route.op->kind;
  RequestQueue& pool = kind == OpKind::kUpdate  ? updates_
                       : kind == OpKind::kQuery ? queries_
                                                : lookups_;
  const std::atomic<bool>* cancel = kind == OpKind::kUpdate ? nullptr : &cancelled;
  auto work = [this, &route, body = std::move(body), cancel] { return call(route, body, cancel); };
  pool.submit({std::move(work), std::move(done), cancel});
}

// The body may be long, so it is a look-up's work to find what it waits for.
void Endpoint::submit_after_waiting(const Route& route, std::string body,
                                    const std::atomic<bool>& cancelled,
                                    std::function<void(Response)> done) {
  struct Pending {
    std::string body;
    std::function<void(Response)> done;
    protocol::Wait wait = {};
  };
  const auto pending = std::make_shared<Pending>(Pending{std::move(body), std::move(done)});
  const auto read = [this, pending] {
    const protocol::JsonDocument request(pending->body);
    pending->wait = protocol::read_wait(request.root(), options_.max_timeout_ms);
    return Response();
  };
  const auto go_on = [this, &route, &cancelled, pending](std::optional<Response> refusal) {
    if (refusal) return pending->done(std::move(*refusal));
    submit_call(route, std::move(pending->body), cancelled, std::move(pending->done));
  };
  const auto wait = [this, &cancelled, pending, go_on](Response outcome) {
    if (outcome.status != Response().status) return go_on(std::move(outcome));
    if (!pending->wait.position) return go_on(std::nullopt);
    waiting_->enter(*pending->wait.position, pending->wait.timeout_ms, cancelled, go_on);
  };
  lookups_.submit({read, wait, &cancelled});
}

// It needs no token, and so names no table or path.
Response Endpoint::report_readiness() const {
  if (present_path(store_).empty()) {
    return busy_response("the store's folder was replaced or removed; start the server again");
  }
  if (replica_) {
    const postgres::Replica::Status status = replica_->status();
    if (status.failure) return busy_response("the follower has stopped");
    if (!status.has_caught_up) return busy_response("the graph has yet to catch up with its table");
    if (const double lag = status.lag_seconds(); lag * 1000 > options_.max_lag_ms) {
      return busy_response("the graph is " + number_text(std::ceil(lag * 10) / 10) +
                           " s behind its table");
    }
  }
  return {.body = "{\"status\":\"ready\"}\n"};
}

Response Endpoint::call(const Route& route, const std::string& body,
                        const std::atomic<bool>* cancel) const {
  const query::Resources resources = {
      .threads = 1, .max_bytes = options_.max_query_bytes, .cancel = cancel};
  const protocol::Context context = {.resources = resources,
                                     .max_timeout_ms = options_.max_timeout_ms,
                                     .op = std::string(route.op->name),
                                     .takes_pieces = true};
  return to_response(
      protocol::handle(store_, body.empty() ? std::string_view("{}") : body, context));
}

Response Endpoint::report_metrics(const Route& route) const {
  const NamedLoad loads[] = {
      {"queries", queries_.load()}, {"updates", updates_.load()}, {"lookups", lookups_.load()}};
  const storage::Snapshot snapshot = store_.unchecked_snapshot();
  std::string text = metrics_.render(snapshot, loads);
  if (replica_) text += render_follower(snapshot, replica_->status(), waiting_->size());
  return {200, route.content_type, std::move(text)};
}

void Endpoint::end_waits_soon() {
  if (waiting_) waiting_->close_soon();
}

void Endpoint::finish() {
  if (waiting_) waiting_->finish();
  queries_.finish();
  updates_.finish();
  lookups_.finish();
}

}  // namespace biwalk::server
