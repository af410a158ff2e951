// The first rows of a table, as text, whatever the table came from.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace biwalk::import {

inline constexpr size_t kSampleRows = 2000;

struct SampleRow {
  uint64_t line = 0;
  std::vector<std::string> cells;

  // Only the rows of delimited text have these.
  bool after_blank = false;
  bool marked = false;  // begins as a comment does, but has the width of a row
  bool above_rule = false;
  bool first_quoted = false;
  bool single_quoted = false;  // any cell

  // Empty past the end.
  std::string_view cell(size_t column) const {
    return column < cells.size() ? std::string_view(cells[column]) : "";
  }
};

using SampleRows = std::span<const SampleRow>;

// The most common number of cells; the greater of equals.
size_t usual_width(SampleRows rows);
// The share of a column's non-empty cells that pass `test`; 0 if there are none.
double share(SampleRows rows, size_t column, bool (*test)(std::string_view));
// Whether the column counts the rows, from 0 or 1.
bool counts_rows(SampleRows rows, size_t column);

}  // namespace biwalk::import
