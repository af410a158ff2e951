// Which SQL transaction some edits belong to, and how the store remembers those that it has.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "storage/store.h"

namespace biwalk::sqlite {

// The transactions of one table in one database file form a stream, numbered from 1. The store
// keeps a mark for each stream: the number of the last transaction that it applied.
struct TransactionId {
  std::string stream;
  int64_t number = 0;

  bool operator==(const TransactionId&) const = default;
};

// Nothing if the store has never heard of the stream.
std::optional<int64_t> last_applied(const storage::Snapshot& snapshot, const std::string& stream);

// Throws unless the store has every transaction before `id`. One that was seen while it was
// being synced can have been taken back since.
void require_no_gap(const storage::Snapshot& snapshot, const TransactionId& id);

// The mark that says `id` is applied.
storage::Marks mark_of(const TransactionId& id);
// The same for a stream's first mark, with one that says the store knows the stream's table.
storage::Marks first_marks_of(const TransactionId& id);
// Whether the store has heard of any stream of this stream's table, in any copy of the database.
bool knows_table_of(const storage::Snapshot& snapshot, const std::string& stream);

// Tells a database file from its copies, which must not go on with the same stream.
std::string file_identity(const char* path);
std::string random_token();
std::string new_stream(const std::string& file_identity);
// A new stream of the same table as `stream`.
std::string branch_stream(const std::string& stream, const std::string& file_identity);
bool stream_belongs_to(const std::string& stream, const std::string& file_identity);

}  // namespace biwalk::sqlite
