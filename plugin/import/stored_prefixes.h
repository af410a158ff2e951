#pragma once

#include <optional>
#include <span>
#include <string>

#include "biwalk/import.h"
#include "storage/snapshot.h"

namespace biwalk::import {

// For a later import that forgets the prefixes of an earlier one, or spells them otherwise: if the
// store has none of the names at one end of `edges` but has one under another prefix, says so.
std::optional<std::string> find_other_prefix(const storage::Snapshot& snapshot,
                                             std::span<const Edge> edges,
                                             const ImportOptions& options);

}  // namespace biwalk::import
