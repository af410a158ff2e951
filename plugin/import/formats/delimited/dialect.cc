#include "plugin/import/formats/delimited/dialect.h"

#include <algorithm>
#include <limits>

#include "plugin/import/formats/delimited/sample.h"
#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"
#include "plugin/import/table/column_names.h"
#include "plugin/import/table/evidence.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

constexpr size_t kRowsToChooseBy = 200;

// How well one dialect fits.
struct Trial {
  Dialect dialect;
  std::vector<SampleRow> rows;
  size_t split = 0;    // rows with more than one cell
  size_t regular = 0;  // those of them that have the usual width
  bool has_header = false;
  std::string rival = {};  // a delimiter that fits as well

  double likeness_of_ends() const { return Evidence(rows).likeness(0, 1); }
};

Trial try_dialect(std::string_view head, const Dialect& dialect, size_t limit = kRowsToChooseBy) {
  Trial trial = {dialect, sample_rows(head, 1, dialect, limit)};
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

// Whether every comma that `trial` leaves in a cell is a decimal one, in a URL, or as in "Lee, Al".
bool explains_commas(const Trial& trial) {
  return all_cells(trial.rows, [&](std::string_view cell, size_t column) {
    if (column >= 2 && is_number(cell)) return true;
    const size_t scheme = cell.find("://");
    if (scheme < cell.find(',') && scheme == cell.rfind("://") && !cell.ends_with(',')) {
      return true;
    }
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

// Whether both ends have names of one scope, as std::map and std::set or fe80::1 and fe80::2 are.
bool shares_scopes(SampleRows rows) {
  std::vector<SampleRow> scopes;
  for (const SampleRow& row : rows) {
    SampleRow& scope = scopes.emplace_back();
    for (const std::string_view name : {row.cell(0), row.cell(1)}) {
      scope.cells.emplace_back(contains(name, "::") ? name.substr(0, name.find("::")) : "");
    }
  }
  return Evidence(scopes).shared(0, 1) > 0;
}

// Names may hold two colons, so those must do better than what else fits.
bool double_colons_win(const Trial& colons, const Trial& other) {
  if (colons.rows.empty() || 10 * colons.regular < 9 * colons.rows.size()) return false;
  if (other.split < colons.split) return true;
  if (other.regular == other.rows.size() && shares_scopes(other.rows)) return false;
  const auto is_whole = [&](std::string_view cell, size_t column) {
    return column < 2 || is_number(cell);
  };
  if (usual_width(colons.rows) > 2 &&
      (other.regular < colons.regular || share(colons.rows, 0, is_digits) == 1 ||
       all_cells(std::span(colons.rows).subspan(1), is_whole))) {
    return true;
  }
  return colons.likeness_of_ends() > other.likeness_of_ends();
}

Trial choose_single_delimiter(std::string_view head, Dialect dialect) {
  dialect.delimiter = " ";
  Trial blanks = try_dialect(head, dialect);
  std::vector<Trial> trials;
  size_t rows = 0;
  for (const char* delimiter : {"\t", ";", "|", ","}) {
    if (!contains(head, delimiter)) continue;
    dialect.delimiter = delimiter;
    trials.push_back(try_dialect(head, dialect));
    if (trials.back().has_header) return trials.back();
    rows = std::max(rows, trials.back().rows.size());
  }
  // Names hold spaces far more often than the other delimiters, which win if they split most rows.
  // A wrong choice then ends in a bad row, not in a misreading.
  const bool blanks_fit = blanks.regular == blanks.rows.size() && blanks.regular >= rows;
  std::erase_if(trials, [&](const Trial& trial) {
    return trial.split == 0 || (2 * trial.split <= rows && blanks.regular > trial.split) ||
           (blanks_fit && blanks.has_header && trial.split < rows);
  });
  if (trials.empty()) return blanks;
  std::stable_sort(trials.begin(), trials.end(), [](const Trial& a, const Trial& b) {
    return std::pair(a.split, a.regular) > std::pair(b.split, b.regular);
  });
  Trial& best = trials.front();
  if (best.dialect.delimiter == "\t") return is_aligned_numbers(blanks, best) ? blanks : best;
  if (blanks_fit && ((best.dialect.delimiter == "," && explains_commas(blanks)) ||
                     blanks.likeness_of_ends() >= best.likeness_of_ends() + 0.3)) {
    return blanks;
  }
  if (trials.size() > 1 && trials[1].split == best.split && trials[1].regular == best.regular &&
      !(trials[1].dialect.delimiter == "," && explains_commas(best))) {
    best.rival = trials[1].dialect.delimiter;
  }
  return best;
}

Trial choose_delimiter(std::string_view head, Dialect dialect) {
  if (!dialect.delimiter.empty()) return {dialect, {}};
  Trial best = choose_single_delimiter(head, dialect);
  if (best.has_header || !contains(head, "::")) return best;
  dialect.delimiter = "::";
  Trial colons = try_dialect(head, dialect);
  return colons.has_header || double_colons_win(colons, best) ? colons : best;
}

bool quotes_better(const Trial& trial, const Trial& best) {
  if (trial.dialect.single_quotes) {
    const auto quoted =
        static_cast<size_t>(std::ranges::count(trial.rows, true, &SampleRow::single_quoted));
    if (quoted == 0) return false;
    if (!best.dialect.single_quotes && trial.regular == best.regular) return true;
  }
  if (trial.regular != best.regular) return trial.regular > best.regular;
  return usual_width(trial.rows) != usual_width(best.rows) &&
         trial.likeness_of_ends() > best.likeness_of_ends();
}

Trial choose_quoting(std::string_view head, const Dialect& plain) {
  // Escapes may be rare, so these trials go over the whole head.
  const auto try_quoting = [&](bool single_quotes, bool backslashes) {
    const Trial chosen =
        choose_delimiter(head, {plain.delimiter, plain.dictionaries, single_quotes, backslashes});
    Trial trial = try_dialect(head, chosen.dialect, std::numeric_limits<size_t>::max());
    trial.rival = chosen.rival;
    return trial;
  };
  const bool has_quotes = contains(head, "'") && !plain.dictionaries;
  const bool has_backslashes = contains(head, "\\");
  if (!has_quotes && !has_backslashes) return choose_delimiter(head, plain);
  Trial best = try_quoting(false, false);
  for (const auto& [single_quotes, backslashes] :
       {std::pair(false, true), {true, false}, {true, true}}) {
    if ((single_quotes && !has_quotes) || (backslashes && !has_backslashes)) continue;
    Trial trial = try_quoting(single_quotes, backslashes);
    if (quotes_better(trial, best)) best = std::move(trial);
  }
  return best;
}

// Whether the first row ends in a dictionary, or in the start of one.
bool ends_in_dictionary(std::string_view head) {
  const std::string_view line = trim(head.substr(0, head.find_first_of("\r\n")));
  const size_t start = find_dictionary(line);
  return start != std::string_view::npos &&
         bracketed_size(line.substr(start)) >= line.size() - start;
}

}  // namespace

Dialect detect_dialect(std::string_view head, const std::string& delimiter) {
  Trial best = choose_quoting(head, {delimiter, ends_in_dictionary(head)});
  // After more cells than the two ends, a dictionary is only another column.
  if (best.dialect.dictionaries && !best.dialect.splits_at_blanks() &&
      usual_width(try_dialect(head, best.dialect).rows) > 2) {
    best = choose_quoting(head, {delimiter});
  }
  if (!best.rival.empty()) {
    throw Refusal("both " + cite(best.dialect.delimiter) + " and " + cite(best.rival) +
                  " could separate the columns; choose with --delimiter");
  }
  return best.dialect;
}

std::string describe(const Dialect& dialect) {
  if (dialect.dictionaries) return "NetworkX edge list";
  for (const auto& [delimiter, word] : {std::pair(",", "comma"),
                                        {"\t", "tab"},
                                        {";", "semicolon"},
                                        {"|", "pipe"},
                                        {" ", "space"}}) {
    if (dialect.delimiter == delimiter) return std::string(word) + "-separated";
  }
  return "separated by " + cite(dialect.delimiter);
}

}  // namespace biwalk::import
