#include "plugin/import/formats/delimited/header.h"

#include <algorithm>
#include <array>
#include <optional>
#include <set>

#include "plugin/import/io/text.h"
#include "plugin/import/table/column_names.h"
#include "plugin/import/table/evidence.h"
#include "plugin/import/table/vocabulary.h"
#include "plugin/import/table/weights.h"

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

// Whether the row has a word in a column that otherwise holds numbers or dates.
bool has_word_above_numbers(const SampleRow& row, SampleRows body) {
  for (size_t column = 0; column < std::min(row.cells.size(), kMostColumnsCompared); ++column) {
    const std::string_view cell = row.cells[column];
    const bool is_gap = is_one_of(lower_case(cell), {"", "na", "n/a", "nan", "null", "inf", "\\n"});
    if (!is_gap && !is_number(cell) && share(body, column, is_number) >= 0.9) return true;
    if (!is_gap && is_letter(cell[0]) && share(body, column, is_date) >= 0.9) return true;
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

// Whether the text could be the name of a column.
bool is_wordlike(std::string_view cell) {
  if (cell.ends_with('1') || cell.ends_with('2')) cell.remove_suffix(1);
  const auto fits = [](char c) {
    return is_letter(c) || (c & 0x80) != 0 || contains("_ .-()", {&c, 1});
  };
  return !cell.empty() && cell.size() <= 40 && std::ranges::all_of(cell, fits);
}

// kUnusual is what a name may be too, as "Cher" is among full names.
enum class Likeness { kUnlike, kUnusual, kNothingTells, kAlike };

using NameSet = std::set<std::string_view>;

template <typename Test>
double share_of_names(const NameSet& names, const Test& test) {
  return static_cast<double>(std::ranges::count_if(names, test)) /
         static_cast<double>(std::max<size_t>(names.size(), 1));
}

// Compares a cell with the names below it, by the traits that nearly all of those have.
Likeness compare_with_names(std::string_view cell, const NameSet& names) {
  using enum Likeness;
  struct Trait {
    bool (*test)(std::string_view);
    Likeness without = kUnlike;
    Likeness with = kAlike;
  };
  static constexpr auto is_small = [](char c) { return c >= 'a' && c <= 'z'; };
  constexpr Trait kTraits[] = {
      {[](std::string_view text) { return std::ranges::any_of(text, is_digit); }},
      {[](std::string_view text) { return text.find_first_of("/@:.") != std::string_view::npos; }},
      {[](std::string_view text) { return std::ranges::none_of(text, is_small); }},
      // Headers come in either case too.
      {[](std::string_view text) { return !is_small(text[0]); }, kUnlike, kNothingTells},
      {[](std::string_view text) { return is_small(text[0]) || !is_letter(text[0]); }, kUnlike,
       kNothingTells},
      {[](std::string_view text) { return contains(text, " "); }, kUnusual},
      {[](std::string_view text) { return text.size() <= 2; }, kUnusual}};
  const bool few = names.size() < 3;
  Likeness likeness = kNothingTells;
  for (const Trait& trait : kTraits) {
    if (share_of_names(names, trait.test) < 0.95) continue;
    if (!trait.test(cell)) return few ? kUnusual : trait.without;
    likeness = std::max(likeness, trait.with);
  }
  if (few) return likeness;
  const std::string_view start = names.begin()->substr(0, 3);
  if (!names.rbegin()->starts_with(start)) return likeness;
  return cell.starts_with(start) ? kAlike : kUnlike;
}

// As in "u,v" above longer names, or "col1,col2" above names without numbers.
bool is_counted_pair(const SampleRow& row, SampleRows body) {
  const std::string_view first = row.cell(0);
  const std::string_view second = row.cell(1);
  if (body.size() < 2 || first.empty() || second.size() != first.size() ||
      !second.starts_with(first.substr(0, first.size() - 1)) || second.back() != first.back() + 1) {
    return false;
  }
  const auto is_absent = [&](bool (*test)(std::string_view)) {
    return share(body, 0, test) + share(body, 1, test) == 0;
  };
  if (first.size() == 1) {
    return is_letter(first[0]) && is_absent([](std::string_view cell) { return cell.size() == 1; });
  }
  return first.ends_with('1') && is_wordlike(first) &&
         is_absent([](std::string_view cell) { return is_digit(cell.back()); });
}

// "book,film" could head two columns, but not two that draw on one set of such words.
bool has_header_words(const SampleRow& row, SampleRows body) {
  return is_header_word(row.cell(0)) && is_header_word(row.cell(1)) &&
         (Evidence(body).shared(0, 1) == 0 ||
          share(body, 0, is_header_word) + share(body, 1, is_header_word) < 0.1);
}

// Whether nearly every row shares a node with another, so that one which does not stands out.
bool is_connected(const Evidence& seen) {
  const SampleRows body = seen.rows();
  const auto is_alone = [&](const SampleRow& row) {
    const std::string_view from = row.cell(0);
    const std::string_view to = row.cell(1);
    return !from.empty() && !to.empty() && seen[0].counts.at(from) + seen[1].counts.at(to) == 2 &&
           !seen[1].has(from) && !seen[0].has(to);
  };
  return 50 * static_cast<size_t>(std::ranges::count_if(body, is_alone)) <= body.size();
}

enum class Verdict { kHeader, kLikelyHeader, kUnclear, kLikelyData, kData };

// For a row of words that no other row holds, above names. Many graphs have an edge that stands
// alone, so that is no sign of a header unless the form or the meaning of the words is one too.
Verdict judge_by_likeness(const SampleRow& row, SampleRows body) {
  using enum Likeness;
  constexpr size_t kFewestRows = 5;
  if (body.size() < kFewestRows || !is_wordlike(row.cell(0)) || !is_wordlike(row.cell(1))) {
    return Verdict::kLikelyData;
  }
  const Evidence seen(body);
  const bool one_kind = seen.shared(0, 1) > 0;
  std::array<NameSet, 2> names;
  for (const size_t column : {0U, 1U}) {
    for (const auto& [name, count] : seen[column].counts) {
      names[column].insert(name);
      if (one_kind) names[1 - column].insert(name);
    }
  }
  // In a graph of common words, one more of them says nothing.
  const auto hints = [&](size_t column) {
    return hints_at_header(row.cell(column)) &&
           share_of_names(names[column], hints_at_header) < 0.03;
  };
  const bool hinted = hints(0) || hints(1) ||
                      are_forms_of_one_verb(ColumnTitle(row.cell(0)), ColumnTitle(row.cell(1)));
  const auto [least, most] = std::minmax(
      {compare_with_names(row.cell(0), names[0]), compare_with_names(row.cell(1), names[1])});
  // Where every other edge meets another, one that does not is a sign too, and more so among many.
  const bool stands_out = most < kAlike && is_connected(seen);
  // A thing beside some other word is an odd header for one set of names.
  const bool is_odd =
      one_kind &&
      std::ranges::none_of(row.cells,
                           [](const std::string& cell) {
                             const ColumnTitle title(cell);
                             return title.has_verb || (title.meaning != Meaning::kThing &&
                                                       title.meaning != Meaning::kUnknown);
                           }) &&
      (is_header_word(row.cell(0)) || is_header_word(row.cell(1)));
  if (most == kUnlike ||
      (hinted && (most == kUnusual || (stands_out && !is_odd && body.size() >= 20)))) {
    return Verdict::kLikelyHeader;
  }
  const bool doubtful = hinted ? least <= kUnusual || stands_out
                               : most == kUnusual || (stands_out && body.size() >= 50) ||
                                     (least == kUnlike && most < kAlike && !one_kind);
  return doubtful ? Verdict::kUnclear : Verdict::kLikelyData;
}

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
  if (row.above_rule && is_wordlike(row.cells.back())) return Verdict::kHeader;
  // pandas numbers the columns that have no names.
  if (row.cell(0) == "0" && row.cell(1) == "1" && body.size() > 1 &&
      share(body, 0, is_number) + share(body, 1, is_number) == 0) {
    return Verdict::kLikelyHeader;
  }
  if (has_word_above_numbers(row, body)) return Verdict::kLikelyHeader;
  if (has_numbers_above_numbers(row, body)) return Verdict::kData;
  const bool has_relation = ColumnTitle(row.cell(1)).meaning == Meaning::kRelation;
  const bool typed = row.cells.size() > 2 &&
                     (names_type(row.cells.back()) || has_relation || abbreviate_triple(row.cells));
  const NamedEnds ends = find_ends(row.cells);
  const bool worded =
      is_counted_pair(row, body) || has_header_words(row, body) || (ends.source && ends.target);
  return !body.empty() && (typed || worded) ? Verdict::kLikelyHeader : judge_by_likeness(row, body);
}

size_t filled_cells(const SampleRow& row) {
  return static_cast<size_t>(std::count_if(row.cells.begin(), row.cells.end(),
                                           [](const std::string& cell) { return !cell.empty(); }));
}

// The index of a header with known names, provided that no data stands above it.
std::optional<size_t> find_known_header(SampleRows rows, const Dialect& dialect,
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
std::vector<std::string> commented_row(const Preamble& preamble, const Dialect& dialect,
                                       size_t width) {
  const size_t start = preamble.last_comment.find_first_not_of("#%");
  if (start == std::string::npos) return {};
  const auto rows =
      sample_rows(std::string_view(preamble.last_comment).substr(start), 1, dialect, 1);
  if (rows.empty() || rows[0].cells.size() != width) return {};
  return rows[0].cells;
}

bool is_commented_header(Names cells, const Dialect& dialect, const ImportOptions& options) {
  if (const auto flagged = holds_flagged_names(cells, options)) return *flagged;
  const NamedEnds ends = find_ends(cells);
  // A remark splits at blanks too, as "edges: from to" does, so there the ends must come first.
  if (ends.certain) {
    return !dialect.splits_at_blanks() || ends.source.value_or(0) + ends.target.value_or(0) == 1;
  }
  return cells.size() > 2 && names_weight(cells[2]) && !ends.source && !ends.target;
}

// Whether a comment that has no known names still reads as a header. Any remark splits at blanks.
bool could_be_header(Names cells, SampleRows rows, const Preamble& preamble,
                     const Dialect& dialect) {
  if (cells.size() < 2 || recurs({0, {cells.begin(), cells.end()}}, rows)) return false;
  if (!is_wordlike(cells[0]) || !is_wordlike(cells[1])) return false;
  if (is_header_word(cells[0]) && is_header_word(cells[1])) return true;
  if (dialect.splits_at_blanks()) return !is_certain_comment(preamble.last_comment);
  const auto is_short = [](const std::string& cell) { return std::ranges::count(cell, ' ') < 2; };
  return std::ranges::all_of(cells, is_short);
}

// The names that a comment gives the columns, if it gives any.
std::vector<std::string> find_commented_header(SampleRows rows, const Preamble& preamble,
                                               const Dialect& dialect, Reading& reading) {
  const ImportOptions& options = reading.options();
  std::vector<std::string> cells = commented_row(preamble, dialect, usual_width(rows));
  if (cells.empty()) return {};
  if (options.header != false && judge(rows[0], rows.subspan(1)) >= Verdict::kUnclear) {
    if (is_commented_header(cells, dialect, options)) return cells;
    const bool has_evidence = options.header || has_word_above_numbers({0, cells}, rows) ||
                              (is_header_word(cells[0]) && is_header_word(cells.back()));
    if (has_evidence && !holds_flagged_names(cells, options) &&
        could_be_header(cells, rows, preamble, dialect)) {
      return cells;
    }
  }
  if (!is_certain_comment(preamble.last_comment)) {
    reading.note("assumed that line " + std::to_string(preamble.last_comment_line) + " (" +
                 cite(preamble.last_comment) + ") is a comment; if it is an edge, put a header " +
                 "above it");
  }
  return {};
}

// R leaves the column of row names out of its header. A first column that counts the rows may also
// be the source, under a header that lacks its last name: then the second holds the same ids.
bool has_row_names(const Heading& heading, const ImportOptions& options) {
  const Evidence seen(heading.body);
  if (usual_width(heading.body) != heading.names.size() + 1 || !seen[0].counts_rows) return false;
  if (heading.body.size() <= 2 && seen[1].integers > 0) return false;
  if (heading.body[0].first_quoted || is_digits(options.source)) return true;
  const double unshifted = seen.likeness(0, 1);
  const double shifted = seen.likeness(1, 2);
  return unshifted < (shifted == 0 ? 0.5 : 0.7) || unshifted < shifted;
}

bool first_row_is_header(SampleRows rows, const Dialect& dialect, Reading& reading) {
  const ImportOptions& options = reading.options();
  if (options.header) return *options.header;
  if (holds_flagged_names(rows[0].cells, options).has_value()) return true;
  const Verdict verdict = judge(rows[0], rows.subspan(1));
  const std::string row = line_of(rows[0]) + " (" + cite(join(rows[0].cells)) + ")";
  if (verdict == Verdict::kUnclear) {
    // If the rows are no edges, neither flag would help.
    if (options.target.empty()) {
      choose_columns({.rows = rows, .splits_at_blanks = dialect.splits_at_blanks()},
                     {.unweighted = true});
    }
    throw Refusal(row + " may be a header, as no row below it holds its names; pass " +
                  "--header if it names the columns, or --no-header if it is an edge");
  }
  if (verdict == Verdict::kLikelyHeader) {
    reading.note("assumed that " + row + " is a header; if it is an edge, pass --no-header");
  } else if (verdict == Verdict::kLikelyData) {
    reading.note("assumed that " + row + " is an edge; if it is a header, pass --header");
  }
  return verdict <= Verdict::kLikelyHeader;
}

}  // namespace

Heading find_heading(SampleRows rows, const Preamble& preamble, const Dialect& dialect,
                     Reading& reading) {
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
    const std::vector<std::string> names = find_commented_header(rows, preamble, dialect, reading);
    if (!names.empty()) return {names, 0, rows, true};
  }
  if (!known && !first_row_is_header(rows, dialect, reading)) return {{}, last_line, rows};
  Heading heading = {rows[0].cells, rows[0].line, rows.subspan(1)};
  heading.has_row_names = has_row_names(heading, options);
  if (heading.has_row_names) heading.names.emplace(heading.names.begin());
  return heading;
}

}  // namespace biwalk::import
