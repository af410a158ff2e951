#include "plugin/postgres/follower/publication.h"

#include <vector>

#include "plugin/postgres/follower/table.h"

namespace biwalk::postgres {
namespace {

// From this version on, a publication must include the generated columns of an identity.
constexpr int kPublishesGeneratedColumns = 18;
// An SQL condition on the row `p` of pg_publication, which never holds before that version.
constexpr const char* kOmitsGeneratedColumns = "to_jsonb(p) ->> 'pubgencols' = 'n'";

// Each partition has an identity of its own. An ordinary table is its own partition.
struct Partition {
  std::string name;
  bool is_logged;
  bool has_identity;
  bool identifies_edges;  // by FULL, or by a key that includes the mapped columns
  // Generated columns in that identity, or in FULL if there is none such. Each may be empty.
  std::string stored_column;
  std::string virtual_column;
};

std::vector<Partition> read_partitions(Connection& sql, const Checkpoint& point) {
  const auto rows = sql.run(with_tree(point.table) + R"sql(
    SELECT c.oid::regclass, relpersistence = 'p', relreplident = 'f' OR key IS NOT NULL,
      relreplident = 'f' OR covers, g.*
    FROM tree JOIN pg_class c USING (oid)
    LEFT JOIN LATERAL (
      SELECT ARRAY(SELECT attname::text FROM pg_attribute
                   WHERE attrelid = c.oid AND attnum = ANY (indkey[0:indnkeyatts - 1]))
      FROM pg_index WHERE indrelid = c.oid AND indisvalid AND indimmediate
        AND CASE relreplident WHEN 'd' THEN indisprimary WHEN 'i' THEN indisreplident END
    ) i(key) ON true,
    LATERAL (SELECT key @> array_remove(ARRAY[)sql" +
                            literals(columns_of(point.mapping)) + R"sql(], '')) k(covers),
    LATERAL (
      SELECT min(attname::text) FILTER (WHERE attgenerated = 's'),
        min(attname::text) FILTER (WHERE attgenerated = 'v')
      FROM pg_attribute WHERE attrelid = c.oid AND NOT attisdropped
        AND (covers IS NOT TRUE OR attname = ANY (key))
    ) g(stored, virtual)
    WHERE relkind = 'r' ORDER BY c.oid)sql");
  std::vector<Partition> partitions;
  partitions.reserve(rows.size());
  for (const Connection::Row& row : rows) {
    partitions.push_back({row[0], row[1] == "t", row[2] == "t", row[3] == "t", row[4], row[5]});
  }
  return partitions;
}

// One that has every change of this table, each under its own partition, and nothing else.
std::string find_publication(Connection& sql, const std::string& table) {
  return sql.row(
      "SELECT min(pubname::text) FROM pg_publication p JOIN pg_publication_rel r ON prpubid = "
      "p.oid WHERE prrelid = to_regclass(" +
      literal(table) +
      ") AND prqual IS NULL AND prattrs IS NULL AND pubinsert AND pubupdate AND pubdelete AND "
      "pubtruncate AND NOT pubviaroot AND NOT EXISTS (SELECT FROM pg_publication_rel "
      "WHERE prpubid = p.oid AND oid <> r.oid) AND NOT EXISTS (SELECT FROM "
      "pg_publication_namespace WHERE pnpubid = p.oid)")[0];
}

std::string omission(const Partition& partition, const std::string& publication) {
  return "the publication " + identifier(publication) + " leaves out the generated column " +
         quote(partition.stored_column) + " (if its subscribers can take such columns, run " +
         "ALTER PUBLICATION " + identifier(publication) +
         " SET (publish_generated_columns = stored))";
}

bool omits_generated_columns(Connection& sql, const std::string& publication) {
  return !sql.run("SELECT FROM pg_publication p WHERE pubname = " + literal(publication) + " AND " +
                  kOmitsGeneratedColumns)
              .empty();
}

// Why the follower's publication makes the partition's updates fail, or would. Empty if it does
// not.
std::string conflict_with_own(const Partition& partition, const std::string& publication,
                              bool omits) {
  if (!partition.virtual_column.empty()) {
    return "no publication can have the virtual generated column " +
           quote(partition.virtual_column);
  }
  return omits && !partition.stored_column.empty() ? omission(partition, publication) : "";
}

// The same for any publication that has the partition, once that is logged with a FULL identity.
std::string conflict_with_others(Connection& sql, const Partition& partition) {
  const auto publications = sql.run("WITH line(oid) AS (SELECT " + literal(partition.name) +
                                    "::regclass UNION SELECT "
                                    "pg_partition_ancestors(" +
                                    literal(partition.name) + ")) SELECT pubname, lists_columns, " +
                                    kOmitsGeneratedColumns + R"sql(
      FROM pg_publication p,
      LATERAL (SELECT bool_or(prattrs IS NOT NULL) FROM pg_publication_rel
               JOIN line ON prrelid = line.oid WHERE prpubid = p.oid) r(lists_columns)
      WHERE (pubupdate OR pubdelete) AND (puballtables OR lists_columns IS NOT NULL OR EXISTS (
        SELECT FROM line JOIN pg_class c ON c.oid = line.oid
        JOIN pg_publication_namespace ON pnnspid = relnamespace WHERE pnpubid = p.oid))
      ORDER BY pubname)sql");
  for (const Connection::Row& other : publications) {
    if (other[1] == "t") return "the publication " + identifier(other[0]) + " has a column list";
    if (other[2] == "t" && !partition.stored_column.empty()) return omission(partition, other[0]);
  }
  return "";
}

[[noreturn]] void refuse_identity(const std::string& table, const std::string& partition,
                                  const std::string& conflict) {
  protocol::refuse("cannot follow " + table + ": with the replica identity that this needs, " +
                   "UPDATE and DELETE fail on " + partition + ", because " + conflict +
                   ". A key that includes the followed columns, and no generated one, can "
                   "serve in place of REPLICA IDENTITY FULL");
}

}  // namespace

std::string require_publication(Connection& sql, const Checkpoint& point, Shortfalls& shortfalls) {
  const std::string& table = point.table;
  std::string publication = find_publication(sql, table);
  const bool omits = omits_generated_columns(sql, publication);
  // The identities come first, since a publication would make deletes fail without them.
  for (const Partition& partition : read_partitions(sql, point)) {
    std::string conflict = conflict_with_own(partition, publication, omits);
    if (conflict.empty() && !(partition.is_logged && partition.identifies_edges)) {
      conflict = conflict_with_others(sql, partition);
    }
    if (!conflict.empty()) {
      refuse_identity(table, partition.name, conflict);
    }
    const std::string alter = "ALTER TABLE " + partition.name;
    if (!partition.is_logged) shortfalls.add("its changes are not logged", alter + " SET LOGGED");
    if (!partition.identifies_edges) {
      shortfalls.add("the log would not say which edge a deleted row was",
                     alter + " REPLICA IDENTITY FULL");
    }
  }
  if (!publication.empty()) {
    shortfalls.raise_if_any(table);
    return publication;
  }

  const Connection::Row creation = sql.row(
      "SELECT pg_has_role(relowner, 'USAGE') AND has_database_privilege(current_database(), "
      "'CREATE'), (SELECT name FROM generate_series(1, 1000) n, concat('biwalk_', c.oid, '_', n) "
      "name WHERE name NOT IN (SELECT pubname FROM pg_publication) ORDER BY n LIMIT 1) "
      "FROM pg_class c WHERE oid = to_regclass(" +
      literal(table) + ")");
  std::string create = "CREATE PUBLICATION " + creation[1] + " FOR TABLE " + table;
  // Whether or not it has such a column today.
  if (sql.server_version() >= kPublishesGeneratedColumns) {
    create += " WITH (publish_generated_columns = stored)";
  }
  if (creation[0] != "t") shortfalls.add("it has no publication of its own", create);
  shortfalls.raise_if_any(table);
  try {
    sql.run(create);
    return creation[1];
  } catch (const ServerError&) {
    publication = find_publication(sql, table);  // another follower may have been first
    if (publication.empty()) throw;
    return publication;
  }
}

std::set<std::string> protect_updates(Connection& sql, const Checkpoint& point) {
  std::set<std::string> failures;
  const bool omits = omits_generated_columns(sql, point.publication);
  for (const Partition& partition : read_partitions(sql, point)) {
    const std::string failure = "UPDATE and DELETE fail on " + partition.name + ", because ";
    if (!partition.has_identity) {
      failures.insert(failure +
                      "it is published and has no replica identity; give it a key that "
                      "includes the followed columns, or REPLICA IDENTITY FULL");
    }
    if (!partition.identifies_edges) continue;
    const std::string conflict = conflict_with_own(partition, point.publication, omits);
    if (conflict.empty()) continue;
    const std::string drop = "DROP PUBLICATION IF EXISTS " + identifier(point.publication);
    if (sql.run("SELECT FROM pg_publication WHERE pg_has_role(pubowner, 'USAGE') AND "
                "pubname ~ '^biwalk_[0-9]+_[0-9]+$' AND pubname = " +
                literal(point.publication))
            .empty()) {
      failures.insert(
          (failure + conflict).append("; to stop following instead, run ").append(drop));
      continue;
    }
    sql.run(drop);
    throw NeedsCopy("the publication " + point.publication +
                    " has been dropped, since with a "
                    "generated column it made UPDATE and DELETE fail on " +
                    partition.name);
  }
  return failures;
}

}  // namespace biwalk::postgres
