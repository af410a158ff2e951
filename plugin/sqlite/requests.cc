#include "plugin/sqlite/requests.h"

#include <algorithm>
#include <cmath>

#include "plugin/protocol/ops/cluster.h"
#include "plugin/protocol/ops/score.h"
#include "plugin/protocol/ops/top.h"
#include "plugin/protocol/ops/vector.h"
#include "plugin/protocol/position.h"
#include "plugin/protocol/protocol.h"
#include "plugin/protocol/ranking_job.h"
#include "plugin/sqlite/node_argument.h"
#include "plugin/sqlite/running_statements.h"
#include "plugin/sqlite/values.h"

namespace biwalk::sqlite {
namespace {

using protocol::JsonDocument;
using protocol::JsonValue;
using protocol::refuse;
using protocol::ScoreOp;
using protocol::TopOp;

bool has_text(const JsonValue* value, std::string_view text) {
  return value != nullptr && value->kind == JsonValue::Kind::kString && value->text() == text;
}

// The last argument of a scoring function: the other fields of a request.
class RequestOptions {
 public:
  explicit RequestOptions(sqlite3_value* value)
      : document_(is_null(value) ? "{}" : text_of(value)) {
    if (document_.root().kind == JsonValue::Kind::kObject) return;
    refuse(R"(the options must be a JSON object, such as '{"measure": "heat"}')");
  }

  template <class Op>
  typename Op::Request request() const {
    if (has("op") && !has_text(document_.root().find("op"), Op::kName)) {
      refuse("for another op, use biwalk_call");
    }
    typename Op::Request typed;
    protocol::Fields fields = protocol::request_fields<Op>(typed);
    for (protocol::Field& field : fields) field.required = false;  // an argument may give it
    protocol::read_object(document_.root(), fields, Op::kName);
    if (has("by_step")) refuse("'by_step' has no column here; use biwalk_call");
    return typed;
  }

  const JsonValue& root() const { return document_.root(); }

  bool has(std::string_view field) const {
    const JsonValue* value = document_.root().find(field);
    return value != nullptr && value->kind != JsonValue::Kind::kNull;
  }

  void require_absent(const std::string& field) const {
    if (has(field) || has(field + 's')) {
      refuse("'" + field + "' is given both as an argument and in the options; give it once");
    }
  }

