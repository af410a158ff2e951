#include "plugin/import/table/columns.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "plugin/import/io/text.h"
#include "plugin/import/table/column_names.h"
#include "plugin/import/table/ends.h"
#include "plugin/import/table/shapes.h"
#include "plugin/import/table/vocabulary.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

bool is_directedness(std::string_view text) {
  return directedness_of(text) != Directedness::kUnstated;
}

bool holds_weight_key(std::string_view text) {
  return text.starts_with('{') && (contains(text, "\"weight\":") || contains(text, "'weight':"));
}

class Chooser {
 public:
  Chooser(const Heading& heading, bool whole, Reading& reading)
      : heading_(heading),
        names_(heading.names),
        rows_(heading.body),
        seen_(rows_, whole),
        options_(reading.options()),
        reading_(reading) {}

  Columns choose(const Preamble& preamble, const Dialect& dialect) {
    const bool ends_given = !options_.source.empty() && !options_.target.empty();
    if (has_row_names()) names_.insert(names_.begin(), "");
    width_ = names_.empty() ? usual_width(rows_) : names_.size();
    while (first_ + 2 < width_ && first_ < 16 && is_padding(first_)) ++first_;
    const bool too_short = usual_width(rows_) > width_;
    const bool ends_named = find_ends(names_).certain;
    if (options_.source.empty() && options_.target.empty() && (!ends_named || too_short)) {
      refuse_other_shapes(seen_, heading_.names, first_, dialect);
    }
    if (too_short && !preamble.exported) refuse_short_header(dialect);
    source_ = flagged("--source", options_.source);
    target_ = flagged("--target", options_.target);
    weight_ = flagged("--weight", options_.weight);
    type_ = flagged("--type", options_.type);
    if (names_.empty()) {
      choose_by_position(ends_given, dialect);
    } else {
      choose_by_name(preamble);
    }
    if (!weight_ && !options_.unweighted && !preamble.exported) refuse_hidden_weights();
    Columns columns = {source_.value_or(0), target_.value_or(1), weight_, type_, directedness_};
    if (columns.source == columns.target) {
      throw Refusal("the source and the target are both " + label(columns.source) + "; " +
                    kNameTheEnds);
    }
    const bool some_weighted = names_.empty() && options_.unweighted && seen_[2].numbers == 1;
    columns.width = std::max<size_t>(width_, some_weighted ? 3 : 2);
    if (names_.empty() && (ends_given || (width_ > 3 && has_ragged_tail()))) {
      columns.width = std::numeric_limits<size_t>::max();
    }
    describe(columns);
    reading_.expect_id_spaces(id_spaces(columns, preamble));
    return columns;
  }

 private:
  // R leaves the column of row names out of its header. A first column that counts the rows may
  // also be the source, under a header that lacks its last name: then the second holds the same
  // ids.
  bool has_row_names() const {
    if (names_.empty() || usual_width(rows_) != names_.size() + 1 || !seen_[0].counts_rows) {
      return false;
    }
    if (rows_.size() <= 2 && seen_[1].integers > 0) return false;
    if (rows_[0].first_quoted || (!options_.source.empty() && is_digits(options_.source)))
      return true;
    const double unshifted = seen_.likeness(0, 1);
    const double shifted = seen_.likeness(1, 2);
    return unshifted < (shifted == 0 ? 0.5 : 0.7) || unshifted < shifted;
  }

  void refuse_short_header(const Dialect& dialect) const {
    // A few long rows are bad rows, and so are those whose names hold the delimiter.
    const auto is_long = [&](const SampleRow& row) { return row.cells.size() > width_; };
    if (rows_.size() < 2 || !std::ranges::all_of(rows_, is_long)) return;
    const std::string skip = "--skip-lines " + std::to_string(rows_[0].line - 1);
    const auto reading = [&](size_t source) {
      return "`" + skip + " --source " + std::to_string(source + 1) + " --target " +
             std::to_string(source + 2) + "` begins with " + cite(rows_[0].cell(source)) + " -> " +
             cite(rows_[0].cell(source + 1));
    };
    throw Refusal("the header has " + count_of(width_, "name") + " but the rows have " +
                  count_of(usual_width(rows_), "column") + "; add the missing names, " +
                  (dialect.splits_at_blanks() ? "quote names that hold spaces, " : "") +
                  "or go without it: " + reading(0) + ", and " + reading(1));
  }

  void refuse_hidden_weights() const {
    for (size_t column = 0; column < std::min<size_t>(width_, 64); ++column) {
      if (is_taken(column) || share(rows_, column, holds_weight_key) < 0.5) continue;
      throw Refusal(label(column) + " holds weights among its attributes, which are read only " +
                    "from rows of two ends and a dictionary, with no header; give the weights a " +
                    "column, or pass --unweighted");
    }
  }

  Table table() const {
    return {seen_, names_, first_, width_, [this](size_t column) { return is_taken(column); }};
  }

  // An index from pandas or R, or an empty margin.
  bool is_padding(size_t column) const {
    if (names_.empty()) return seen_[column].filled == 0;
    return names_[column].empty() || names_[column].starts_with("Unnamed: ");
  }

  // Whether some rows fill columns that most leave empty, beyond any that could be a weight.
  bool has_ragged_tail() const { return seen_[width_].filled > 0 && !weight_; }

