#pragma once

#include <string>

#include "plugin/postgres/follower/checkpoint.h"
#include "plugin/postgres/follower/connection.h"

namespace biwalk::postgres {

// Returns the publication to follow the table through, which it creates if there is none and the
// role may. If anything is missing it changes nothing, and throws one Error with all the SQL that
// is needed. `may_replicate` is for a role that has that right in some other way than its
// attribute.
std::string require_preconditions(Connection& sql, const Checkpoint& point, bool may_replicate);

}  // namespace biwalk::postgres
