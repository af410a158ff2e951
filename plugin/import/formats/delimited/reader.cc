#include <algorithm>
#include <utility>

#include "plugin/import/formats/delimited/dialect.h"
#include "plugin/import/formats/delimited/dictionary.h"
#include "plugin/import/formats/delimited/header.h"
#include "plugin/import/formats/delimited/line_formats.h"
#include "plugin/import/formats/delimited/plain_row.h"
#include "plugin/import/formats/delimited/printed_table.h"
#include "plugin/import/formats/edge_attributes.h"
#include "plugin/import/formats/formats.h"
#include "plugin/import/formats/formula_guard.h"
#include "plugin/import/io/text.h"
#include "plugin/import/options.h"
#include "plugin/import/table/column_names.h"
#include "plugin/import/table/columns.h"
#include "plugin/import/table/evidence.h"
#include "plugin/import/table/shapes.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

// Something that happens on some lines, for one note about them all.
struct Tally {
  uint64_t count = 0;
  uint64_t first_line = 0;
  std::string example;

  void add(uint64_t line, std::string_view text) {
    if (count++ > 0) return;
    first_line = line;
    example = cite(text);
  }
  std::string first() const {
    return " (first on line " + std::to_string(first_line) + ": " + example + ")";
  }
};

bool looks_missing(std::string_view name) {
  if (name.size() == 1) return name[0] == '-' || name[0] == '?';
  return name.size() <= 7 && (name[0] == 'N' || name[0] == 'n' || name[0] == '#') &&
         is_one_of(name, {"NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "#N/A", "#REF!",
                          "#NAME?", "#VALUE!"});
}

// An id that a spreadsheet has taken for a quantity, such as 7.0 or 4.39805E+12, or a weight in
// the wrong column.
bool looks_rounded(std::string_view name) {
  return is_digit(name[0]) && name.size() <= 24 &&
         (contains(name, ".") || contains(name, "E+") || contains(name, "e+")) && is_number(name);
}

class DelimitedReader {
 public:
  DelimitedReader(Stream& text, Reading& reading)
      : reading_(reading),
        lines_(text),
        preamble_(read_preamble(lines_, reading)),
        weights_(reading.options().decimal_mark),
        attributes_(reading) {}

  void read() {
    const uint64_t last_heading_line = detect_layout();
    CellSplitter splitter(dialect_);
    while (lines_.next() && lines_.number() <= last_heading_line) {
      // The header may span lines.
      if (lines_.number() == last_heading_line && !header_.empty()) splitter.split(lines_);
    }
    lines_.unread();
    if (!columns_.directedness) reading_.set_directedness(preamble_.directedness);
    const bool plain = !columns_.directedness && !has_sides() && !dialect_.dictionaries &&
                       !dialect_.single_quotes && !dialect_.backslashes &&
                       dialect_.delimiter.size() == 1 && !is_digit(dialect_.delimiter[0]);
    PlainRow row(dialect_.delimiter[0]);
    while (true) {
      // Below a rule, the words that count the rows may have the shape of one.
      if (plain && (rules_.count == 0 || !dialect_.splits_at_blanks())) read_plain_rows(row);
      if (!lines_.next()) break;
      at_line(lines_.number(), reading_, [&] { read_row(splitter); });
    }
    write_notes();
  }

