#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "plugin/import/io/lines.h"
#include "plugin/import/reading.h"

namespace biwalk::import {

// The first line of an export: this, its directedness and, if so, kGuardedWords.
inline constexpr std::string_view kExportMark = "# biwalk edge list:";
inline constexpr std::string_view kGuardedWords = "spreadsheet-safe throughout";

// The breaks after which the export that begins with this line has guards, besides the start of a
// cell. Nothing if it has no guards.
std::optional<std::string_view> guarded_breaks(std::string_view first_line);

// What the comments above a delimited file's first row say.
struct Preamble {
  Directedness directedness = Directedness::kUnstated;
  bool bipartite = false;  // the two columns number their nodes separately
  bool exported = false;   // written by biwalk, so every row means just what it says
  std::optional<std::string_view> guarded_breaks;
  std::string delimiter;
  std::string last_comment;  // with its mark; it may be the header
  uint64_t last_comment_line = 0;
};

// Reads up to the first line that is neither blank nor a comment.
Preamble read_preamble(Lines& lines, Reading& reading);

}  // namespace biwalk::import
