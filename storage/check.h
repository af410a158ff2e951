#pragma once

#include <string>
#include <vector>

#include "storage/snapshot.h"

namespace biwalk::storage {

// Reads all of a snapshot and verifies its checksums, that the two adjacencies and the two name
// tables mirror each other, and every total and count. Returns what is wrong, a line each.
std::vector<std::string> check(const Snapshot& snapshot);

}  // namespace biwalk::storage
