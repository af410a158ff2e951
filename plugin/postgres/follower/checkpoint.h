#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

#include "plugin/postgres/follower/options.h"
#include "storage/origin.h"

namespace biwalk::postgres {

// How far a follower has come, and all that it needs to go on from there. It commits with the
// graph.
struct Checkpoint {
  static Checkpoint of(const storage::Origin& origin);
  storage::Origin origin() const;

  std::string table;         // qualified and quoted
  std::string table_option;  // as the user spelled it
  Mapping mapping;
  uint64_t position = 0;
  bool outdated = false;

  std::string slot = {};  // recorded before it is made, so that none is ever left behind
  std::string system = {};
  std::string timeline = {};
  std::string publication = {};
  std::string definition = {};  // this and the next as in TableState
  std::string partitions = {};
  // The last transaction that was applied, by which a server with another history is told apart.
  uint64_t commit_position = 0;
  uint64_t commit_time = 0;
  uint64_t rejected_rows = 0;
};

// The log cannot take the graph any further. The message says why.
struct NeedsCopy : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace biwalk::postgres
