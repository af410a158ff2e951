#pragma once

#include <cstdint>
#include <string>

namespace biwalk::storage {

// The table that a store follows. Such a store has format 2, and only its follower writes to it.
struct Origin {
  std::string table;
  uint64_t position = 0;   // in the table's log, up to which the graph is the table; 0 for no copy
  bool outdated = false;   // the log no longer leads on from there, so a new copy is due
  std::string state = {};  // the follower's own
};

}  // namespace biwalk::storage
