#include "plugin/postgres/follower/preconditions.h"

#include <algorithm>
#include <vector>

#include "plugin/postgres/follower/publication.h"
#include "plugin/postgres/follower/shortfalls.h"
#include "plugin/postgres/follower/table.h"
#include "plugin/protocol/refusal.h"

namespace biwalk::postgres {
namespace {

using protocol::refuse;

constexpr const char* kRoleReplicates =
    "(SELECT rolsuper OR rolreplication FROM pg_roles WHERE rolname = session_user)";

// The server compares each name in the setting with a client's own, whatever the case, and makes no
// exception for a logical client.
constexpr const char* kIsNoStandby =
    R"sql(NOT EXISTS (SELECT FROM regexp_matches(current_setting('synchronous_standby_names'),
      '"((?:[^"]|"")*)"|([^[:space:],()"]+)', 'g') name
    WHERE lower(coalesce(replace(name[1], '""', '"'), name[2]))
      IN ('*', lower(current_setting('application_name')))))sql";

// No setting would let these be followed.
void require_logged_tables(Connection& sql, const std::string& table) {
  const auto unfit =
      sql.run(with_tree(table) +
              "SELECT tree.oid::regclass, CASE WHEN c.oid IS NULL THEN 'does not exist' "
              "WHEN relkind NOT IN ('r', 'p') THEN 'is not an ordinary or a partitioned table' "
              "ELSE 'inherits from it, and only partitions can be followed as one' END "
              "FROM tree LEFT JOIN pg_class c USING (oid) WHERE c.oid IS NULL "
              "OR relkind NOT IN ('r', 'p') OR (joined <> '' AND NOT relispartition)");
  if (unfit.empty()) return;
  const std::string& name = unfit[0][0];
  refuse("cannot follow " + table + ": " + (name.empty() || name == table ? "it" : name) + " " +
         unfit[0][1]);
}

void require_columns(Connection& sql, const Checkpoint& point) {
  const auto columns = sql.run(
      "SELECT attname, attgenerated <> '', typcategory IN ('N', 'S') AND typname <> 'money' "
      "FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attnum > 0 AND attrelid = "
      "to_regclass(" +
      literal(point.table) + ") ORDER BY attnum");
  std::vector<std::string_view> names;
  names.reserve(columns.size());
  for (const Connection::Row& column : columns) names.emplace_back(column[0]);
  const std::string failure = "cannot follow " + point.table + ": ";
  for (const std::string& name : columns_of(point.mapping)) {
    if (name.empty()) continue;
    const auto place = static_cast<size_t>(std::ranges::find(names, name) - names.begin());
    if (place == names.size()) {
      refuse(failure + "it has no column " + quote(name) + "; " +
             protocol::suggestion(name, names));
    }
    if (columns[place][1] == "t") {
      refuse(failure + "the column " + quote(name) + " is generated, and the log leaves those out");
    }
    if (name == point.mapping.weight && columns[place][2] != "t") {
      refuse(failure + "the weight column " + quote(name) + " is neither a number nor text");
    }
  }
}

void check_server(Connection& sql, const Checkpoint& point, Shortfalls& shortfalls) {
  const Connection::Row server = sql.row(
      "SELECT current_setting('wal_level'), current_setting('max_replication_slots'), "
      "(SELECT count(*) FROM pg_replication_slots WHERE slot_name <> " +
      literal(point.slot) + ")");
  if (server[0] != "logical") {
    shortfalls.add_setting("wal_level is " + server[0], "wal_level", "logical");
  }
  if (std::stoi(server[2]) >= std::stoi(server[1])) {
    shortfalls.add_setting(
        "no replication slot is free (pg_drop_replication_slot frees an abandoned one at once)",
        "max_replication_slots", std::to_string(std::stoi(server[1]) + 10));
  }
}

// The limit binds every slot, so the one that is advised leaves room for those that lag already.
void check_log_limit(Connection& sql, const FollowOptions& options, Shortfalls& shortfalls) {
  if (options.allows_unlimited_log ||
      sql.row("SELECT current_setting('max_slot_wal_keep_size')")[0] != "-1") {
    return;
  }
  const std::string gigabytes = sql.row(
      "SELECT greatest(20, ceil(2 * max(pg_current_wal_lsn() - restart_lsn) / 2 ^ 30)) "
      "FROM pg_replication_slots")[0];
  shortfalls.add(
      "max_slot_wal_keep_size is not set, so the log would fill the server's disk while the "
      "follower is stopped (choose a size that the disk can spare, which then holds for every "
      "slot, or accept the risk with --allow-unlimited-log)",
      "ALTER SYSTEM SET max_slot_wal_keep_size = '" + gigabytes + "GB'; SELECT pg_reload_conf()");
}

