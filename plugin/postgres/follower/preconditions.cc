#include "plugin/postgres/follower/preconditions.h"

#include <algorithm>
#include <vector>

#include "plugin/postgres/follower/table.h"
#include "plugin/protocol/refusal.h"

namespace biwalk::postgres {
namespace {

using protocol::refuse;

// What is wrong, and the SQL that mends it.
class Shortfalls {
 public:
  void add(const std::string& cause, const std::string& statement) {
    if (causes_.find(cause) == std::string::npos) causes_ += (causes_.empty() ? "" : "; ") + cause;
    statements_ += " " + statement + ";";
  }
  void add_setting(const std::string& cause, const std::string& name, const std::string& value) {
    add(cause, "ALTER SYSTEM SET " + name + " = " + value);
    needs_restart_ = true;
  }

  bool empty() const { return causes_.empty(); }
  [[noreturn]] void raise(const std::string& table) const {
    refuse("cannot follow " + table + ": " + causes_ + ". As a superuser, run this" +
           (needs_restart_ ? " and then restart PostgreSQL:" : ":") + statements_);
  }

 private:
  std::string causes_;
  std::string statements_;
  bool needs_restart_ = false;
};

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

// Returns their names as the elements of an SQL array.
std::string require_columns(Connection& sql, const Checkpoint& point) {
  const auto columns = sql.run(
      "SELECT attname, attgenerated <> '', typcategory IN ('N', 'S') AND typname <> 'money' "
      "FROM pg_attribute JOIN pg_type t ON t.oid = atttypid WHERE attnum > 0 AND attrelid = "
      "to_regclass(" +
      literal(point.table) + ") ORDER BY attnum");
  std::vector<std::string_view> names;
  names.reserve(columns.size());
  for (const Connection::Row& column : columns) names.emplace_back(column[0]);
  const std::string failure = "cannot follow " + point.table + ": ";
  std::string elements;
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
    elements += (elements.empty() ? "" : ", ") + literal(name);
  }
  return elements;
}

void check_server(Connection& sql, Shortfalls& shortfalls) {
  const Connection::Row server = sql.row(
      "SELECT current_setting('wal_level'), current_setting('max_replication_slots'), "
      "(SELECT count(*) FROM pg_replication_slots)");
  if (server[0] != "logical") {
    shortfalls.add_setting("wal_level is " + server[0], "wal_level", "logical");
  }
  if (std::stoi(server[2]) >= std::stoi(server[1])) {
    shortfalls.add_setting(
        "no replication slot is free (pg_drop_replication_slot frees an abandoned one at once)",
        "max_replication_slots", std::to_string(std::stoi(server[1]) + 10));
  }
}

void check_replication(Connection& sql, const std::string& role, Shortfalls& shortfalls) {
  const Connection::Row server = sql.row(
      "SELECT rolsuper OR rolreplication, current_setting('max_wal_senders'), "
      "(SELECT count(*) FROM pg_stat_replication) FROM pg_roles WHERE rolname = session_user");
  if (server[0] != "t") {
    shortfalls.add("the role " + role + " may not replicate",
                   "ALTER ROLE " + role + " REPLICATION");
  }
  if (std::stoi(server[2]) >= std::stoi(server[1])) {
    shortfalls.add_setting("no WAL sender is free", "max_wal_senders",
                           std::to_string(std::stoi(server[1]) + 10));
  }
}

void check_rights(Connection& sql, const std::string& table, const std::string& columns,
                  const std::string& role, Shortfalls& shortfalls) {
  const Connection::Row rights = sql.row(
      "SELECT bool_and(has_column_privilege(oid, name, 'SELECT')), "
      "bool_or(row_security_active(oid)) "
      "FROM to_regclass(" +
      literal(table) + ") oid, unnest(ARRAY[" + columns + "]) name");
  if (rights[0] != "t") {
    shortfalls.add("the role " + role + " may not read it",
                   "GRANT SELECT ON " + table + " TO " + role);
  }
  if (rights[1] == "t") {
    shortfalls.add("row security hides rows from " + role, "ALTER ROLE " + role + " BYPASSRLS");
  }
}

// A key that covers the columns serves as well as FULL. Each partition has an identity of its own.
void check_partitions(Connection& sql, const std::string& table, const std::string& columns,
                      Shortfalls& shortfalls) {
  const auto partitions = sql.run(
      with_tree(table) +
      "SELECT oid::regclass, relpersistence = 'p', relreplident = 'f' OR EXISTS (SELECT FROM "
      "pg_index WHERE indrelid = c.oid AND indisvalid AND indimmediate AND CASE relreplident "
      "WHEN 'd' THEN indisprimary WHEN 'i' THEN indisreplident END AND ARRAY(SELECT attname::text "
      "FROM pg_attribute WHERE attrelid = c.oid AND attnum = ANY (indkey[0:indnkeyatts - 1])) "
      "@> ARRAY[" +
      columns + "]) FROM tree JOIN pg_class c USING (oid) WHERE relkind = 'r' ORDER BY oid");
  for (const Connection::Row& partition : partitions) {
    const std::string alter = "ALTER TABLE " + partition[0];
    if (partition[1] != "t") shortfalls.add("its changes are not logged", alter + " SET LOGGED");
    if (partition[2] != "t") {
      shortfalls.add("the log would not say which edge a deleted row was",
                     alter + " REPLICA IDENTITY FULL");
    }
  }
}

// One that has every change of this table, each under its own partition, and nothing else.
std::string find_publication(Connection& sql, const std::string& table) {
  return sql.row(
      "SELECT min(pubname::text) FROM pg_publication p JOIN pg_publication_rel r ON prpubid = "
      "p.oid "
      "WHERE prrelid = to_regclass(" +
      literal(table) +
      ") AND prqual IS NULL AND prattrs IS NULL AND pubinsert AND pubupdate AND pubdelete AND "
      "pubtruncate AND NOT pubviaroot AND NOT EXISTS (SELECT FROM pg_publication_rel "
      "WHERE prpubid = p.oid AND oid <> r.oid) AND NOT EXISTS (SELECT FROM "
      "pg_publication_namespace WHERE pnpubid = p.oid)")[0];
}

}  // namespace

