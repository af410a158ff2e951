// The two things that a follower does while it is connected. Each throws ServerError, Stopped or
// Error, and leaves `point` and the store in agreement.
#pragma once

#include <atomic>

#include "plugin/postgres/follower/checkpoint.h"
#include "plugin/postgres/follower/connection.h"
#include "plugin/postgres/follower/replica.h"

namespace biwalk::postgres {

struct Session {
  Connection open_replication() const {
    return {options.conninfo, Connection::Kind::kReplication, stop};
  }

  const FollowOptions& options;
  const std::atomic<bool>& stop;
  const storage::Store& store;
  Replica& replica;
  Replica::Status& status;
  // Its position may be ahead of the store's, across log that has nothing of the table.
  Checkpoint& point;
  Connection sql;
};

// Replaces the slot with a new one, and the graph with the table at that slot's snapshot.
void copy_table(Session& session);

// Applies the slot's transactions for as long as it can. It may also throw NeedsCopy.
[[noreturn]] void stream_changes(Session& session);

}  // namespace biwalk::postgres
