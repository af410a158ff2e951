#include "plugin/protocol/protocol.h"

#include <algorithm>

#include "plugin/protocol/operations.h"
#include "plugin/protocol/refusal.h"
#include "plugin/protocol/reply_writer.h"
#include "plugin/protocol/request_reader.h"

namespace biwalk::protocol {
namespace {

using storage::Snapshot;
using storage::Store;

const Op& read_op(const JsonValue& request, const Context& context) {
  if (request.kind != JsonValue::Kind::kObject) {
    refuse(R"(a request must be a JSON object, such as {"op": "info"})");
  }
  const JsonValue* given = request.find("op");
  if (given != nullptr && given->kind != JsonValue::Kind::kString) {
    refuse_type(*given, "op", "a string");
  }
  const std::string_view name = given != nullptr ? given->text() : context.op;
  if (!context.op.empty() && name != context.op) {
    refuse("'op' is " + quote(name) + " in a request for " + quote(context.op) + "; leave it out");
  }
  if (const Op* op = find_op(name)) return *op;
  std::vector<std::string_view> known;
  for (const Op& op : ops()) known.push_back(op.name);
  refuse((name.empty() ? "the request needs 'op'" : "unknown op " + quote(name)) + "; " +
         suggestion(name, known));
}

template <class Request>
Request within_time_limit(Request request, const Context& context) {
  double& timeout_ms = request.accuracy.timeout_ms;
  timeout_ms = std::min(timeout_ms, context.max_timeout_ms.value_or(timeout_ms));
  return request;
}

std::string answer(const Snapshot& snapshot, std::string_view op, const ObjectReader& request,
                   const Context& context) {
  const auto run = [&](auto read, auto operation) {
    return to_json(
        operation(snapshot, within_time_limit(read(request), context), context.resources));
  };
  if (op == "score") return run(read_score, score);
  if (op == "top") return run(read_top, top);
  if (op == "explain") return run(read_explain, explain);
  if (op == "conductance") return run(read_conductance, conductance);
  if (op == "neighbors") return to_json(neighbors(snapshot, read_neighbors(request)));
  if (op == "nodes") return to_json(nodes(snapshot, read_nodes(request)));
  if (op == "info") return to_json(info(snapshot));
  refuse(quote(op) + " is not possible here, where the graph can only be read");
}

std::string answer(const Store& store, std::string_view op, const ObjectReader& request,
                   const Context& context) {
  if (op == "update") return to_json(update(store, read_update(request)));
  return answer(store.snapshot(), op, request, context);
}

template <class Graph>
Reply handle_on(const Graph& graph, std::string_view request, const Context& context) {
  try {
    const JsonDocument document(request);
    const Op& op = read_op(document.root(), context);
    const ObjectReader object(document.root(), op.fields, op.name);
    return {answer(graph, op.name, object, context), std::nullopt};
  } catch (const std::exception&) {
    return error_reply(current_error());
  }
}

}  // namespace

Reply handle(const Store& store, std::string_view request, const Context& context) {
  return handle_on(store, request, context);
}

Reply handle(const Snapshot& snapshot, std::string_view request, const Context& context) {
  return handle_on(snapshot, request, context);
}

Reply error_reply(const Error& error) {
  return {std::string(R"({"error":{"code":")") + error_name(error.code()) + R"(","message":)" +
              lenient_json_string(error.what()) + "}}",
          error.code()};
}

}  // namespace biwalk::protocol
