#include "plugin/import/columns.h"

#include <algorithm>
#include <limits>
#include <map>
#include <set>
#include <utility>

#include "plugin/import/column_names.h"
#include "plugin/import/text.h"
#include "plugin/import/weights.h"

namespace biwalk::import {
namespace {

constexpr const char* kNameTheEnds = "name the columns with --source and --target";

bool is_date(std::string_view text) {
  const auto count = [&](char c) { return std::count(text.begin(), text.end(), c); };
  if (text.empty() || !is_digit(text.front()) || is_number(text)) return false;
  return count('-') >= 2 || count('/') == 2 || count('.') == 2 || count(':') > 0;
}

// A date, a year, a date as YYYYMMDD, or a Unix time since 1980 in seconds to nanoseconds.
bool is_time(std::string_view text) {
  const std::optional<double> number = parse_number(text, '.');
  if (!number) return is_date(text);
  for (const double unit : {1.0, 1e3, 1e6, 1e9}) {
    if (*number >= 3.15e8 * unit && *number < 4.2e9 * unit) return true;
  }
  if (!is_digits(text) || (text.size() != 4 && text.size() != 8 && text.size() != 14)) return false;
  const std::string_view year = text.substr(0, 4);
  if (year < "1900" || year > "2099") return false;
  return text.size() == 4 || (text.substr(4, 2) <= "12" && text.substr(6, 2) <= "31");
}

bool is_fraction(std::string_view text) {
  return contains(text, ".") && is_number(text);
}

bool opens_bracket(std::string_view text) {
  return (text.starts_with('(') && !contains(text, ")")) ||
         (text.starts_with('[') && !contains(text, "]"));
}

bool ends_in_separator(std::string_view text) {
  return text.ends_with(';') || text.ends_with(',') || text.ends_with(':');
}

bool is_filled(std::string_view /*text*/) {
  return true;
}

bool is_directedness(std::string_view text) {
  return directedness_of(text) != Directedness::kUnstated;
}

// Whether two columns are two spellings of one thing, such as a code and its id.
bool determine_each_other(SampleRows rows, size_t a, size_t b) {
  std::map<std::string_view, std::string_view> partners;
  std::set<std::string_view> seconds;
  for (const SampleRow& row : rows) {
    const auto [known, added] = partners.emplace(row.cell(a), row.cell(b));
    if (known->second != row.cell(b)) return false;
    seconds.insert(row.cell(b));
  }
  const bool differ_in_kind =
      (share(rows, a, is_digits) > 0.5) != (share(rows, b, is_digits) > 0.5);
  return partners.size() < rows.size() && 2 * seconds.size() > partners.size() &&
         (differ_in_kind || rows.size() >= 4 * partners.size() + 8);
}

bool is_matrix(const Heading& heading) {
  const SampleRows rows = heading.body;
  const size_t width = usual_width(rows);
  if (width < 3 || share(rows, width - 1, is_number) < 1 || share(rows, 1, is_number) < 1) {
    return false;
  }
  if (heading.names.empty()) {
    const auto is_zero = [](std::string_view cell) { return parse_number(cell, '.') == 0.0; };
    const auto is_bit = [](std::string_view cell) { return cell == "0" || cell == "1"; };
    bool zero_diagonal = rows.size() == width;
    for (size_t i = 0; zero_diagonal && i < width; ++i) zero_diagonal = is_zero(rows[i].cell(i));
    return zero_diagonal ||
           (width > 4 && share(rows, 0, is_bit) == 1 && share(rows, 1, is_bit) == 1);
  }
  // The rows are labelled as the columns are.
  if (rows.size() + 1 > heading.names.size() || rows.size() < 2) return false;
  for (size_t i = 0; i < rows.size(); ++i) {
    if (rows[i].cell(0) != heading.names[i + 1]) return false;
  }
  return true;
}

class Chooser {
 public:
  Chooser(const Heading& heading, Reading& reading)
      : heading_(heading),
        names_(heading.names),
        rows_(heading.body),
        options_(reading.options()),
        reading_(reading) {
    // R leaves the column of row names out of its header.
    if (!names_.empty() && usual_width(rows_) == names_.size() + 1 && counts_rows(rows_, 0) &&
        (rows_.size() > 2 || share(rows_, 1, is_digits) == 0)) {
      names_.insert(names_.begin(), "");
    }
    width_ = names_.empty() ? usual_width(rows_) : names_.size();
    while (first_ + 2 < width_ && first_ < 16 && is_padding(first_)) ++first_;
    source_ = flagged("--source", options_.source);
    target_ = flagged("--target", options_.target);
    weight_ = flagged("--weight", options_.weight);
    type_ = flagged("--type", options_.type);
  }