  std::string label(size_t column) const { return column_label(names_, column); }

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
    if (!weight_ && heading_.third_is_weight) weight_ = 2;
    choose_type(preamble);
    if (source_ && target_) return;
    const NamedEnds ends = find_ends(names_);
    if (ends.repeated) throw Refusal(std::string("the header repeats a name; ") + kNameTheEnds);
    const bool flagged_end = source_ || target_;
    if (!source_ && ends.source && !is_taken(*ends.source)) source_ = ends.source;
    if (!target_ && ends.target && !is_taken(*ends.target)) target_ = ends.target;
    if (source_ && target_) return flagged_end ? void() : take_relation_between_ends();
    if (!flagged_end && !ends.source && !ends.target) {
      if (heads_triples(table())) {
        if (!type_ && !options_.as_type) type_ = first_ + 1;
        source_ = first_;
        target_ = first_ + 2;
        if (ColumnTitle(names_[*target_]).noun == "head") std::swap(source_, target_);
        return;
      }
      require_first_two_as_ends(table());
    }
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

  // As in "head,relation,tail".
  void take_relation_between_ends() {
    if (type_ || options_.as_type || *target_ != *source_ + 2 || is_taken(*source_ + 1)) return;
    if (ColumnTitle(names_[*source_ + 1]).meaning == Meaning::kRelation) type_ = *source_ + 1;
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

  void choose_by_position(bool ends_given, const Dialect& dialect) {
    if (ends_given) return;
    const bool assumed = !source_ && !target_;
    if (assumed) require_first_two_as_ends(table());
    if (!source_) source_ = first_free();
    if (!target_) target_ = first_free();
    const size_t third = first_ + 2;
    if (third >= width_) return;
    if (assumed) note_row_numbers();
    if (weight_ || options_.unweighted) return;
    const size_t column = first_free();
    if (column >= width_) return;
    const std::string number = std::to_string(column + 1);
    const std::string example = cite(rows_.front().cell(column));
    if (seen_[column].times >= 0.9 || is_elapsed_time(column)) {
      throw Refusal("column " + number + " looks like a time (" + example + " to " +
                    cite(rows_.back().cell(column)) + "); pass --weight " + number +
                    " if it is the weight, or --unweighted to ignore it");
    }
    if (seen_[column].numbers > 0) {
      weight_ = column;
    } else if (width_ == third + 1) {
      throw Refusal("column " + number + " holds text (" + example + "), not a weight; " +
                        (dialect.splits_at_blanks() ? "quote names that hold spaces, " : "") +
                        "pass --type " + number +
                        " if it is the edge type, --unweighted to ignore it, or " + kNameTheEnds,
                    rows_.front().line);
    }
  }

  // A log's clock never falls. Nor do weights in a list sorted by them, but there each pair has one
  // row, and the weights have fractions or are small counts above 0.
  bool is_elapsed_time(size_t column) const {
    const ColumnEvidence& clock = seen_[column];
    if (!clock.rises || clock.numbers < 1 || rows_.size() < 8 || clock.distinct() < 4) return false;
    if (seen_.repeats_pairs(*source_, *target_)) return true;
    if (clock.integers < 1) return false;
    const bool ticks = clock.step > 1 && !clock.is_unique();
    return clock.least == 0 || ticks || clock.least > 1000;
  }

  void note_row_numbers() {
    if (rows_.size() < 3 || source_ != first_ || !seen_[first_].counts_rows) return;
    reading_.note("assumed that " + label(first_) + " is the source, though it counts the rows; " +
                  "if it is an index, " + kNameTheEnds);
  }

  IdSpaces id_spaces(const Columns& columns, const Preamble& preamble) const {
    const size_t source = columns.source;
    const size_t target = columns.target;
    if (std::max(source, target) < names_.size()) {
      const bool avoids_loops =
          seen_.equal_rows(source, target) == 0 && seen_.equal_by_chance(source, target) >= 3;
      const bool has_ratings = std::ranges::any_of(names_, [](const std::string& name) {
        return is_one_of(plain_name(name), {"rating", "stars"});
      });
      IdSpaces spaces =
          judge_id_spaces(names_[source], names_[target], {avoids_loops, has_ratings});
      if (spaces.clash == IdSpaces::Clash::kLoop && !avoids_loops && reading_.may_merge_ids() &&
          seen_[source].integers == 1 && seen_.shared(source, target) > 0) {
        reading_.note("assumed that " + label(source) + " and " + label(target) +
                      " number the same nodes; if not, pass --source-prefix and --target-prefix");
      }
      return spaces;
    }
    // Two numbers, one to five stars and a time are ratings, and nobody rates themselves.
    const ColumnEvidence& stars = seen_[2];
    if (width_ == 4 && preamble.directedness == Directedness::kUnstated && stars.least >= 0.5 &&
        stars.most == 5 && stars.mean > 2 && seen_[3].times == 1 && source + target == 1) {
      return {IdSpaces::Clash::kLoop, "the rows look like ratings of items by users",
              source == 0 ? "user" : "item", source == 0 ? "item" : "user"};
    }
    return {};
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
  Evidence seen_;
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

Columns choose_columns(const Heading& heading, bool whole, const Preamble& preamble,
                       const Dialect& dialect, Reading& reading) {
  if (!dialect.dictionaries && !(heading.names.empty() && heading.body.empty())) {
    return Chooser(heading, whole, reading).choose(preamble, dialect);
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
