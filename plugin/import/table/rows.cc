#include "plugin/import/table/rows.h"

#include <algorithm>
#include <map>

#include "plugin/import/io/text.h"

namespace biwalk::import {

size_t usual_width(SampleRows rows) {
  std::map<size_t, size_t> counts;
  for (const SampleRow& row : rows) counts[row.cells.size()] += row.marked ? 0 : 1;
  // A title is one cell, and may be all that a short file has more of than rows.
  if (counts.size() > 1) counts.erase(1);
  std::pair<size_t, size_t> best = {0, 0};
  for (const auto& [width, count] : counts) best = std::max(best, {count, width});
  return best.second;
}

double share(SampleRows rows, size_t column, bool (*test)(std::string_view)) {
  double filled = 0;
  double passed = 0;
  for (const SampleRow& row : rows) {
    if (row.cell(column).empty()) continue;
    ++filled;
    if (test(row.cell(column))) ++passed;
  }
  return filled == 0 ? 0 : passed / filled;
}

bool counts_rows(SampleRows rows, size_t column) {
  if (rows.empty()) return false;
  uint64_t expected = rows.front().cell(column) == "0" ? 0 : 1;
  return std::all_of(rows.begin(), rows.end(), [&](const SampleRow& row) {
    return parse_as<uint64_t>(row.cell(column)) == expected++;
  });
}

}  // namespace biwalk::import
