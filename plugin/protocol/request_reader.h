// JSON objects as typed requests. This checks only what the typed form cannot show: the types of
// values, and which fields were written down. The rest is in validation.h.
#pragma once

#include "biwalk/request.h"
#include "plugin/protocol/object_reader.h"

namespace biwalk::protocol {

ScoreRequest read_score(const ObjectReader& object);
TopRequest read_top(const ObjectReader& object);
ExplainRequest read_explain(const ObjectReader& object);
ConductanceRequest read_conductance(const ObjectReader& object);
UpdateRequest read_update(const ObjectReader& object);
NeighborsRequest read_neighbors(const ObjectReader& object);
NodesRequest read_nodes(const ObjectReader& object);

}  // namespace biwalk::protocol