 private:
  uint64_t detect_layout() {
    const ImportOptions& options = reading_.options();
    const auto [head, whole] = peek_head(lines_);
    if (head.empty() && !lines_.next()) {
      throw Refusal(
          "the file holds no edges; without a header above them, lines that begin with # or % are "
          "comments");
    }
    const bool guessing = options.source.empty() && options.target.empty() && !preamble_.exported;
    if (guessing) refuse_printed_tables(head);
    if (guessing) refuse_line_formats(head, whole, preamble_, reading_.report().file);
    // An export may have been saved again with another delimiter, which its header then shows.
    const std::string given = given_delimiter(options);
    dialect_ =
        detect_dialect(preamble_.exported ? head.substr(0, head.find_first_of("\r\n")) : head,
                       given.empty() ? preamble_.delimiter : given);
    if (preamble_.exported) reading_.expect_export();
    const bool has_points = preamble_.exported && dialect_.delimiter == ",";
    weights_ = WeightReader(has_points ? options.decimal_mark.value_or('.') : options.decimal_mark,
                            dialect_.delimiter[0]);
    reading_.report().format = describe(dialect_);
    const std::vector<SampleRow> rows = sample_rows(head, lines_.number(), dialect_, kSampleRows);
    if (guessing && options.header != true) refuse_edge_index(rows);
    const Heading heading = find_heading(rows, preamble_, dialect_, reading_);
    choose_columns_under(heading, whole && rows.size() < kSampleRows);
    header_.assign(heading.names.begin() + (heading.has_row_names ? 1 : 0), heading.names.end());
    needed_ = 1 + std::max({columns_.source, columns_.target, columns_.weight.value_or(0)});
    // With blanks between cells, a short row does not show which cell it lacks.
    if (dialect_.splits_at_blanks() && !header_.empty() &&
        usual_width(heading.body) == columns_.width) {
      needed_ = columns_.width;
    }
    integer_names_ = std::min(share(heading.body, columns_.source, is_digits),
                              share(heading.body, columns_.target, is_digits)) >= 0.6;
    for (const SampleRow& row : heading.body) {
      if (columns_.weight) weights_.preview(row.cell(*columns_.weight));
    }
    if (header_.empty() && !options.header && !heading.body.empty()) {
      first_row_ = heading.body[0];
      const Evidence below(heading.body.subspan(1));
      greatest_id_ = std::max(below[columns_.source].most, below[columns_.target].most);
    }
    return heading.last_line;
  }

  void choose_columns_under(const Heading& heading, bool whole) {
    const ImportOptions& options = reading_.options();
    if (!dialect_.dictionaries && !(heading.names.empty() && heading.body.empty())) {
      columns_ = choose_columns({.names = heading.names,
                                 .rows = heading.body,
                                 .whole = whole,
                                 .positional = heading.commented,
                                 .exported = preamble_.exported,
                                 .one_kind = preamble_.directedness != Directedness::kUnstated,
                                 .splits_at_blanks = dialect_.splits_at_blanks()},
                                options);
      return reading_.expect_columns(columns_);
    }
    // Two ends and no more. Without a readable row, the first bad one gives the better message.
    if (options.source == "2" && options.target == "1") {
      std::swap(columns_.source, columns_.target);
    } else if (dialect_.dictionaries &&
               !(is_one_of(options.source, {"", "1"}) && is_one_of(options.target, {"", "2"}))) {
      throw Refusal("the ends in a NetworkX edge list are columns 1 and 2");
    }
  }

  bool has_sides() const { return preamble_.bipartite && !reading_.separates_ends(); }

  // The fast path: takes rows straight from the buffer, up to one that `read_row` might treat in
  // some other way, or might remark on.
  void read_plain_rows(PlainRow& row) {
    const char* const start = lines_.ahead(1).data();
    const char* at = start;
    for (uint64_t count = 0;; ++count) {
      const char* const next = row.split(at);
      if (next == nullptr || !is_ordinary(row, {at, next})) {
        return lines_.skip(static_cast<size_t>(at - start), count);
      }
      at_line(lines_.number() + count, reading_, [&] {
        const bool typed = columns_.type && *columns_.type < row.size();
        reading_.add_edge(row[columns_.source].text, row[columns_.target].text,
                          columns_.weight ? weight_in(row[*columns_.weight]) : 1,
                          typed ? row[*columns_.type].text : "");
      });
      at = next;
    }
  }

