#include "plugin/import/formats/delimited/sample.h"

#include <algorithm>

#include "plugin/import/formats/delimited/printed_table.h"
#include "plugin/import/io/encoding.h"
#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {

bool begins_as_comment(std::string_view line) {
  return line.starts_with('#') || line.starts_with('%');
}

bool is_certain_comment(std::string_view line) {
  return begins_as_comment(line) && (line.size() == 1 || line[1] == ' ');
}

HeadLines peek_head(Lines& lines) {
  size_t size = kBlockBytes;
  std::string_view bytes = lines.ahead(size).substr(0, size);
  const auto is_line_end = [](char c) { return c == '\n' || c == '\r'; };
  if (std::count_if(bytes.begin(), bytes.end(), is_line_end) < 100) {
    size = kMaxLineBytes + 2;
    bytes = lines.ahead(size).substr(0, size);
  }
  const bool whole = bytes.size() < size;
  if (!whole) bytes = bytes.substr(0, bytes.find_last_of("\r\n") + 1);
  std::string_view rest = bytes;
  for (uint64_t number = lines.number(); !rest.empty(); ++number) {
    const std::string_view line = take_line(rest);
    if (!begins_as_comment(line)) require_utf8(line, number);
  }
  return {std::string(bytes), whole};
}

std::vector<SampleRow> sample_rows(std::string_view head, uint64_t first_line,
                                   const Dialect& dialect, size_t limit) {
  const std::unique_ptr<Stream> text = open_memory(head);
  Lines lines(*text, first_line);
  CellSplitter splitter(dialect);
  std::vector<SampleRow> rows;
  bool after_blank = false;
  while (rows.size() < limit && lines.next()) {
    const bool marked = begins_as_comment(lines.text());
    if (is_certain_comment(lines.text()) || (marked && dialect.splits_at_blanks())) continue;
    try {
      if (!marked) splitter.split(lines);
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

bool could_head(const SampleRow& row, size_t width, const Dialect& dialect) {
  return !dialect.splits_at_blanks() || row.cells.size() == width || row.cells.size() + 1 == width;
}

}  // namespace biwalk::import
