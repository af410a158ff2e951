#include "plugin/import/table/sample.h"

#include <algorithm>
#include <map>

#include "plugin/import/formats/printed_table.h"
#include "plugin/import/io/text.h"
#include "plugin/import/reading.h"

namespace biwalk::import {

bool begins_as_comment(std::string_view line) {
  return line.starts_with('#') || line.starts_with('%');
}

bool is_certain_comment(std::string_view line) {
  return begins_as_comment(line) && (line.size() == 1 || line[1] == ' ');
}

HeadLines peek_head(Lines& lines, Text& text) {
  size_t size = kBlockBytes;
  std::string_view bytes = lines.ahead(size).substr(0, size);
  const auto is_line_end = [](char c) { return c == '\n' || c == '\r'; };
  if (std::count_if(bytes.begin(), bytes.end(), is_line_end) < 100) {
    size = kMaxLineBytes + 2;
    bytes = lines.ahead(size).substr(0, size);
  }
  const bool whole = bytes.size() < size;
  if (!whole) bytes = bytes.substr(0, bytes.find_last_of("\r\n") + 1);
  std::string head;
  while (!bytes.empty()) {
    const std::string_view line =
        bytes.substr(0, std::min(bytes.find_first_of("\r\n"), bytes.size() - 1) + 1);
    bytes.remove_prefix(line.size());
    try {
      head += is_certain_comment(line) ? line : text.decode(line);
    } catch (const std::runtime_error&) {
      head += line;  // reported, with its number, when the line is read
    }
  }
  return {std::move(head), whole};
}

std::vector<SampleRow> sample_rows(std::string_view head, uint64_t first_line,
                                   const Dialect& dialect, size_t limit) {
  Text text(open_memory(head), "UTF-8");
  Lines lines(text.stream(), first_line);
  CellSplitter splitter(dialect);
  std::vector<SampleRow> rows;
  bool after_blank = false;
  while (rows.size() < limit && lines.next()) {
    const bool marked = begins_as_comment(lines.text());
    if (is_certain_comment(lines.text()) || (marked && dialect.splits_at_blanks())) continue;
    try {
      if (!marked) splitter.split(lines, text);
      if (marked && !splitter.split(lines.text())) continue;
    } catch (const BadRow&) {
      continue;
    }
    if (is_rule(splitter.cells(), dialect)) {
      if (!rows.empty()) rows.back().above_rule = true;
    } else if (!splitter.cells().empty() && !row_count_in(lines.text(), dialect) &&
               !is_footer(lines.text())) {
      SampleRow& row = rows.emplace_back(SampleRow{lines.number(), {}, after_blank, marked});
      row.first_quoted = splitter.cells()[0].quote != 0;
      for (const Cell& cell : splitter.cells()) {
        row.cells.emplace_back(cell.text);
        row.single_quoted |= cell.quote == '\'';
      }
    }
    after_blank = splitter.cells().empty();
  }
  const size_t width = usual_width(rows);
  std::erase_if(rows,
                [&](const SampleRow& row) { return row.marked && row.cells.size() != width; });
  return rows;
}

size_t usual_width(SampleRows rows) {
  std::map<size_t, size_t> counts;
  for (const SampleRow& row : rows) counts[row.cells.size()] += row.marked ? 0 : 1;
  // A title is one cell, and may be all that a short file has more of than rows.
  if (counts.size() > 1) counts.erase(1);
  std::pair<size_t, size_t> best = {0, 0};
  for (const auto& [width, count] : counts) best = std::max(best, {count, width});
  return best.second;
}

bool could_head(const SampleRow& row, size_t width, const Dialect& dialect) {
  return !dialect.splits_at_blanks() || row.cells.size() == width || row.cells.size() + 1 == width;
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
