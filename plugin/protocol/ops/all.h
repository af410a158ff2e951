// The one list of the ops. It serves JSON, through the table in ops.cc, and Python.
#pragma once

#include "plugin/protocol/ops/cluster.h"
#include "plugin/protocol/ops/compact.h"
#include "plugin/protocol/ops/conductance.h"
#include "plugin/protocol/ops/edges.h"
#include "plugin/protocol/ops/explain.h"
#include "plugin/protocol/ops/info.h"
#include "plugin/protocol/ops/neighbors.h"
#include "plugin/protocol/ops/nodes.h"
#include "plugin/protocol/ops/score.h"
#include "plugin/protocol/ops/top.h"
#include "plugin/protocol/ops/update.h"
#include "plugin/protocol/ops/vector.h"

namespace biwalk::protocol {

// Returns `visit(op...)`, with a value of each op's type.
auto with_all_ops(const auto& visit) {
  return visit(ScoreOp(), TopOp(), VectorOp(), ClusterOp(), ExplainOp(), ConductanceOp(),
               UpdateOp(), CompactOp(), NeighborsOp(), EdgesOp(), NodesOp(), InfoOp());
}

// Calls `visit(op)` for the op of this name. Throws `bad_request` if there is none.
void visit_op(std::string_view name, const auto& visit) {
  with_all_ops([&]<class... Op>(Op... op) {
    if (((name == Op::kName && (visit(op), true)) || ...)) return;
    const std::string_view known[] = {Op::kName...};
    refuse("unknown op " + quote(name) + "; " + suggestion(name, known));
  });
}

}  // namespace biwalk::protocol
