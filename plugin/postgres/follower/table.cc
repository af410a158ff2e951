#include "plugin/postgres/follower/table.h"

#include <algorithm>
#include <iterator>
#include <sstream>

#include "biwalk/error.h"
#include "plugin/protocol/position.h"
#include "storage/text.h"

namespace biwalk::postgres {
namespace {

std::set<std::string> words_of(const std::string& text) {
  std::istringstream words(text);
  return {std::istream_iterator<std::string>(words), {}};
}

std::string without_file(const std::string& partition) {
  return partition.substr(0, partition.find('/'));
}

std::set<std::string> without_files(const std::set<std::string>& partitions) {
  std::set<std::string> members;
  std::ranges::transform(partitions, std::inserter(members, members.end()), without_file);
  return members;
}

// The rows of pg_attribute for the mapped columns as `a`, with their types as `t`.
std::string mapped_columns(const Checkpoint& point) {
  return "pg_attribute a JOIN pg_type t ON t.oid = a.atttypid WHERE a.attrelid = to_regclass(" +
         literal(point.table) + ") AND a.attname IN (" + literals(columns_of(point.mapping)) + ")";
}

}  // namespace

std::string find_table(Connection& sql, const std::string& spelling) {
  // The user's search_path is in force only for a call that names its schema.
  const std::string path =
      sql.row("RESET search_path; SELECT pg_catalog.current_schemas(false)")[0];
  sql.run("SET search_path = ''");
  const std::string name = literal(spelling);
  const auto found = sql.run(
      "SELECT format('%I.%I', nspname, relname) FROM pg_class c JOIN pg_namespace n ON n.oid = "
      "relnamespace, array_position(" +
      literal(path) + "::name[], nspname) place, " +
      R"(unnest(ARRAY[relname::text, '"' || replace(relname, '"', '""') || '"']) spelled )" +
      "WHERE (place IS NOT NULL AND spelled = " + name + ") OR " + name +
      R"( IN (nspname || '.' || spelled, '"' || replace(nspname, '"', '""') || '".' || spelled) )" +
      "ORDER BY spelled <> " + name + ", place LIMIT 1");
  if (!found.empty()) return found[0][0];
  throw Error(ErrorCode::kBadRequest,
              "the database " + quote(sql.row("SELECT current_database()")[0]) + " has no table " +
                  quote(spelling) + "; give its name in the right case, or as SCHEMA.NAME");
}

std::string with_tree(const std::string& table) {
  return "WITH RECURSIVE tree(oid, joined) AS (SELECT to_regclass(" + literal(table) +
         ")::oid, '' UNION ALL SELECT inhrelid, i.xmin::text || inhdetachpending "
         "FROM pg_inherits i JOIN tree ON inhparent = tree.oid) ";
}

// A catalog row's xmin changes whenever it is altered, even back to what it was. That also catches
// ALTER COLUMN ... USING to the same type, which rewrites every value and logs none.
std::string TableState::query(const Checkpoint& point) {
  return with_tree(point.table) + "SELECT concat_ws('/', to_regclass(" + literal(point.table) +
         ")::oid, (SELECT string_agg(concat_ws(':', a.attnum, a.xmin, "
         "(SELECT md5(string_agg(e.oid || enumlabel, ' ' ORDER BY e.oid)) FROM pg_enum e "
         "WHERE enumtypid IN (t.oid, t.typbasetype))), ' ' ORDER BY a.attnum) FROM " +
         mapped_columns(point) +
         "), (SELECT string_agg(concat_ws(':', p.xmin, r.oid), ' ' ORDER BY r.oid) "
         "FROM pg_publication p JOIN pg_publication_rel r ON prpubid = p.oid WHERE pubname = " +
         literal(point.publication) +
         ")), (SELECT string_agg(concat_ws('/', concat_ws(':', oid, joined, kind), file), ' ' "
         "ORDER BY oid) FROM tree, LATERAL (SELECT relkind::text || relpersistence::text, "
         "CASE WHEN joined <> '' THEN relfilenode END FROM pg_class c "
         "WHERE c.oid = tree.oid OFFSET 0) c(kind, file) WHERE kind NOT LIKE 'p_'), "
         "pg_current_wal_flush_lsn(), pg_current_wal_insert_lsn()";
}

TableState::TableState(const Connection::Row& row)
    : definition(row[0]),
      partitions(row[1]),
      flushed(protocol::parse_position(row[2]).value_or(0)),
      inserted(protocol::parse_position(row[3]).value_or(0)) {}

std::set<uint32_t> oids_of(const std::string& partitions) {
  std::set<uint32_t> oids;
  for (const std::string& word : words_of(partitions)) {
    oids.insert(static_cast<uint32_t>(std::stoul(word)));
  }
  return oids;
}

bool reconcile(Connection& sql, const TableState& state, Checkpoint& point,
               EmptyPartitions& empty) {
  if (state.definition != point.definition) {
    throw NeedsCopy("the table, one of its columns or its publication was altered or dropped");
  }
  if (state.partitions == point.partitions) return false;
  const std::set<std::string> known = words_of(point.partitions);
  const std::set<std::string> found = words_of(state.partitions);
  const std::set<std::string> members = without_files(known);
  if (!std::ranges::includes(without_files(found), members)) {
    throw NeedsCopy("a partition has left the table");
  }
  for (const std::string& partition : found) {
    if (known.contains(partition)) continue;
    const std::string member = without_file(partition);
    const bool is_new = !members.contains(member);
    const auto oid = static_cast<uint32_t>(std::stoul(partition));
    // Rows that it had when it was attached are not in the log, and nor is any row of a child that
    // merely inherits. This one query may wait for a lock.
    if (!member.ends_with(":rp") ||
        sql.run("SELECT FROM pg_class WHERE relispartition AND oid = " + std::to_string(oid) +
                " AND pg_relation_size(" + std::to_string(oid) + "::oid) = 0")
            .empty()) {
      throw NeedsCopy(is_new ? kPartitionJoined : kPartitionRewritten);
    }
    if (is_new) empty.joined.insert(oid);
    empty.have_new_files = empty.have_new_files || !is_new;
  }
  // The log is flushed before a file is cut or replaced.
  empty.position =
      protocol::parse_position(sql.row("SELECT pg_current_wal_flush_lsn()")[0]).value_or(0);
  point.partitions = state.partitions;
  return true;
}

std::array<bool, kRoles> find_padded_columns(Connection& sql, const Checkpoint& point) {
  const auto names = sql.run("SELECT a.attname FROM " + mapped_columns(point) +
                             " AND t.typoutput = 'bpcharout'::regproc");
  std::array<bool, kRoles> padded = {};
  std::ranges::transform(columns_of(point.mapping), padded.begin(), [&](const std::string& name) {
    return std::ranges::count(names, Connection::Row{name}) > 0;
  });
  return padded;
}

}  // namespace biwalk::postgres
