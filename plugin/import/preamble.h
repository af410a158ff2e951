#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "plugin/import/lines.h"
#include "plugin/import/reading.h"

namespace biwalk::import {

// The first line of an export: this, its directedness and, if so, kGuardedWord.
inline constexpr std::string_view kExportMark = "# biwalk edge list:";
inline constexpr std::string_view kGuardedWord = "spreadsheet-safe";

// What the comments above a delimited file's first row say.
struct Preamble {
  Directedness directedness = Directedness::kUnstated;
  bool bipartite = false;  // the two columns number their nodes separately
  bool exported = false;   // written by biwalk, so every row means just what it says
  bool guarded = false;    // a leading apostrophe in a cell is there for spreadsheets only
  std::string delimiter;
  std::string last_comment;  // with its mark; it may be the header
  uint64_t last_comment_line = 0;
};

// Reads up to the first line that is neither blank nor a comment.
Preamble read_preamble(Lines& lines, Reading& reading);

}  // namespace biwalk::import
