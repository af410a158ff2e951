#include "plugin/protocol/ops.h"

#include <algorithm>
#include <array>

#include "plugin/protocol/json_writer.h"
#include "plugin/protocol/ops/all.h"

namespace biwalk::protocol {
namespace {

template <class TypedOp, class Graph>
Reply answer_json(const Graph& graph, const JsonValue& object, const Context& context) {
  query::Resources resources = context.resources;
  resources.max_ms = context.max_timeout_ms.value_or(kNoTimeout);
  auto answer = ask<TypedOp>(graph, read_request<TypedOp>(object), resources);
  const auto owner = std::make_shared<decltype(answer)>(std::move(answer));
  JsonWriter writer(*owner, context.takes_pieces ? owner : nullptr);
  if (writer.has_pieces()) return {"", std::nullopt, writer.take_pieces()};
  return {writer.take(), std::nullopt};
}

template <class TypedOp>
Op row(TypedOp /*op*/) {
  using Request = typename TypedOp::Request;
  using Graph = std::conditional_t<Update<Request>, storage::Store, storage::Snapshot>;
  using TypedReply = decltype(ask<TypedOp>(std::declval<const Graph&>(), Request()));
  Op op = {TypedOp::kName, TypedOp::kHelp, Query<Request> ? Op::Kind::kQuery : Op::Kind::kLookup,
           default_fields<TypedOp>(), [] { return SchemaFinder::of(TypedReply()); }};
  if constexpr (Update<Request>) {
    op.kind = Op::Kind::kUpdate;
    op.on_store = answer_json<TypedOp>;
  } else {
    op.on_snapshot = answer_json<TypedOp>;
  }
  return op;
}

}  // namespace

std::span<const Op> ops() {
  static const auto table = with_all_ops([](auto... op) { return std::array{row(op)...}; });
  static_assert(std::is_trivially_destructible_v<Op>, "requests may arrive while the host exits");
  return table;
}

const Op* find_op(std::string_view name) {
  const auto all = ops();
  const auto found = std::ranges::find(all, name, &Op::name);
  return found == all.end() ? nullptr : &*found;
}

}  // namespace biwalk::protocol
