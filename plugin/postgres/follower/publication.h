// The table's replica identity and its publication. PostgreSQL refuses UPDATE and DELETE on a table
// that some publication has without the whole of its identity, so either can harm the application.
#pragma once

#include <set>
#include <string>

#include "plugin/postgres/follower/checkpoint.h"
#include "plugin/postgres/follower/connection.h"
#include "plugin/postgres/follower/shortfalls.h"

namespace biwalk::postgres {

// Adds what the table lacks to `shortfalls`, and throws them if there are any. Otherwise it returns
// the publication, which it creates if there is none. It throws Error with the cause, and advises
// nothing, where following would make UPDATE and DELETE fail.
std::string require_publication(Connection& sql, const Checkpoint& point, Shortfalls& shortfalls);

// For a table that has been altered under its publication. If a generated column now makes UPDATE
// and DELETE fail, it drops a publication that a follower made, and throws NeedsCopy. Returns the
// causes and cures of any such failures that it cannot end.
std::set<std::string> protect_updates(Connection& sql, const Checkpoint& point);

}  // namespace biwalk::postgres