  Columns choose(const Preamble& preamble) {
    const bool ends_given = source_ && target_;
    if (!ends_given && !find_ends(names_).certain && is_matrix(heading_)) {
      throw Refusal(std::string("this looks like an adjacency matrix: save it as Matrix Market ") +
                    "or as a list of edges; if it is such a list, " + kNameTheEnds);
    }
    if (names_.empty()) {
      choose_by_position(ends_given);
    } else {
      choose_by_name(preamble);
    }
    Columns columns = {source_.value_or(0), target_.value_or(1), weight_, type_, directedness_};
    if (columns.source == columns.target) {
      throw Refusal("the source and the target are both " + label(columns.source) + "; " +
                    kNameTheEnds);
    }
    for (const size_t end : {columns.source, columns.target}) {
      if (ends_given || preamble.exported || rows_.size() < 2) break;
      if (share(rows_, end, ends_in_separator) < 1) continue;
      throw Refusal("every name in " + label(end) + " ends in a separator, as " +
                    cite(rows_.back().cell(end)) +
                    " does; remove those or, if the names hold them, " + kNameTheEnds);
    }
    const bool some_weighted =
        names_.empty() && options_.unweighted && share(rows_, 2, is_number) == 1;
    columns.width = std::max<size_t>(width_, some_weighted ? 3 : 2);
    if (names_.empty() && (ends_given || (width_ > 3 && has_ragged_tail()))) {
      columns.width = std::numeric_limits<size_t>::max();
    }
    describe(columns);
    return columns;
  }

 private:
  // An index from pandas or R, or an empty margin.
  bool is_padding(size_t column) const {
    if (names_.empty()) return share(rows_, column, is_filled) == 0;
    return names_[column].empty() || names_[column].starts_with("Unnamed: ");
  }

  // Whether some rows fill columns that most leave empty, beyond any that could be a weight.
  bool has_ragged_tail() const { return share(rows_, width_, is_filled) > 0 && !weight_; }

  std::string label(size_t column) const {
    const bool named = column < names_.size() && !names_[column].empty();
    return named ? cite(names_[column]) : "column " + std::to_string(column + 1);
  }

  std::optional<size_t> flagged(const std::string& flag, const std::string& value) {
    if (value.empty()) return std::nullopt;
    if (const std::optional<uint64_t> number = parse_as<uint64_t>(value)) {
      size_t widest = width_;
      for (const SampleRow& row : rows_) widest = std::max(widest, row.cells.size());
      if (*number == 0 || *number > widest) {
        throw Refusal(flag + " " + value + " names no column: they count from 1 to " +
                      std::to_string(widest));
      }
      width_ = std::max<size_t>(width_, *number);
      return *number - 1;
    }
    const std::vector<size_t> found = find_named(names_, value);
    if (found.size() == 1) return found[0];
    if (names_.empty()) throw Refusal(flag + " needs a column's number, as there is no header");
    if (!found.empty()) {
      throw Refusal("several columns are named " + cite(value) + "; give " + flag + " a number");
    }
    std::vector<std::string> labels;
    for (size_t i = 0; i < names_.size(); ++i) labels.push_back(label(i));
    throw Refusal(flag + ": no column is named " + cite(value) + "; the columns are " +
                  join(labels));
  }

  bool is_taken(size_t column) const {
    return column == source_ || column == target_ || column == weight_ || column == type_ ||
           column == directedness_;
  }

  size_t first_free() const {
    size_t column = first_;
    while (is_taken(column)) ++column;
    return column;
  }

