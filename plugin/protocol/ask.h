// The way of every typed request, from any front end: it is validated, and then run.
//
// An op is a struct in ops/, with these static members:
//   kName, kHelp
//   Request          its typed request on a store
//   fields(request)  a line for each field (fields.h)
//   check_measure(m) if it takes only some: comes before the rules of the measures themselves
//   check(request)   if need be: the rules that tie its own fields together
//   run(...)         takes a Resolver for a query, a GraphResolver for a look-up, and for an update
//                    what can `write`, such as a Store
// Its file also describes its reply (json_writer.h), and ops/all.h lists it.
#pragma once

#include "plugin/protocol/object_reader.h"
#include "plugin/protocol/position.h"
#include "plugin/protocol/reply_parts.h"
#include "plugin/protocol/store_resolver.h"
#include "plugin/protocol/validation.h"
#include "plugin/protocol/walk_fields.h"

namespace biwalk::protocol {

template <class Request>
concept Query = requires(Request request) {
  request.accuracy;
};

template <class Request>
concept Update = requires(Request request) {
  request.edits;
}
|| Request::kWrites;

// The op's own, and those of waiting for a position, which every op that reads has.
template <class Op, class Request>
Fields request_fields(const Request& request) {
  Fields fields = Op::fields(request);
  if constexpr (requires { request.wait_for; }) fields.push_back(wait_for_field(request.wait_for));
  if constexpr (requires { request.timeout_ms; }) {
    fields.push_back(wait_limit_field(request.timeout_ms));
  }
  return fields;
}

// Never destroyed: a host's threads may still send requests while it exits.
template <class Op, class Request = typename Op::Request>
const Fields& default_fields() {
  struct Defaults {
    Request request = {};
    Fields fields = request_fields<Op>(request);
  };
  static const auto* const defaults = new Defaults;
  return defaults->fields;
}

template <class Op>
typename Op::Request read_request(const JsonValue& object) {
  typename Op::Request request;
  read_object(object, request_fields<Op>(request), Op::kName);
  return request;
}

// Throws Error. The operator relies on what is checked here. `fields` are the request's own.
template <class Op, class Request>
void validate(const Request& request, const Fields& fields) {
  validate_fields(fields, default_fields<Op, Request>());
  if constexpr (requires { Op::check_measure(request.measure); })
    Op::check_measure(request.measure);
  if constexpr (requires { request.measure; }) check_walks(request.measure, request.edges);
  if constexpr (Query<Request>) check_accuracy(request.accuracy, Op::kName == "top");
  if constexpr (requires { Op::check(request); }) Op::check(request);
}

template <class Op, class Graph, class Request>
auto run_valid(Graph&& graph, const Request& request, const query::Resources& resources) {
  if constexpr (std::is_same_v<std::remove_cvref_t<Graph>, storage::Snapshot>) {
    std::optional<std::string> position = require_position(graph, request.wait_for);
    auto reply = Op::run(StoreResolver(graph), request, resources);
    reply.position = std::move(position);
    return reply;
  } else if constexpr (Update<Request>) {
    return Op::run(graph, request, resources);
  } else {
    refuse_any_wait(request.wait_for);
    return Op::run(graph, request, resources);
  }
}

template <class Op, class Graph, class Request>
auto ask(Graph&& graph, const Request& request, const query::Resources& resources,
         const Fields& fields) {
  validate<Op>(request, fields);
  return run_valid<Op>(graph, request, resources);
}

template <class Op, class Graph, class Request>
auto ask(Graph&& graph, const Request& request, const query::Resources& resources = {}) {
  return ask<Op>(graph, request, resources, request_fields<Op>(request));
}

}  // namespace biwalk::protocol
