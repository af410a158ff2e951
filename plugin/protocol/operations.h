// The typed requests on a store. JSON and C++ callers both arrive here, where a request is
// validated, its names are resolved and the operator is run. Each function throws Error.
#pragma once

#include "biwalk/reply.h"
#include "biwalk/request.h"
#include "plugin/query/query.h"
#include "storage/store.h"

namespace biwalk::protocol {

ScoreReply score(const storage::Snapshot& snapshot, const ScoreRequest& request,
                 const query::Resources& resources = {});
ScoreReply top(const storage::Snapshot& snapshot, const TopRequest& request,
               const query::Resources& resources = {});
ExplainReply explain(const storage::Snapshot& snapshot, const ExplainRequest& request,
                     const query::Resources& resources = {});
ConductanceReply conductance(const storage::Snapshot& snapshot, const ConductanceRequest& request,
                             const query::Resources& resources = {});

UpdateReply update(const storage::Store& store, const UpdateRequest& request);
NeighborsReply neighbors(const storage::Snapshot& snapshot, const NeighborsRequest& request);
NodesReply nodes(const storage::Snapshot& snapshot, const NodesRequest& request);
InfoReply info(const storage::Snapshot& snapshot);

}  // namespace biwalk::protocol
