// Which SQL transaction some edits belong to, and how the store remembers those that it has.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "storage/store.h"

namespace biwalk::sqlite {

// The transactions of one table in one database file form a stream, numbered from 1. The store
// keeps a mark for each stream: the number of the last transaction that it applied.
struct Ticket {
  std::string stream;
  int64_t number = 0;

  bool operator==(const Ticket&) const = default;
};

// Nothing if the store has never heard of the stream.
std::optional<int64_t> last_applied(const storage::Snapshot& snapshot, const std::string& stream);

// The mark that says `ticket` is applied.
storage::Marks mark_of(const Ticket& ticket);

// Tells a database file from its copies, which must not go on with the same stream.
std::string file_identity(const char* path);
std::string random_token();
std::string new_stream(const std::string& file_identity);
bool stream_belongs_to(const std::string& stream, const std::string& file_identity);

}  // namespace biwalk::sqlite
