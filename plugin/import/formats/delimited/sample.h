// The first rows of delimited text, from which its layout is detected.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/import/formats/delimited/cells.h"
#include "plugin/import/table/rows.h"

namespace biwalk::import {

// How far down a header is looked for.
inline constexpr size_t kMostTitleRows = 20;

bool begins_as_comment(std::string_view line);
// A mark and then a blank or nothing, which is a comment whatever follows.
bool is_certain_comment(std::string_view line);

// The whole lines at the start of what `lines` has yet to return. Throws Refusal unless
// they are UTF-8 or comments.
struct HeadLines {
  std::string text;
  bool whole = false;  // the file has no more
};
HeadLines peek_head(Lines& lines);

// Up to `limit` rows of `head`, without blank, comment and unreadable ones, or those that a
// shell draws around a table.
std::vector<SampleRow> sample_rows(std::string_view head, uint64_t first_line,
                                   const Dialect& dialect, size_t limit);

// Blanks also split a title such as "Flights from Oslo to Rome", so there a header must fit the
// rows' width. R's is one short.
bool could_head(const SampleRow& row, size_t width, const Dialect& dialect);

}  // namespace biwalk::import
