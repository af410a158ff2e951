#include "plugin/import/header.h"

#include <algorithm>
#include <optional>

#include "plugin/import/column_names.h"
#include "plugin/import/text.h"
#include "plugin/import/weights.h"

namespace biwalk::import {
namespace {

constexpr size_t kMostColumnsCompared = 16;

std::string line_of(const SampleRow& row) {
  return "line " + std::to_string(row.line);
}

// Whether the cells hold every column that a flag calls by name; nothing if no flag does.
std::optional<bool> holds_flagged_names(Names cells, const ImportOptions& options) {
  std::optional<bool> holds;
  for (const std::string* flag :
       {&options.source, &options.target, &options.weight, &options.type}) {
    if (flag->empty() || is_digits(*flag)) continue;
    holds = holds.value_or(true) && !find_named(cells, *flag).empty();
  }
  return holds;
}

bool is_known_header(Names cells, const ImportOptions& options) {
  return cells.size() > 1 && holds_flagged_names(cells, options).value_or(find_ends(cells).certain);
}

// Whether the row has a word in a column that otherwise holds numbers.
bool has_word_above_numbers(const SampleRow& row, SampleRows body) {
  for (size_t column = 0; column < std::min(row.cells.size(), kMostColumnsCompared); ++column) {
    const std::string_view cell = row.cells[column];
    const bool is_gap = is_one_of(lower_case(cell), {"", "na", "n/a", "nan", "null", "inf", "\\n"});
    if (!is_gap && !is_number(cell) && share(body, column, is_number) >= 0.9) return true;
  }
  return false;
}

bool has_numbers_above_numbers(const SampleRow& row, SampleRows body) {
  for (size_t column = 0; column < std::min(row.cells.size(), kMostColumnsCompared); ++column) {
    if (is_number(row.cells[column]) && (body.empty() || share(body, column, is_number) >= 0.9)) {
      return true;
    }
  }
  return false;
}

// Whether one of the row's first two cells is a node further down, or one of a series with some.
bool recurs(const SampleRow& row, SampleRows body) {
  const auto stem = [](std::string_view cell) {
    return cell.substr(0, cell.find_last_not_of("0123456789") + 1);
  };
  for (const std::string_view cell : {row.cell(0), row.cell(1)}) {
    if (cell.empty()) continue;
    const auto alike = [&](std::string_view other) {
      return other == cell || (stem(cell) != cell && !other.empty() && stem(other) == stem(cell));
    };
    for (const SampleRow& other : body) {
      if (other.cells != row.cells && (alike(other.cell(0)) || alike(other.cell(1)))) return true;
    }
  }
  return false;
}

enum class Verdict { kHeader, kLikelyHeader, kLikelyData, kData };

Verdict judge(const SampleRow& row, SampleRows body) {
  const auto is_role = [](const std::string& cell) { return names_weight(cell); };
  if (row.cells.size() > 2 && std::any_of(row.cells.begin() + 2, row.cells.end(), is_role)) {
    return Verdict::kHeader;
  }
  // pandas leaves the name of its index column empty.
  if (row.cell(0).empty() && row.cells.size() > 2 &&
      (share(body, 0, is_digits) == 1 || has_word_above_numbers(row, body))) {
    return Verdict::kHeader;
  }
  if (recurs(row, body)) return Verdict::kData;
  if (has_word_above_numbers(row, body)) return Verdict::kLikelyHeader;
  if (has_numbers_above_numbers(row, body)) return Verdict::kData;
  const bool typed = row.cells.size() > 2 && names_type(row.cells.back());
  const NamedEnds ends = find_ends(row.cells);
  const bool worded =
      (is_header_word(row.cell(0)) && is_header_word(row.cell(1))) || (ends.source && ends.target);
  return !body.empty() && (typed || worded) ? Verdict::kLikelyHeader : Verdict::kLikelyData;
}

size_t filled_cells(const SampleRow& row) {
  return static_cast<size_t>(std::count_if(row.cells.begin(), row.cells.end(),
                                           [](const std::string& cell) { return !cell.empty(); }));
}

// The index of a header with known names, provided that no data stands above it.
std::optional<size_t> find_known_header(SampleRows rows, Dialect dialect,
                                        const ImportOptions& options) {
  const size_t width = usual_width(rows);
  for (size_t i = 0; i < std::min(rows.size(), kMostTitleRows); ++i) {
    if (!could_head(rows[i], width, dialect) || !is_known_header(rows[i].cells, options)) continue;
    for (size_t above = i; above > 0 && !rows[above].after_blank; --above) {
      const SampleRow& row = rows[above - 1];
      if (filled_cells(row) != filled_cells(rows[i]) ||
          has_word_above_numbers(row, rows.subspan(i + 1))) {
        continue;
      }
      if (has_numbers_above_numbers(rows[i], rows.first(i))) return std::nullopt;
      throw Refusal("this looks like a header, but " + line_of(row) + " above it looks like " +
                        "data; pass --skip-lines " + std::to_string(rows[i].line - 1) +
                        " or --no-header",
                    rows[i].line);
    }
    return i;
  }
  return std::nullopt;
}

// The rows at the top that are no part of the table: lone words, or a block of another width that
// ends at a blank row or at a header.
size_t count_titles(SampleRows rows) {
  const size_t width = usual_width(rows);
  size_t titles = 0;
  for (size_t i = 0; i + 1 < std::min(rows.size(), kMostTitleRows); ++i) {
    const bool lone = filled_cells(rows[i]) == 1;
    if (lone ? is_number(rows[i].cells.back()) || width == 1 : rows[i].cells.size() == width) break;
    const SampleRows below = rows.subspan(i + 1);
    if (recurs(rows[i], below)) break;
    const bool above_header = below[0].cells.size() == width &&
                              judge(below[0], below.subspan(1)) <= Verdict::kLikelyHeader;
    if ((lone && titles == i) || above_header ||
        (below[0].after_blank && judge(rows[i], below) != Verdict::kHeader)) {
      titles = i + 1;
    }
  }
  return titles;
}

// The cells of the last comment above the data, if it has the width of a row.
std::vector<std::string> commented_row(const Preamble& preamble, Dialect dialect, size_t width) {
  const size_t start = preamble.last_comment.find_first_not_of("#%");
  if (start == std::string::npos) return {};
  const auto rows =
      sample_rows(std::string_view(preamble.last_comment).substr(start), 1, dialect, 1);
  if (rows.empty() || rows[0].cells.size() != width) return {};
  return rows[0].cells;
}

bool is_commented_header(Names cells, Dialect dialect, const ImportOptions& options) {
  if (const auto flagged = holds_flagged_names(cells, options)) return *flagged;
  const NamedEnds ends = find_ends(cells);
  // A remark splits at blanks too, as "edges: from to" does, so there the ends must come first.
  if (ends.certain) {
    return dialect.delimiter != " " || ends.source.value_or(0) + ends.target.value_or(0) == 1;
  }
  return cells.size() > 2 && names_weight(cells[2]) && !ends.source && !ends.target;
}

bool first_row_is_header(SampleRows rows, Reading& reading) {
  const ImportOptions& options = reading.options();
  if (options.header) return *options.header;
  if (holds_flagged_names(rows[0].cells, options).has_value()) return true;
  const Verdict verdict = judge(rows[0], rows.subspan(1));
  const std::string row = line_of(rows[0]) + " (" + cite(join(rows[0].cells)) + ")";
  if (verdict == Verdict::kLikelyHeader) {
    reading.note("assumed that " + row + " is a header; if it is an edge, pass --no-header");
  } else if (verdict == Verdict::kLikelyData) {
    reading.note("assumed that " + row + " is an edge; if it is a header, pass --header");
  }
  return verdict <= Verdict::kLikelyHeader;
}

}  // namespace

Heading find_heading(SampleRows rows, const Preamble& preamble, Dialect dialect, Reading& reading) {
  const ImportOptions& options = reading.options();
  if (rows.empty() || dialect.dictionaries) return {{}, 0, rows};
  const bool may_have_header = options.header.value_or(true);
  const auto known = may_have_header ? find_known_header(rows, dialect, options) : std::nullopt;
  const size_t titles = known ? *known : may_have_header ? count_titles(rows) : 0;
  uint64_t last_line = 0;
  if (titles > 0) {
    last_line = rows[titles].line - 1;
    reading.note("skipped the title " + cite(join(rows[0].cells)) + " and all else above " +
                 line_of(rows[titles]));
    rows = rows.subspan(titles);
  }
  if (!known && titles == 0) {
    std::vector<std::string> comment = commented_row(preamble, dialect, usual_width(rows));
    if (may_have_header && is_commented_header(comment, dialect, options) &&
        judge(rows[0], rows.subspan(1)) >= Verdict::kLikelyData) {
      return {std::move(comment), 0, rows};
    }
    if (!comment.empty() && !is_certain_comment(preamble.last_comment)) {
      reading.note("assumed that line " + std::to_string(preamble.last_comment_line) + " (" +
                   cite(preamble.last_comment) + ") is a comment; if it is an edge, put a " +
                   "header above it");
    }
  }
  if (!known && !first_row_is_header(rows, reading)) return {{}, last_line, rows};
  return {rows[0].cells, rows[0].line, rows.subspan(1)};
}

}  // namespace biwalk::import
