// The messages of the streaming replication protocol, and of version 1 of pgoutput inside it.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "plugin/postgres/follower/rows.h"

namespace biwalk::postgres {

struct Keepalive {
  uint64_t position = 0;  // every commit before it has been sent
  bool wants_reply = false;
};
struct Begin {
  uint64_t commit_position = 0;  // where the commit's record starts
  uint64_t commit_time = 0;
};
struct Commit {
  uint64_t position = 0;  // where it ends
};
// The row before, if there was one, and the row after. Neither, if no mapped column changed.
struct Change {
  uint32_t partition = 0;
  std::optional<Cells> before = {};
  std::optional<Cells> after = {};
};
struct Truncate {
  std::vector<uint32_t> partitions = {};
};
using Message = std::variant<std::monostate, Keepalive, Begin, Commit, Change, Truncate>;

class Decoder {
 public:
  // The names are in the server's encoding, and empty for a role without a column.
  explicit Decoder(std::array<std::string, kRoles> columns) : columns_(std::move(columns)) {}

  // The result points into `bytes`. Throws NeedsCopy for a change that lacks a mapped column.
  Message decode(std::string_view bytes);

 private:
  class Reader;
  struct Relation {
    std::string name;
    std::array<std::optional<size_t>, kRoles> places = {};
    bool has_columns = true;
    bool logs_old_values = true;
  };

  void read_relation(Reader& reader);
  Change read_change(char kind, Reader& reader) const;
  static Cells read_tuple(Reader& reader, const Relation& relation,
                          const std::optional<Cells>& old);

  std::array<std::string, kRoles> columns_;
  std::map<uint32_t, Relation> relations_;
};

// Tells the server what has arrived, and up to where it may discard the log.
std::string status_update(uint64_t received, uint64_t stored, bool wants_reply);

}  // namespace biwalk::postgres