  bool is_ordinary(const PlainRow& row, std::string_view line) const {
    if (row.size() < needed_ || row.size() > columns_.width) return false;
    if (preamble_.guarded_breaks && contains(line, "'")) return false;
    if (row.beyond_ascii() && (!is_utf8(line) || contains(line, kNoBreakSpace))) return false;
    const auto is_ordinary_name = [&](const PlainRow::PlainCell& cell) {
      return cell.digits || !(integer_names_ || cell.text[0] == '\\' || cell.text[0] == '\'' ||
                              looks_missing(cell.text) || looks_rounded(cell.text));
    };
    const char first = line[0];
    const bool is_marked =
        !is_digit(first) && !is_letter(first) && contains("#%-:+=(", {&first, 1});
    return !is_marked && (header_.empty() || row[0].text != header_[0]) &&
           is_ordinary_name(row[columns_.source]) && is_ordinary_name(row[columns_.target]);
  }

  double weight_in(const PlainRow::PlainCell& cell) {
    constexpr size_t kMostExactDigits = 15;
    if (!cell.digits || cell.text.size() > kMostExactDigits) return weights_.read(cell.text);
    uint64_t weight = 0;
    for (const char digit : cell.text) weight = 10 * weight + static_cast<uint64_t>(digit - '0');
    return static_cast<double>(weight);
  }

  void read_row(CellSplitter& splitter) {
    if (is_comment(splitter)) {
      ++reading_.report().comments;
      return;
    }
    splitter.split(lines_);
    require_utf8(lines_.text());
    const std::vector<Cell>& cells = splitter.cells();
    if (cells.empty() && splitter.dictionary().empty()) return;
    if (!preamble_.exported && skips_as_part_of_table(cells)) return;
    try {
      require_width(cells.size(), splitter.width());
      add_row(cells, splitter.dictionary());
    } catch (const BadRow&) {
      lines_.retract();  // if a stray quote joined lines, the others are rows of their own
      const auto is_count = [](const Cell& cell) { return is_digits(cell.text); };
      if (first_row_ && reading_.report().rows == 0 && cells.size() < needed_ &&
          std::ranges::all_of(cells, is_count) && (cells.size() == 1 || columns_.weight)) {
        throw BadRow("the row is too short for an edge; if it counts the nodes or edges, pass " +
                     ("--skip-lines " + std::to_string(lines_.number())));
      }
      throw;
    }
  }

  bool is_comment(CellSplitter& splitter) {
    std::string_view line = lines_.text();
    if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
    if (dialect_.splits_at_blanks() && is_certain_comment(trim(line))) return true;
    if (!begins_as_comment(line)) return false;
    // Of exports that were joined, one may be guarded and the next not.
    if (line.starts_with(kExportMark)) preamble_.guarded_breaks = guarded_breaks(line);
    if (is_certain_comment(line) || !has_shape_of_row(line, splitter)) return true;
    marked_rows_.add(lines_.number(), line);
    return false;
  }

  bool has_shape_of_row(std::string_view line, CellSplitter& splitter) const {
    try {
      if (!splitter.split(line)) return false;
    } catch (const BadRow&) {
      return false;
    }
    const std::vector<Cell>& cells = splitter.cells();
    if (cells.size() < needed_ || cells.size() > columns_.width) return false;
    if (!dialect_.splits_at_blanks() && dialect_.delimiter != "\t") return true;
    // Any sentence splits at blanks, so there the cells must be of the right kinds too.
    if (has_only(cells[0].text, "#%")) return false;
    if (dialect_.dictionaries) return !splitter.dictionary().empty();
    if (columns_.weight && !is_number(cells[*columns_.weight].text)) return false;
    const std::string_view target = cells[columns_.target].text;
    return !integer_names_ || is_digits(target) || begins_as_comment(target);
  }

