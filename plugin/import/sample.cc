#include "plugin/import/sample.h"

#include <algorithm>
#include <map>

#include "plugin/import/column_names.h"
#include "plugin/import/reading.h"
#include "plugin/import/text.h"
#include "plugin/import/weights.h"

namespace biwalk::import {
namespace {

constexpr size_t kRowsToChooseBy = 200;

// How well one delimiter fits.
struct Trial {
  char delimiter = ' ';
  std::vector<SampleRow> rows;
  size_t split = 0;    // rows with more than one cell
  size_t regular = 0;  // those of them that have the usual width
  bool has_header = false;
};

Trial try_delimiter(std::string_view head, Dialect dialect) {
  Trial trial = {dialect.delimiter[0], sample_rows(head, 1, dialect, kRowsToChooseBy)};
  const size_t width = usual_width(trial.rows);
  for (size_t i = 0; i < trial.rows.size(); ++i) {
    const SampleRow& row = trial.rows[i];
    if (row.cells.size() < 2 || row.marked) continue;
    ++trial.split;
    if (row.cells.size() == width) ++trial.regular;
    if (i < kMostTitleRows && could_head(row, width, dialect)) {
      trial.has_header |= find_ends(row.cells).certain;
    }
  }
  return trial;
}

template <typename Test>
bool all_cells(SampleRows rows, Test test) {
  return std::all_of(rows.begin(), rows.end(), [&](const SampleRow& row) {
    for (size_t column = 0; column < row.cells.size(); ++column) {
      if (!test(row.cells[column], column)) return false;
    }
    return true;
  });
}

// Whether every comma that `trial` leaves in a cell is a decimal one, or one of "Lee, Anna".
bool explains_commas(const Trial& trial) {
  return all_cells(trial.rows, [&](std::string_view cell, size_t column) {
    if (column >= 2 && is_number(cell)) return true;
    for (size_t i = 0; i < cell.size(); ++i) {
      if (cell[i] == ',' && cell.substr(i, 2) != ", ") return false;
    }
    return true;
  });
}

// Numbers set apart by a mixture of tabs and spaces, or lined up with several tabs.
bool is_aligned_numbers(const Trial& blanks, const Trial& tabs) {
  if (blanks.rows.empty() || blanks.regular != blanks.rows.size()) return false;
  const auto number = [](std::string_view cell, size_t) { return is_number(cell); };
  const auto one_word = [](std::string_view cell, size_t column) {
    return column >= 2 || (!cell.empty() && !contains(cell, " "));
  };
  return all_cells(blanks.rows, number) &&
         (tabs.split < tabs.rows.size() || !all_cells(tabs.rows, one_word));
}

char choose_delimiter(std::string_view head, bool dictionaries) {
  const Trial blanks = try_delimiter(head, {" ", dictionaries});
  std::vector<Trial> trials;
  size_t rows = 0;
  for (const char delimiter : {'\t', ';', '|', ','}) {
    if (head.find(delimiter) == std::string_view::npos) continue;
    trials.push_back(try_delimiter(head, {{delimiter}, dictionaries}));
    if (trials.back().has_header) return delimiter;
    rows = std::max(rows, trials.back().rows.size());
  }
  // Names hold spaces far more often than the other delimiters, which win if they split most rows.
  // A wrong choice then ends in a bad row, not in a misreading.
  const bool blanks_fit = blanks.regular == blanks.rows.size() && blanks.regular >= rows;
  std::erase_if(trials, [&](const Trial& trial) {
    return trial.split == 0 || (2 * trial.split <= rows && blanks.regular > trial.split) ||
           (blanks_fit && blanks.has_header && trial.split < rows);
  });
  if (trials.empty()) return ' ';
  std::stable_sort(trials.begin(), trials.end(), [](const Trial& a, const Trial& b) {
    return std::pair(a.split, a.regular) > std::pair(b.split, b.regular);
  });
  const Trial& best = trials.front();
  if (best.delimiter == '\t') return is_aligned_numbers(blanks, best) ? ' ' : '\t';
  if (best.delimiter == ',' && blanks_fit && explains_commas(blanks)) return ' ';
  if (trials.size() > 1 && trials[1].split == best.split && trials[1].regular == best.regular &&
      !(trials[1].delimiter == ',' && explains_commas(best))) {
    throw Refusal("both " + cite({&best.delimiter, 1}) + " and " + cite({&trials[1].delimiter, 1}) +
                  " could separate the columns; choose with --delimiter");
  }
  return best.delimiter;
}

}  // namespace

bool begins_as_comment(std::string_view line) {
  return line.starts_with('#') || line.starts_with('%');
}

bool is_certain_comment(std::string_view line) {
  return begins_as_comment(line) && (line.size() == 1 || line[1] == ' ');
}

std::string peek_head(Lines& lines, Text& text) {
  size_t size = kBlockBytes;
  std::string_view bytes = lines.ahead(size).substr(0, size);
  const auto is_line_end = [](char c) { return c == '\n' || c == '\r'; };
  if (std::count_if(bytes.begin(), bytes.end(), is_line_end) < 100) {
    size = kMaxLineBytes + 2;
    bytes = lines.ahead(size).substr(0, size);
  }
  if (bytes.size() == size) bytes = bytes.substr(0, bytes.find_last_of("\r\n") + 1);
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
  return head;
}

std::vector<SampleRow> sample_rows(std::string_view head, uint64_t first_line, Dialect dialect,
                                   size_t limit) {
  Text text(open_memory(head), "UTF-8");
  Lines lines(text.stream(), first_line);
  CellSplitter splitter(dialect);
  std::vector<SampleRow> rows;
  bool after_blank = false;
  while (rows.size() < limit && lines.next()) {
    const bool marked = begins_as_comment(lines.text());
    if (is_certain_comment(lines.text()) || (marked && dialect.delimiter == " ")) continue;
    try {
      if (!marked) splitter.split(lines, text);
      if (marked && !splitter.split(lines.text())) continue;
    } catch (const BadRow&) {
      continue;
    }
    if (!splitter.cells().empty()) {
      rows.push_back({lines.number(), {}, after_blank, marked});
      for (const Cell& cell : splitter.cells()) rows.back().cells.emplace_back(cell.text);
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

bool could_head(const SampleRow& row, size_t width, Dialect dialect) {
  return dialect.delimiter != " " || row.cells.size() == width || row.cells.size() + 1 == width;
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

Dialect detect_dialect(std::string_view head, const std::string& delimiter) {
  const std::string_view first_line = head.substr(0, head.find_first_of("\r\n"));
  const bool dictionaries = find_dictionary(first_line) != std::string_view::npos;
  return {delimiter.empty() ? std::string{choose_delimiter(head, dictionaries)} : delimiter,
          dictionaries};
}

std::string describe(Dialect dialect) {
  if (dialect.dictionaries) return "NetworkX edge list";
  switch (dialect.delimiter.size() == 1 ? dialect.delimiter[0] : 0) {
    case ',':
      return "comma-separated";
    case '\t':
      return "tab-separated";
    case ';':
      return "semicolon-separated";
    case '|':
      return "pipe-separated";
    case ' ':
      return "space-separated";
    default:
      return "separated by " + cite(dialect.delimiter);
  }
}

}  // namespace biwalk::import