void check_right_to_replicate(Connection& sql, Shortfalls& shortfalls) {
  const Connection::Row role =
      sql.row(std::string("SELECT quote_ident(session_user), ") + kRoleReplicates);
  if (role[1] == "t") return;
  shortfalls.add("the role " + role[0] + " may not replicate",
                 "ALTER ROLE " + role[0] + " REPLICATION");
}

void check_senders(Connection& sql, Shortfalls& shortfalls) {
  const Connection::Row senders =
      sql.row("SELECT current_setting('max_wal_senders'), count(*) FROM pg_stat_replication");
  if (std::stoi(senders[1]) < std::stoi(senders[0])) return;
  shortfalls.add_setting("no WAL sender is free (raise the setting on any standby first)",
                         "max_wal_senders", std::to_string(std::stoi(senders[0]) + 10));
}

// These two are SQL conditions, which hold as well for a table or a column that is gone.
std::string may_read(const Checkpoint& point) {
  return "NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = to_regclass(" +
         literal(point.table) + ") AND attname IN (" + literals(columns_of(point.mapping)) +
         ") AND NOT has_column_privilege(attrelid, attnum, 'SELECT'))";
}

std::string sees_every_row(const Checkpoint& point) {
  return "row_security_active(to_regclass(" + literal(point.table) + ")) IS NOT TRUE";
}

void check_rights(Connection& sql, const Checkpoint& point, Shortfalls& shortfalls) {
  const Connection::Row rights = sql.row("SELECT quote_ident(current_user), " + may_read(point) +
                                         ", " + sees_every_row(point));
  const std::string& role = rights[0];
  if (rights[1] != "t") {
    shortfalls.add("the role " + role + " may not read it",
                   "GRANT SELECT ON " + point.table + " TO " + role);
  }
  if (rights[2] != "t") {
    shortfalls.add("row security hides rows from " + role, "ALTER ROLE " + role + " BYPASSRLS");
  }
}

void require_no_standby(Connection& sql, const Checkpoint& point) {
  const Connection::Row server =
      sql.row(std::string("SELECT current_setting('synchronous_standby_names'), "
                          "current_setting('application_name'), ") +
              kIsNoStandby);
  if (server[2] == "t") return;
  refuse("cannot follow " + point.table + ": synchronous_standby_names is " + quote(server[0]) +
         ", which the follower matches as " + quote(server[1]) +
         ", so commits would be acknowledged before any standby has them. List the real standbys "
         "by name there, and give the follower another application_name than theirs");
}

}  // namespace

std::string require_preconditions(Connection& sql, const Checkpoint& point,
                                  const FollowOptions& options, bool may_replicate) {
  const std::string& table = point.table;
  Shortfalls shortfalls;
  const Connection::Row names = sql.row(
      "SELECT quote_ident(current_user), quote_ident(schema), "
      "coalesce(has_schema_privilege(to_regnamespace(quote_ident(schema)), 'USAGE'), true) "
      "FROM (SELECT (parse_ident(" +
      literal(table) + "))[1]) s(schema)");
  const std::string& role = names[0];
  require_no_standby(sql, point);
  check_server(sql, point, shortfalls);
  check_log_limit(sql, options, shortfalls);
  if (!may_replicate) {
    check_right_to_replicate(sql, shortfalls);
    check_senders(sql, shortfalls);
  }
  if (names[2] != "t") {
    shortfalls.add("the role " + role + " may not use its schema",
                   "GRANT USAGE ON SCHEMA " + names[1] + " TO " + role);
    shortfalls.raise_if_any(table);
  }
  require_logged_tables(sql, table);
  require_columns(sql, point);
  check_rights(sql, point, shortfalls);
  return require_publication(sql, point, shortfalls);
}

std::string require_standing(Connection& sql, const Checkpoint& point) {
  require_no_standby(sql, point);
  Shortfalls shortfalls;
  check_rights(sql, point, shortfalls);
  shortfalls.raise_if_any(point.table);
  // The server checks the last three only when a session begins. A hosted one grants replication in
  // some other way than by the attribute.
  const bool has_attribute = sql.row(std::string("SELECT ") + kRoleReplicates)[0] == "t";
  return may_read(point) + " AND " + sees_every_row(point) + " AND " + kIsNoStandby +
         " AND has_database_privilege(session_user, current_database(), 'CONNECT') AND "
         "(SELECT rolcanlogin FROM pg_roles WHERE rolname = session_user) AND " +
         (has_attribute ? kRoleReplicates : "true");
}

void require_right_to_replicate(Connection& sql, const Checkpoint& point) {
  Shortfalls shortfalls;
  check_right_to_replicate(sql, shortfalls);
  shortfalls.raise_if_any(point.table);
}

std::optional<std::string> unlimited_log(Connection& sql, const FollowOptions& options) {
  Shortfalls shortfalls;
  check_log_limit(sql, options, shortfalls);
  return shortfalls.empty() ? std::nullopt : std::optional(shortfalls.text());
}

}  // namespace biwalk::postgres