  bool skips_as_part_of_table(const std::vector<Cell>& cells) {
    const std::string_view line = lines_.text();
    if (is_rule(cells, dialect_)) {
      rules_.add(lines_.number(), line);
    } else if (std::ranges::equal(cells, header_, {}, &Cell::text)) {
      repeated_headers_.add(lines_.number(), line);
    } else if (const auto count = row_count_in(line, dialect_)) {
      require_row_count(*count);
    } else if (is_footer(line)) {
      ++reading_.report().comments;
    } else {
      return false;
    }
    return true;
  }

  // A database's shell ends each table with the number of its rows.
  void require_row_count(uint64_t count) {
    const uint64_t rows = reading_.report().rows + reading_.report().bad_rows;
    const uint64_t listed = rows - std::exchange(rows_counted_, rows);
    if (count == listed) return;
    throw Refusal("this line counts " + count_of(count, "row") + " but the table above it has " +
                  std::to_string(listed) + "; export it again as CSV");
  }

  void require_width(size_t size, size_t with_empty_cells) const {
    if (size > columns_.width) {
      throw BadRow("the row has " + count_of(size, "column") + " where " +
                   (!header_.empty()        ? "the header has "
                    : dialect_.dictionaries ? "an edge has "
                                            : "others have ") +
                   std::to_string(columns_.width) + "; quote a name that holds " +
                   (dialect_.splits_at_blanks() ? "spaces" : "the separator"));
    }
    if (with_empty_cells < needed_ && !(columns_.weight == size && size + 1 == needed_)) {
      throw BadRow("the row has " + count_of(size, "column") + " but needs " +
                   std::to_string(needed_) + ", read as " + describe(dialect_) +
                   (reading_.report().rows < 2 ? "; --delimiter names another separator" : ""));
    }
  }

  void add_row(const std::vector<Cell>& cells, std::string_view dictionary) {
    const auto text_at = [&](std::optional<size_t> column) {
      return column && *column < cells.size() ? cells[*column].text : "";
    };
    const auto cell_at = [&](size_t column) {
      return column < cells.size() ? cells[column] : Cell();
    };
    std::string_view source = node_name(cell_at(columns_.source), "source", unguarded_source_);
    std::string_view target = node_name(cell_at(columns_.target), "target", unguarded_target_);
    if (has_sides()) {
      source = source_.assign(kRowPrefix).append(source);
      target = target_.assign(kColumnPrefix).append(target);
    }
    if (dialect_.dictionaries) {
      attributes_.clear();
      for (const auto& [key, value] : parse_dictionary(dictionary.empty() ? "{}" : dictionary)) {
        attributes_.set(key, value, true);
      }
      return attributes_.add_edge(source, target, preamble_.directedness);
    }
    const double weight = columns_.weight ? weights_.read(text_at(columns_.weight)) : 1;
    if (columns_.directedness) {
      reading_.set_directedness(require_directedness(text_at(columns_.directedness)));
    }
    reading_.add_edge(source, target, weight, unguarded(text_at(columns_.type), unguarded_type_));
  }

  std::string_view unguarded(std::string_view text, std::string& room) {
    if (preamble_.guarded_breaks) return room = without_guards(text, *preamble_.guarded_breaks);
    if (text.starts_with('\'') && holds_formula(text.substr(1), "")) {
      guarded_names_.add(lines_.number(), text);
    }
    return text;
  }

  std::string_view node_name(const Cell& cell, const char* role, std::string& room) {
    const std::string_view name = unguarded(cell.text, room);
    if (name.empty()) throw BadRow(std::string("the ") + role + " is empty");
    if (preamble_.exported) return name;
    if (name == "\\N" && cell.quote == 0) {
      throw BadRow(std::string("the ") + role + " is \\N, which stands for a missing value");
    }
    if (looks_missing(name)) {
      missing_names_.add(lines_.number(), name);
    } else if (looks_rounded(name)) {
      rounded_names_.add(lines_.number(), name);
    } else if (integer_names_ && !is_digits(name)) {
      odd_names_.add(lines_.number(), name);
    }
    if (contains(name, kNoBreakSpace)) unbroken_names_.add(lines_.number(), name);
    if (cell.quote != 0 && name.find_first_of("\r\n") != std::string_view::npos) {
      broken_names_.add(lines_.number(), name);
    }
    return name;
  }

