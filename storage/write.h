#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "storage/origin.h"

namespace biwalk::storage {

// Small values that commit with a write, by which a client can tell what it has already applied.
using Marks = std::map<std::string, std::string>;

struct WriteOptions {
  std::optional<uint64_t> if_version = {};  // `conflict` unless the store is at this version
  Marks marks = {};
  // Only for a follower (follower_write.h). One without a table ends the following.
  std::optional<Origin> origin = {};
  bool prune = false;  // also removes the nodes that lose their last edge to these edits
};

struct WriteResult {
  uint64_t version = 0;
  uint64_t nodes = 0;
  uint64_t edges = 0;
  uint64_t not_found = 0;  // removals and subtractions of what was not there
};

struct Compacted {
  uint64_t version = 0;
  uint64_t bytes_before = 0;  // of the store's files
  uint64_t bytes = 0;
};

}  // namespace biwalk::storage
