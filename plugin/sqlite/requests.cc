#include "plugin/sqlite/requests.h"

#include <algorithm>
#include <cmath>

#include "plugin/protocol/ops/score.h"
#include "plugin/protocol/ops/top.h"
#include "plugin/protocol/protocol.h"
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
class Options {
 public:
  explicit Options(sqlite3_value* value) : document_(is_null(value) ? "{}" : text_of(value)) {
    if (document_.root().kind == JsonValue::Kind::kObject) return;
    refuse(R"(the options must be a JSON object, such as '{"measure": "heat"}')");
  }

  template <class Op>
  typename Op::Request request() const {
    if (has("op") && !has_text(document_.root().find("op"), Op::kName)) {
      refuse("for another op, use biwalk_call");
    }
    auto typed = protocol::read_request<Op>(document_.root());
    if (has("by_step")) refuse("'by_step' has no column here; use biwalk_call");
    return typed;
  }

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
auto interruptibly(const Connection& connection, const View& view, const Query& query) {
  bool interrupted = false;
  const auto should_stop = [&] {
    return interrupted = interrupted || is_interrupted(connection.db());
  };
  auto answer = query(query::Resources{.threads = view.threads, .should_stop = should_stop});
  if (interrupted) throw SqlError(SQLITE_INTERRUPT, "interrupted");
  return answer;
}

// Asks first, and looks for unknown nodes only after a refusal, so that names are looked up once.
// `drop_unknown` says whether it found any, and `ask` returns nothing once no nodes are left.
template <class Ask, class Drop>
std::vector<Result> ask_leniently(const Ask& ask, const Drop& drop_unknown) {
  try {
    return ask();
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kStorage || !drop_unknown()) throw;
  }
  return ask();
}

std::vector<Result> score(Connection& connection, const View& view, sqlite3_value* sources,
                          sqlite3_value* targets, const Options& options, bool many) {
  ScoreRequest request = options.request<ScoreOp>();
  const bool needs_sources = sources != nullptr || !request.sources.empty();
  const bool needs_targets = targets != nullptr || !request.targets.empty();
  if (sources != nullptr) {
    options.require_absent("source");
    request.sources = read_node_argument(sources, "source", many, view.snapshot);
  }
  if (targets != nullptr) {
    options.require_absent("target");
    request.targets = read_node_argument(targets, "target", many, view.snapshot);
  }
  const auto ask = [&] {
    if ((needs_sources && request.sources.empty()) || (needs_targets && request.targets.empty())) {
      return std::vector<Result>();
    }
    return interruptibly(connection, view, [&](const query::Resources& resources) {
      return protocol::ask<ScoreOp>(view.snapshot, request, resources).results;
    });
  };
  return ask_leniently(ask, [&] {
    const bool dropped_sources = drop_unknown_nodes(request.sources, view.snapshot);
    return drop_unknown_nodes(request.targets, view.snapshot) || dropped_sources;
  });
}

size_t read_k(sqlite3_value* value) {
  const double k = number_of(value, "k");
  if (k < 1 || k != std::floor(k)) refuse("k must be a whole number, 1 or more");
  return static_cast<size_t>(std::min(k, 1e18));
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

std::optional<double> answer_score(Connection& connection, const View& view, sqlite3_value* source,
                                   sqlite3_value* target, sqlite3_value* options) {
  const Options fields(options);
  const std::vector<Result> results = score(connection, view, source, target, fields, false);
  if (results.empty()) return std::nullopt;
  // One value cannot show that it is only a guess.
  if (!results.front().converged && !fields.has("timeout_ms") && !fields.has("max_work")) {
    throw SqlError(SQLITE_ERROR,
                   "timeout: the score did not converge; raise epsilon or delta, set timeout_ms or "
                   "max_work to accept the best value so far, or use biwalk_scores for its bounds");
  }
  return results.front().value;
}

std::vector<Result> answer_scores(Connection& connection, const View& view, sqlite3_value* sources,
                                  sqlite3_value* targets, sqlite3_value* options) {
  return score(connection, view, sources, targets, Options(options), true);
}

std::vector<Result> answer_top(Connection& connection, const View& view, sqlite3_value* source,
                               sqlite3_value* k, sqlite3_value* options) {
  if (options == nullptr && k != nullptr && sqlite3_value_type(k) == SQLITE_TEXT &&
      text_of(k).starts_with('{')) {
    std::swap(k, options);
  }
  const Options fields(options);
  TopRequest request = fields.request<TopOp>();
  if (!is_null(k)) {
    fields.require_absent("k");
    request.k = read_k(k);
  }
  Nodes& anchor = fields.has("target") && is_null(source) ? request.target : request.source;
  std::vector<Nodes> anchors = {anchor};
  if (source != nullptr && &anchor == &request.source) {
    fields.require_absent("source");
    anchors = read_node_argument(source, "source", false, view.snapshot);
  }
  const auto ask = [&] {
    if (anchors.empty()) return std::vector<Result>();
    anchor = anchors.front();
    return interruptibly(connection, view, [&](const query::Resources& resources) {
      return protocol::ask<TopOp>(view.snapshot, request, resources).results;
    });
  };
  return ask_leniently(ask, [&] { return drop_unknown_nodes(anchors, view.snapshot); });
}

std::string answer_call(Connection& connection, const View& view, sqlite3_value* request) {
  if (is_null(request)) refuse(R"(the request must be JSON, such as '{"op": "info"}', not NULL)");
  const std::string_view text = text_of(request);
  if (has_text(JsonDocument(text).root().find("op"), "update")) {
    refuse("'update' would escape the transaction; use INSERT, UPDATE or DELETE on the table");
  }
  protocol::Reply reply = interruptibly(connection, view, [&](const query::Resources& resources) {
    return protocol::handle(view.snapshot, text, {.resources = resources});
  });
  if (reply.error) throw_reply(reply, *reply.error);
  return std::move(reply.json);
}

}  // namespace biwalk::sqlite
