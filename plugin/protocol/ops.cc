#include "plugin/protocol/ops.h"

#include <algorithm>

#include "plugin/protocol/json_writer.h"
#include "plugin/protocol/ops/cluster.h"
#include "plugin/protocol/ops/conductance.h"
#include "plugin/protocol/ops/explain.h"
#include "plugin/protocol/ops/info.h"
#include "plugin/protocol/ops/neighbors.h"
#include "plugin/protocol/ops/nodes.h"
#include "plugin/protocol/ops/score.h"
#include "plugin/protocol/ops/top.h"
#include "plugin/protocol/ops/update.h"
#include "plugin/protocol/ops/vector.h"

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

template <class TypedOp, class Graph = storage::Snapshot>
Op row() {
  using Request = typename TypedOp::Request;
  using TypedReply = decltype(ask<TypedOp>(std::declval<Graph>(), Request()));
  Op op = {TypedOp::kName, TypedOp::kHelp, Query<Request> ? Op::Kind::kQuery : Op::Kind::kLookup,
           default_fields<TypedOp>(), [] { return SchemaFinder::of(TypedReply()); }};
  if constexpr (std::is_same_v<Graph, storage::Store>) {
    op.kind = Op::Kind::kUpdate;
    op.on_store = answer_json<TypedOp>;
  } else {
    op.on_snapshot = answer_json<TypedOp>;
  }
  return op;
}

}  // namespace

std::span<const Op> ops() {
  static const Op table[] = {
      row<ScoreOp>(),
      row<TopOp>(),
      row<VectorOp>(),
      row<ClusterOp>(),
      row<ExplainOp>(),
      row<ConductanceOp>(),
      row<UpdateOp, storage::Store>(),
      row<NeighborsOp>(),
      row<NodesOp>(),
      row<InfoOp>(),
  };
  static_assert(std::is_trivially_destructible_v<Op>, "requests may arrive while the host exits");
  return table;
}

const Op* find_op(std::string_view name) {
  const auto all = ops();
  const auto found = std::ranges::find(all, name, &Op::name);
  return found == all.end() ? nullptr : &*found;
}

}  // namespace biwalk::protocol