  std::optional<size_t> only_named(bool (*test)(std::string_view), const std::string& flag) const {
    std::vector<size_t> found;
    for (size_t i = 0; i < names_.size(); ++i) {
      if (!is_taken(i) && test(names_[i])) found.push_back(i);
    }
    if (found.size() > 1) {
      throw Refusal("both " + label(found[0]) + " and " + label(found[1]) + " could be the " +
                    flag + "; choose with --" + flag);
    }
    return found.empty() ? std::nullopt : std::optional(found[0]);
  }

  void choose_by_name(const Preamble& preamble) {
    if (!weight_ && !options_.unweighted) weight_ = only_named(names_weight, "weight");
    choose_type(preamble);
    if (source_ && target_) return;
    const NamedEnds ends = find_ends(names_);
    if (ends.repeated) throw Refusal(std::string("the header repeats a name; ") + kNameTheEnds);
    const bool flagged_end = source_ || target_;
    if (!source_ && ends.source && !is_taken(*ends.source)) source_ = ends.source;
    if (!target_ && ends.target && !is_taken(*ends.target)) target_ = ends.target;
    if (source_ && target_) return note_id_spaces(*source_, *target_);
    if (!source_) source_ = first_free();
    if (!target_) target_ = first_free();
    const size_t last = std::max(*source_, *target_);
    const bool in_place = flagged_end || !(ends.source || ends.target) ||
                          (*source_ == first_ && *target_ == first_ + 1);
    if (last >= names_.size() || names_weight(names_[last]) || !in_place) {
      throw Refusal("the header " + cite(join(names_)) + " does not show both ends of an edge; " +
                    kNameTheEnds + ", or the separator with --delimiter");
    }
    if (width_ > first_ + 2) note_row_numbers();
  }

  void choose_type(const Preamble& preamble) {
    if (type_) return;
    // Gephi writes its Type beside any other, so it is set aside first.
    for (size_t i = 0; i < names_.size() && !preamble.exported && !directedness_; ++i) {
      if (!is_taken(i) && names_type(names_[i]) && share(rows_, i, is_directedness) == 1) {
        directedness_ = i;
      }
    }
    if (!options_.as_type) type_ = only_named(names_type, "type");
    if (type_ && !preamble.exported && share(rows_, *type_, is_directedness) > 0.5) {
      directedness_ = std::exchange(type_, std::nullopt);  // the odd values are then bad rows
    }
  }

  void choose_by_position(bool ends_given) {
    if (ends_given) return;
    const bool assumed = !source_ && !target_;
    if (!source_) source_ = first_free();
    if (!target_) target_ = first_free();
    if (assumed) require_no_notation();
    const size_t third = first_ + 2;
    if (third >= width_) return;
    if (assumed && width_ > third + 1) require_plausible_ends(*source_, *target_);
    if (assumed) note_row_numbers();
    if (weight_ || options_.unweighted) return;
    const size_t column = first_free();
    if (column >= width_) return;
    const std::string number = std::to_string(column + 1);
    const std::string example = cite(rows_.front().cell(column));
    if (share(rows_, column, is_time) >= 0.9) {
      throw Refusal("column " + number + " looks like a time (" + example + "); pass --weight " +
                    number + " if it is the weight, or --unweighted to ignore it");
    }
    if (share(rows_, column, is_number) > 0) {
      weight_ = column;
    } else if (width_ == third + 1) {
      throw Refusal("column " + number + " holds text (" + example +
                        "), not a weight; pass --type " + number +
                        " if it is the edge type, --unweighted to ignore it, or " + kNameTheEnds,
                    rows_.front().line);
    }
  }

  // Rows such as "(1, 2)" and "1 -> 2" split into cells, but not into the right ones.
  void require_no_notation() const {
    if (share(rows_, first_, opens_bracket) == 1) {
      throw Refusal("the rows look like tuples, as in " + cite(join(rows_.front().cells)) +
                    "; remove the brackets or, if the names hold them, " + kNameTheEnds);
    }
    const std::string_view middle = rows_.front().cell(first_ + 1);
    const auto has_it = [&](const SampleRow& row) { return row.cell(first_ + 1) == middle; };
    const bool links_numbers = rows_.size() > 2 && !is_number(middle) &&
                               share(rows_, first_, is_digits) == 1 &&
                               share(rows_, first_ + 2, is_digits) == 1;
    const bool is_arrow =
        !middle.empty() && middle.find_first_not_of("<-=>:") == std::string_view::npos;
    if (width_ > first_ + 2 && (is_arrow || links_numbers) &&
        std::all_of(rows_.begin(), rows_.end(), has_it)) {
      throw Refusal(label(first_ + 1) + " is always " + cite(middle) +
                    ", so it may not be the target; " + kNameTheEnds);
    }
  }

