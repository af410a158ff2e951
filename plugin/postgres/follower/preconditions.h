#pragma once

#include <optional>
#include <string>

#include "plugin/postgres/follower/checkpoint.h"
#include "plugin/postgres/follower/connection.h"

namespace biwalk::postgres {

// What a new slot needs. Returns the publication to follow the table through, which it creates if
// there is none and the role may. If anything is missing it changes nothing, and throws one Error
// with all the SQL that is needed. `may_replicate` is for a role that has that right in some other
// way than its attribute.
std::string require_preconditions(Connection& sql, const Checkpoint& point,
                                  const FollowOptions& options, bool may_replicate);

// What must hold for as long as a slot is read: the role's rights, which the log knows nothing of,
// and that the follower is no synchronous standby. Throws Error with the cause, or returns an SQL
// condition that is true until one of these lapses.
std::string require_standing(Connection& sql, const Checkpoint& point);

// Throws Error if the role lacks the attribute, which explains why it could not connect.
void require_right_to_replicate(Connection& sql, const Checkpoint& point);

// The danger and its cure, if the server would keep a slot's log without limit.
std::optional<std::string> unlimited_log(Connection& sql, const FollowOptions& options);

}  // namespace biwalk::postgres