  // Some tools begin with the numbers of nodes and edges, which look just like an edge.
  void note_count_line() {
    const uint64_t rows = reading_.report().rows;
    if (!first_row_ || rows < 3 || !is_digits(first_row_->cell(0))) return;
    if (first_row_->cell(columns_.weight.value_or(1)) != std::to_string(rows - 1)) return;
    // An edge would hardly lead from the last node to a number beyond it.
    const double nodes = parse_number(first_row_->cell(0), '.').value_or(0);
    if (integer_names_ && rows > 8 && nodes >= greatest_id_ &&
        nodes < static_cast<double>(rows - 1) && !columns_.weight) {
      throw Refusal(
          "this row seems to count the nodes and the edges below it; pass --header if it "
          "does, or --no-header if it is an edge",
          first_row_->line);
    }
    reading_.note(
        "assumed that the first row is an edge, though it ends in the number of rows "
        "below it; if it counts the nodes and edges, pass --header");
  }

  void write_notes() {
    const auto note = [&](const Tally& tally, const char* verb, const char* noun,
                          const char* rest) {
      if (tally.count > 0) reading_.note(verb + count_of(tally.count, noun) + rest + tally.first());
    };
    note(repeated_headers_, "skipped ", "repeat", " of the header");
    note(rules_, "skipped ", "line", " of dashes");
    note(marked_rows_, "read ", "line", " beginning with # or % as data");
    note(missing_names_, "kept ", "name", " that may stand for a missing value");
    note(rounded_names_, "kept ", "name", " written like a decimal");
    note(odd_names_, "kept ", "name", " unlike the others, which are integers");
    note(broken_names_, "kept ", "quoted name", " with a line end inside");
    note(unbroken_names_, "kept ", "name", " with a no-break space, which is not a plain space");
    note(guarded_names_, "kept the apostrophe of ", "name",
         " that an export may have guarded; only that export's first line takes it away");
    note_count_line();
    if (has_sides()) reading_.note("bipartite, so the nodes are named row:N and col:N");
    if (dialect_.single_quotes)
      reading_.note("took single quotes for quotes, not for part of a name");
    if (dialect_.backslashes) reading_.note("took backslashes for escapes");
    if (weights_.read_decimal_commas()) reading_.note("the weights have decimal commas");
    if (dialect_.dictionaries) attributes_.finish();
  }

  Reading& reading_;
  Lines lines_;
  Preamble preamble_;
  WeightReader weights_;
  EdgeAttributes attributes_;
  Dialect dialect_;
  Columns columns_;
  std::vector<std::string> header_;
  std::optional<SampleRow> first_row_;  // if it was taken for an edge without being told
  double greatest_id_ = 0;              // in the sampled rows below that one
  size_t needed_ = 2;                   // a row with fewer cells is bad
  bool integer_names_ = false;
  uint64_t rows_counted_ = 0;  // by the lines that end tables
  std::string source_;
  std::string target_;
  std::string unguarded_source_;
  std::string unguarded_target_;
  std::string unguarded_type_;
  Tally repeated_headers_;
  Tally rules_;
  Tally marked_rows_;
  Tally missing_names_;
  Tally rounded_names_;
  Tally odd_names_;
  Tally broken_names_;
  Tally unbroken_names_;
  Tally guarded_names_;
};

bool is_export(const Head& head) {
  return head.text.starts_with(kExportMark);
}

void read_delimited(Stream& text, Reading& reading) {
  DelimitedReader(text, reading).read();
}

}  // namespace

extern const Format kDelimited = {
    "delimited csv tsv edgelist", "",
    Format::kDialect | Format::kEnds | Format::kLines | Format::kAttributes, is_export,
    read_delimited};

}  // namespace biwalk::import
