#include "plugin/protocol/protocol.h"

#include "plugin/protocol/json_writer.h"
#include "plugin/protocol/object_reader.h"
#include "plugin/protocol/ops.h"
#include "plugin/protocol/position.h"
#include "plugin/protocol/refusal.h"
#include "storage/rules.h"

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

Reply answer(const Snapshot& snapshot, const Op& op, const JsonValue& request,
             const Context& context) {
  if (op.kind != Op::Kind::kUpdate) return op.on_snapshot(snapshot, request, context);
  refuse(quote(op.name) + " is not possible here, where the graph can only be read");
}

Reply answer(const Store& store, const Op& op, const JsonValue& request, const Context& context) {
  const Wait wait = read_wait(request, context.max_timeout_ms);
  if (op.kind == Op::Kind::kUpdate) {
    // For a client that adds `wait_for` to every request, the field is not what is wrong.
    if (wait.position) storage::require_editable(store.summary());
    return op.on_store(store, request, context);
  }
  return op.on_snapshot(await_snapshot(store, wait, context.resources), request, context);
}

template <class Graph>
Reply handle_on(const Graph& graph, std::string_view request, const Context& context) {
  try {
    const JsonDocument document(request);
    const Op& op = read_op(document.root(), context);
    return answer(graph, op, document.root(), context);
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
  return {error_json(error_name(error.code()), error.what()), error.code()};
}

std::string error_json(std::string_view code, std::string_view message) {
  return to_json([&](JsonWriter& out) {
    out.member("error", [&](JsonWriter& error) {
      error.member("code", code);
      error.member("message", message);
    });
  });
}

}  // namespace biwalk::protocol
