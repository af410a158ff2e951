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
};

struct WriteResult {
  uint64_t version = 0;
  uint64_t nodes = 0;
  uint64_t edges = 0;
  uint64_t not_found = 0;  // removals of what was not there
};

}  // namespace biwalk::storage
