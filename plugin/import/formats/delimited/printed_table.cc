#include "plugin/import/formats/delimited/printed_table.h"

#include <algorithm>
#include <array>

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

bool is_drawn_border(std::string_view line) {
  const auto is_ascii = [](char c) { return (c & 0x80) == 0; };
  return std::ranges::none_of(line, is_ascii) &&
         std::ranges::any_of(std::array{"─┼─", "─┬─", "━┳━", "═╪═", "═╤═", "═╦═", "═╬═"},
                             [&](const char* junction) { return contains(line, junction); });
}

// pandas puts dots in every column, and in that of its index.
bool marks_omitted_rows(std::string_view line) {
  if (line.starts_with("only showing top ")) return true;
  size_t words = 0;
  for (; !trim(line).empty(); ++words) {
    if (!is_one_of(take_word(line), {"..", "..."})) return false;
  }
  return words > 2;
}

const char* fault_of(std::string_view line) {
  if (is_drawn_border(line)) return "a table drawn with box characters, which may cut cells short";
  if (marks_omitted_rows(line)) return "a printout that leaves out some of the rows";
  if (line.starts_with("-[ RECORD 1 ]") ||
      (line.starts_with("***") && contains(line, "* 1. row *")))
    return "a printout with a line for each cell";
  if (starts_with_any(line, {"CREATE TABLE ", "INSERT INTO "}) &&
      (line.ends_with(';') || line.ends_with('(')))
    return "a script of SQL";
  return nullptr;
}

}  // namespace

bool is_rule(const std::vector<Cell>& cells, const Dialect& dialect) {
  const auto is_stroke = [](const Cell& cell) {
    return cell.quote == 0 && has_only(cell.text, "-:+=");
  };
  if (cells.empty() || !std::ranges::all_of(cells, is_stroke)) return false;
  const std::string_view last = cells.back().text;
  const bool has_bars = dialect.delimiter == "|";
  if (contains(last, "=")) return (has_bars || dialect.splits_at_blanks()) && contains(last, "===");
  // Markdown needs only one dash.
  return std::ranges::none_of(cells, [](const Cell& cell) { return contains(cell.text, "="); }) &&
         contains(last, has_bars ? "-" : "--");
}

std::optional<uint64_t> row_count_in(std::string_view line, const Dialect& dialect) {
  line = trim(line);
  // A spreadsheet fills the line out with empty cells.
  line = line.substr(0, line.find_last_not_of(dialect.delimiter) + 1);
  if (!dialect.splits_at_blanks() && contains(line, dialect.delimiter)) return std::nullopt;
  const bool bracketed = line.starts_with('(') && line.ends_with(')');
  if (bracketed) line.remove_prefix(1);
  if (line.empty() || !is_digit(line[0])) return std::nullopt;
  const std::optional<uint64_t> count = parse_as<uint64_t>(take_word(line));
  if (!bracketed) {
    const bool counts =
        starts_with_any(line, {" row in set", " rows in set", " row selected", " rows selected"});
    return counts ? count : std::nullopt;
  }
  // It may be in any language, unless it could as well be two cells.
  const bool counts = dialect.splits_at_blanks() ? line.starts_with(" row")
                                                 : line.starts_with(' ') && !is_digit(line[1]);
  return counts ? count : std::nullopt;
}

bool is_footer(std::string_view line) {
  return line == "\\." || line == "```" || line.starts_with("Run Time: real ") ||
         (line.starts_with("Time: ") && has_only(line.substr(5), " 0123456789.,:()ms") &&
          contains(line, " ms"));
}

void refuse_printed_tables(std::string_view head) {
  for (bool in_quotes = false; !head.empty();) {
    const std::string_view line = take_line(head);
    const char* const fault = in_quotes ? nullptr : fault_of(trim(line));
    in_quotes ^= std::ranges::count(line, '"') % 2 == 1;
    if (fault != nullptr) {
      throw Refusal(std::string("this looks like ") + fault + "; export the table as CSV, as " +
                    "with psql --csv, sqlite3 -csv or a data frame's to_csv");
    }
  }
}

}  // namespace biwalk::import
