#pragma once

#include <cstddef>
#include <optional>

#include "plugin/import/table/header.h"

namespace biwalk::import {

// What each column of a delimited file holds, counted from 0.
struct Columns {
  size_t source = 0;
  size_t target = 1;
  std::optional<size_t> weight;
  std::optional<size_t> type;
  std::optional<size_t> directedness;  // Gephi's Type
  size_t width = 2;                    // a row with more cells than this is bad
};

// Follows the flags, then the header, then the look of the data. Notes what it chose, and throws
// Refusal where a choice would be a guess. `whole` says that the heading's body is all the file's.
Columns choose_columns(const Heading& heading, bool whole, const Preamble& preamble,
                       const Dialect& dialect, Reading& reading);

}  // namespace biwalk::import
