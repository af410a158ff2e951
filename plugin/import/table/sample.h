// The first rows of delimited text, from which its layout is detected.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/import/formats/cells.h"

namespace biwalk::import {

struct SampleRow {
  uint64_t line = 0;
  std::vector<std::string> cells;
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

// How far down a header is looked for.
inline constexpr size_t kMostTitleRows = 20;

bool begins_as_comment(std::string_view line);
// A mark and then a blank or nothing, which is a comment whatever follows.
bool is_certain_comment(std::string_view line);

// The whole lines at the start of what `lines` has yet to return, as UTF-8 as far as they can be.
struct HeadLines {
  std::string text;
  bool whole = false;  // the file has no more
};
HeadLines peek_head(Lines& lines, Text& text);

// Up to `limit` rows of `head`, without blank, comment and unreadable ones, or those that a
// shell draws around a table.
std::vector<SampleRow> sample_rows(std::string_view head, uint64_t first_line,
                                   const Dialect& dialect, size_t limit);

// The most common number of cells; the greater of equals.
size_t usual_width(SampleRows rows);
// Blanks also split a title such as "Flights from Oslo to Rome", so there a header must fit the
// rows' width. R's is one short.
bool could_head(const SampleRow& row, size_t width, const Dialect& dialect);
// The share of a column's non-empty cells that pass `test`; 0 if there are none.
double share(SampleRows rows, size_t column, bool (*test)(std::string_view));
// Whether the column counts the rows, from 0 or 1.
bool counts_rows(SampleRows rows, size_t column);

}  // namespace biwalk::import
