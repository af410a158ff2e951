#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "plugin/postgres/follower/checkpoint.h"
#include "plugin/postgres/follower/connection.h"

namespace biwalk::postgres {

struct Slot {
  uint64_t confirmed = 0;
  bool lost = false;        // the log that it needs is gone
  std::string holder = {};  // the process that reads it, if any
};

// The checkpoint's slot, once no session holds it: one that this follower left behind is ended.
// Nothing if it does not exist, or if it feeds another follower, as when this store is a copy of
// that one's folder.
std::optional<Slot> claim_slot(Connection& sql, const Checkpoint& point);

// Drops it if it can be claimed, and returns whether it did.
bool drop_slot(Connection& sql, const Checkpoint& point);

}  // namespace biwalk::postgres
