// What PostgreSQL's catalog says of the followed table. No query here takes a lock on it.
#pragma once

#include <array>
#include <cstdint>
#include <set>
#include <string>

#include "plugin/postgres/follower/checkpoint.h"
#include "plugin/postgres/follower/connection.h"
#include "plugin/postgres/follower/rows.h"

namespace biwalk::postgres {

// The qualified, quoted name of the one table that the user's spelling means. Throws Error.
std::string find_table(Connection& sql, const std::string& spelling);

// The beginning of a query, in which `tree` has the `oid` of the table and of each partition or
// child below it, and `joined`, the transaction that put it there.
std::string with_tree(const std::string& table);

// The log says nothing of DDL, so the follower compares this with what it copied.
struct TableState {
  static std::string query(const Checkpoint& point);
  explicit TableState(const Connection::Row& row);

  // Changes with the table's identity, the mapped columns and the publication.
  std::string definition;
  // The tables that hold the rows, as words "OID:MORE". An ordinary table is its own partition. A
  // true one also has "/FILE", the only trace of a time in which it was unlogged.
  std::string partitions;
  uint64_t flushed = 0;  // two ends of the server's log
  uint64_t inserted = 0;
};

std::set<uint32_t> oids_of(const std::string& partitions);

inline constexpr const char* kPartitionJoined =
    "a partition that may have rows has joined the table";
inline constexpr const char* kPartitionRewritten = "a partition was truncated or rewritten";

// Partitions that were found empty. The log up to `position` has yet to show how they came to be.
struct EmptyPartitions {
  uint64_t position = 0;
  std::set<uint32_t> joined;    // a row that leaves one may have come with it
  bool have_new_files = false;  // which only a TRUNCATE accounts for
};

// Throws NeedsCopy if the table may have other rows than the log accounts for. Otherwise it takes
// any new partitions and files into the checkpoint and `empty`, and returns whether there were
// some.
bool reconcile(Connection& sql, const TableState& state, Checkpoint& point, EmptyPartitions& empty);

std::array<bool, kRoles> find_padded_columns(Connection& sql, const Checkpoint& point);

}  // namespace biwalk::postgres