 private:
  JsonDocument document_;
};

// Returns what `query(resources)` does, unless sqlite3_interrupt ends it first.
template <class Query>
auto interruptibly(const Connection& connection, const ReadView& view, const Query& query) {
  bool interrupted = false;
  const auto should_stop = [&] {
    return interrupted = interrupted || is_interrupted(connection.db());
  };
  try {
    auto answer = query(query::Resources{.threads = view.threads, .should_stop = should_stop});
    if (!interrupted) return answer;
  } catch (const Error&) {
    if (!interrupted) throw;  // otherwise it only says that the answer is missing
  }
  throw SqlError(SQLITE_INTERRUPT, "interrupted");
}

// The statement's own view, unless the request waits for a later position than that has.
ReadView view_for(const Connection& connection, const ReadView& pinned, const JsonValue& request) {
  const protocol::Wait wait = protocol::read_wait(request);
  if (!pinned.follower || !wait.position) return pinned;
  if (protocol::has_position(pinned.snapshot, *wait.position)) return pinned;
  return interruptibly(connection, pinned, [&](const query::Resources& resources) {
    return ReadView{protocol::await_snapshot(*pinned.follower, wait, resources), pinned.threads};
  });
}

template <class Op>
auto run(const Connection& connection, const ReadView& view, const typename Op::Request& request) {
  return interruptibly(connection, view, [&](const query::Resources& resources) {
    return protocol::ask<Op>(view.snapshot, request, resources);
  });
}

// Leaves out what the graph lacks, unless the options ask for an error.
void keep_known(NodeArgument& nodes, const ReadView& view, const auto& request,
                const RequestOptions& options) {
  if (options.has("unknown") && request.unknown == Unknown::kError) return;
  // A follower that is behind may lack a node only for that reason.
  protocol::require_position(view.snapshot, request.wait_for);
  drop_unknown_nodes(nodes, view.snapshot);
}

std::vector<Result> score(Connection& connection, const ReadView& pinned, sqlite3_value* sources,
                          sqlite3_value* targets, const RequestOptions& options, bool many) {
  ScoreRequest request = options.request<ScoreOp>();
  const ReadView view = view_for(connection, pinned, options.root());
  // `ends` are those of the options, and an argument that is left out leaves them as they are.
  const auto read_side = [&](sqlite3_value* value, const std::string& role,
                             std::vector<Nodes> ends) {
    if (value == nullptr) return NodeArgument::of(std::move(ends));
    options.require_absent(role);
    return read_node_argument(value, role, many, view.snapshot);
  };
  const bool needs_sources = sources != nullptr || !request.sources.empty();
  const bool needs_targets = targets != nullptr || !request.targets.empty();
  NodeArgument from = read_side(sources, "source", std::move(request.sources));
  NodeArgument to = read_side(targets, "target", std::move(request.targets));
  keep_known(from, view, request, options);
  keep_known(to, view, request, options);
  if ((needs_sources && from.ends.empty()) || (needs_targets && to.ends.empty())) return {};
  request.sources = std::move(from.ends);
  request.targets = std::move(to.ends);
  return run<ScoreOp>(connection, view, request).results;
}

// A count may be left out before the options.
void shift_options(sqlite3_value*& count, sqlite3_value*& options) {
  if (options == nullptr && count != nullptr && sqlite3_value_type(count) == SQLITE_TEXT &&
      text_of(count).starts_with('{')) {
    std::swap(count, options);
  }
}

void read_count(sqlite3_value* value, const std::string& field, const RequestOptions& options,
                size_t& count) {
  if (is_null(value)) return;
  options.require_absent(field);
  const double number = number_of(value, field);
  if (number < 1 || number != std::floor(number))
    refuse(field + " must be a whole number, 1 or more");
  count = static_cast<size_t>(std::min(number, 1e18));
}

// What a request is about: the argument `source` or, in its place, the options' own nodes. Nothing
// if that is every node.
std::optional<NodeArgument> anchors_of(const auto& request, sqlite3_value* source,
                                       const RequestOptions& options,
                                       const storage::Snapshot& snapshot) {
  constexpr bool kTakesArrays = requires {
    request.sources;
  };
  const bool in_options = options.has("target") || options.has("targets") ||
                          options.has("each_source") || options.has("each_target");
  if (source != nullptr && !(in_options && is_null(source))) {
    options.require_absent("source");
    return read_node_argument(source, "source", kTakesArrays, snapshot);
  }
  if constexpr (kTakesArrays) {
    if (!request.targets.empty()) return NodeArgument::of(request.targets, true);
    if (!request.sources.empty()) return NodeArgument::of(request.sources, true);
  }
  if constexpr (requires { request.target; }) {
    if (!request.target.left_out()) return NodeArgument::of({request.target});
  }
  if (request.source.left_out()) return std::nullopt;
  return NodeArgument::of({request.source});
}

bool is_toward(sqlite3_value* source, const RequestOptions& options) {
  return (options.has("target") || options.has("targets")) && is_null(source);
}

// For one anchor, or for every node.
template <class Op>
auto ask_about(Connection& connection, const ReadView& view, typename Op::Request& request,
               std::optional<NodeArgument> anchor, bool toward, const RequestOptions& options)
    -> decltype(run<Op>(connection, view, request)) {
  if (anchor) {
    keep_known(*anchor, view, request, options);
    if (anchor->ends.empty()) return {};
    Nodes* one = &request.source;
    if constexpr (requires { request.target; }) one = toward ? &request.target : one;
    *one = std::move(anchor->ends.front());
  }
  return run<Op>(connection, view, request);
}

template <class Op>
auto ask_about(Connection& connection, const ReadView& pinned, typename Op::Request& request,
               sqlite3_value* source, const RequestOptions& options) {
  const ReadView view = view_for(connection, pinned, options.root());
  return ask_about<Op>(connection, view, request,
                       anchors_of(request, source, options, view.snapshot),
                       is_toward(source, options), options);
}

// Keeps the lists of the anchors that are left.
void keep_exclusions(TopRequest& request, const NodeArgument& anchors) {
  if (request.without_each.size() != anchors.given) {
    if (request.without_each.empty()) return;
    refuse("'without_each' needs one list for each of the " + std::to_string(anchors.given) +
           " sources or targets, and has " + std::to_string(request.without_each.size()));
  }
  std::vector<std::vector<std::string>> kept;
  kept.reserve(anchors.places.size());
  for (const size_t place : anchors.places) kept.push_back(std::move(request.without_each[place]));
  request.without_each = std::move(kept);
}

// `places` are those of the rankings in the caller's array, if it gave one.
ResultPages pages_of(Connection& connection, const ReadView& view, TopRequest request,
                     std::vector<size_t> places) {
  const auto job = std::make_shared<protocol::StoreRankingJob>(view.snapshot, std::move(request));
  const auto next = [&connection, view, job, places = std::move(places)] {
    std::vector<Result> results;
    while (results.empty()) {
      auto page = interruptibly(connection, view, [&](const query::Resources& resources) {
        return job->next_page(resources);
      });
      if (!page) break;
      results = std::move(page->results);
    }
    for (Result& result : results) {
      if (result.query && !places.empty()) result.query = places[*result.query];
    }
    return results;
  };
  return {next(), next};
}

// A reply that is an error holds only this.
[[noreturn]] void throw_reply(const protocol::Reply& reply, ErrorCode code) {
  const JsonDocument document(reply.json);
  throw Error(code, std::string(document.root().find("error")->find("message")->text()));
}

}  // namespace

std::string_view graph_name(sqlite3_value* value) {
  if (value == nullptr || sqlite3_value_type(value) != SQLITE_TEXT) {
    refuse("the first argument must be the name of a biwalk table, in single quotes");
  }
  return text_of(value);
}

std::optional<double> answer_score(Connection& connection, const ReadView& view,
                                   sqlite3_value* source, sqlite3_value* target,
                                   sqlite3_value* options) {
  const auto results = score(connection, view, source, target, RequestOptions(options), false);
  if (results.empty()) return std::nullopt;
  return results.front().value;
}

std::vector<Result> answer_scores(Connection& connection, const ReadView& view,
                                  sqlite3_value* sources, sqlite3_value* targets,
                                  sqlite3_value* options) {
  return score(connection, view, sources, targets, RequestOptions(options), true);
}

ResultPages answer_top(Connection& connection, const ReadView& pinned, sqlite3_value* source,
                       sqlite3_value* k, sqlite3_value* options) {
  shift_options(k, options);
  const RequestOptions fields(options);
  TopRequest request = fields.request<TopOp>();
  read_count(k, "k", fields, request.k);
  const ReadView view = view_for(connection, pinned, fields.root());
  std::optional<NodeArgument> anchors = anchors_of(request, source, fields, view.snapshot);
  const bool toward = is_toward(source, fields);
  if (!anchors && protocol::is_batch(request))
    return pages_of(connection, view, std::move(request), {});
  if (!anchors || !anchors->is_array) {
    return {
        ask_about<TopOp>(connection, view, request, std::move(anchors), toward, fields).results};
  }
  keep_known(*anchors, view, request, fields);
  keep_exclusions(request, *anchors);
  if (anchors->ends.empty()) return {};
  (toward ? request.targets : request.sources) = std::move(anchors->ends);
  return pages_of(connection, view, std::move(request), std::move(anchors->places));
}

VectorReply answer_vector(Connection& connection, const ReadView& view, sqlite3_value* source,
                          sqlite3_value* options) {
  const RequestOptions fields(options);
  VectorRequest request = fields.request<protocol::VectorOp>();
  return ask_about<protocol::VectorOp>(connection, view, request, source, fields);
}

ClusterReply answer_cluster(Connection& connection, const ReadView& view, sqlite3_value* source,
                            sqlite3_value* max_size, sqlite3_value* options) {
  shift_options(max_size, options);
  const RequestOptions fields(options);
  ClusterRequest request = fields.request<protocol::ClusterOp>();
  read_count(max_size, "max_size", fields, request.max_size);
  return ask_about<protocol::ClusterOp>(connection, view, request, source, fields);
}

std::string answer_call(Connection& connection, const ReadView& pinned, sqlite3_value* request) {
  if (is_null(request)) refuse(R"(the request must be JSON, such as '{"op": "info"}', not NULL)");
  const std::string_view text = text_of(request);
  const ReadView view = [&] {
    const JsonDocument document(text);
    if (has_text(document.root().find("op"), "update")) {
      refuse(
          "'update' would escape the transaction; use INSERT, UPDATE or DELETE on the table, "
          "or biwalk_remove_node");
    }
    return view_for(connection, pinned, document.root());
  }();
  protocol::Reply reply = interruptibly(connection, view, [&](const query::Resources& resources) {
    return protocol::handle(view.snapshot, text, {.resources = resources});
  });
  if (reply.error) throw_reply(reply, *reply.error);
  return std::move(reply.json);
}

}  // namespace biwalk::sqlite