std::string require_preconditions(Connection& sql, const Checkpoint& point, bool may_replicate) {
  const std::string& table = point.table;
  Shortfalls shortfalls;
  const Connection::Row names = sql.row(
      "SELECT quote_ident(current_user), quote_ident(schema), "
      "coalesce(has_schema_privilege(to_regnamespace(quote_ident(schema)), 'USAGE'), true) "
      "FROM (SELECT (parse_ident(" +
      literal(table) + "))[1]) s(schema)");
  const std::string& role = names[0];
  check_server(sql, shortfalls);
  if (!may_replicate) check_replication(sql, role, shortfalls);
  if (names[2] != "t") {
    shortfalls.add("the role " + role + " may not use its schema",
                   "GRANT USAGE ON SCHEMA " + names[1] + " TO " + role);
    shortfalls.raise(table);
  }
  require_logged_tables(sql, table);
  const std::string columns = require_columns(sql, point);
  check_rights(sql, table, columns, role, shortfalls);
  // Before any publication, which would make deletes fail in a table without an identity.
  check_partitions(sql, table, columns, shortfalls);

  std::string publication = find_publication(sql, table);
  if (!publication.empty() && shortfalls.empty()) return publication;
  const Connection::Row creation = sql.row(
      "SELECT pg_has_role(relowner, 'USAGE') AND has_database_privilege(current_database(), "
      "'CREATE'), (SELECT name FROM generate_series(1, 1000) n, concat('biwalk_', c.oid, '_', n) "
      "name WHERE name NOT IN (SELECT pubname FROM pg_publication) ORDER BY n LIMIT 1) "
      "FROM pg_class c WHERE oid = to_regclass(" +
      literal(table) + ")");
  const std::string create = "CREATE PUBLICATION " + creation[1] + " FOR TABLE " + table;
  if (publication.empty() && creation[0] != "t") {
    shortfalls.add("it has no publication of its own", create);
  }
  if (!shortfalls.empty()) shortfalls.raise(table);
  try {
    sql.run(create);
    return creation[1];
  } catch (const ServerError&) {
    publication = find_publication(sql, table);  // another follower may have been first
    if (publication.empty()) throw;
    return publication;
  }
}

}  // namespace biwalk::postgres
