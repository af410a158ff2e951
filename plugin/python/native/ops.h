// The ops by name, as types.
#pragma once

#include <pybind11/pybind11.h>

#include "plugin/protocol/ops.h"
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

namespace biwalk::python {

template <class... Op>
struct OpTypes {
  static void for_each(const auto& visit) { (visit(Op()), ...); }

  // Returns `visit(op)` for the op of this name. Throws `bad_request` if there is none.
  static pybind11::object with(std::string_view name, const auto& visit) {
    pybind11::object result;
    if (((name == Op::kName && (result = visit(Op()))) || ...)) return result;
    const std::string_view known[] = {Op::kName...};
    protocol::refuse("unknown op " + quote(name) + "; " + protocol::suggestion(name, known));
  }
};

using AllOps = OpTypes<protocol::ScoreOp, protocol::TopOp, protocol::VectorOp, protocol::ClusterOp,
                       protocol::ExplainOp, protocol::ConductanceOp, protocol::UpdateOp,
                       protocol::NeighborsOp, protocol::NodesOp, protocol::InfoOp>;

}  // namespace biwalk::python