  void require_plausible_ends(size_t source, size_t target) const {
    std::string reason;
    for (const size_t column : {source, target}) {
      if (share(rows_, column, is_date) > 0.5) reason = label(column) + " holds dates";
      if (share(rows_, column, is_fraction) > 0.5) reason = label(column) + " holds fractions";
    }
    if (share(rows_, source, is_time) == 1 && share(rows_, target, is_time) == 0 &&
        rows_.front().cell(source).size() > 4) {
      reason = label(source) + " holds times";
    }
    if (rows_.size() > 2 && counts_rows(rows_, source) &&
        (rows_.size() > 9 || share(rows_, target, is_digits) == 0)) {
      reason = label(source) + " counts the rows";
    }
    if (determine_each_other(rows_, source, target)) reason = "each just repeats the other";
    if (reason.empty()) return;
    throw Refusal("there are " + count_of(width_, "column") + " and no header, and the first two " +
                  "do not look like the ends of edges (" + reason + "); " + kNameTheEnds);
  }

  void note_row_numbers() {
    if (rows_.size() < 3 || source_ != first_ || !counts_rows(rows_, first_)) return;
    reading_.note("assumed that " + label(first_) + " is the source, though it counts the rows; " +
                  "if it is an index, " + kNameTheEnds);
  }

  // neo4j keeps the ids of ":START_ID(Person)" and ":END_ID(Film)" apart, where a store cannot.
  void note_id_spaces(size_t source, size_t target) {
    const auto space = [&](size_t column) {
      const std::string_view name = column < names_.size() ? std::string_view(names_[column]) : "";
      return name.substr(std::min(name.find("_ID("), name.size()));
    };
    if (space(source) == space(target)) return;
    reading_.note("the ends have different id spaces, but equal ids are one node here");
  }

  void describe(const Columns& columns) {
    std::string roles = "source: " + label(columns.source) + ", target: " + label(columns.target);
    if (weight_) roles += ", weight: " + label(*weight_);
    if (type_) roles += ", type: " + label(*type_);
    if (directedness_) roles += ", direction: " + label(*directedness_);
    auto& notes = reading_.report().notes;
    notes.insert(notes.begin(), roles + (names_.empty() ? " (no header)" : ""));
    std::vector<std::string> ignored;
    for (size_t i = 0; i < width_; ++i) {
      const bool named = i < names_.size() && !names_[i].empty();
      if (!is_taken(i)) ignored.push_back(named ? label(i) : std::to_string(i + 1));
    }
    reading_.note_ignored("column", ignored);
  }

  const Heading& heading_;
  std::vector<std::string> names_;
  SampleRows rows_;
  const ImportOptions& options_;
  Reading& reading_;
  size_t width_ = 0;
  size_t first_ = 0;  // the first column that may hold data
  std::optional<size_t> source_;
  std::optional<size_t> target_;
  std::optional<size_t> weight_;
  std::optional<size_t> type_;
  std::optional<size_t> directedness_;
};

}  // namespace

Columns choose_columns(const Heading& heading, const Preamble& preamble, Dialect dialect,
                       Reading& reading) {
  if (!dialect.dictionaries && !(heading.names.empty() && heading.body.empty())) {
    return Chooser(heading, reading).choose(preamble);
  }
  // Two ends and no more. Without a readable row, the first bad one gives the better message.
  const ImportOptions& options = reading.options();
  Columns columns;
  if (options.source == "2" && options.target == "1") {
    std::swap(columns.source, columns.target);
  } else if (dialect.dictionaries &&
             !(is_one_of(options.source, {"", "1"}) && is_one_of(options.target, {"", "2"}))) {
    throw Refusal("the ends in a NetworkX edge list are columns 1 and 2");
  }
  return columns;
}

}  // namespace biwalk::import
