#include "plugin/import/table/columns.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "plugin/import/io/refusal.h"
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
  Chooser(const Table& table, const ImportOptions& options)
      : table_(table),
        names_(table.names),
        rows_(table.rows),
        seen_(rows_, table.whole),
        options_(options),
        unnamed_(are_placeholders(names_)),
        width_(names_.empty() ? usual_width(rows_) : names_.size()) {}

  Columns choose() {
    const bool ends_given = !options_.source.empty() && !options_.target.empty();
    while (first_ + 2 < width_ && first_ < 16 && is_padding(first_)) ++first_;
    const bool too_short = usual_width(rows_) > width_;
    if (options_.source.empty() && options_.target.empty() &&
        (!find_ends(names_).certain || too_short)) {
      refuse_adjacency(seen_, names_, first_);
    }
    if (too_short && !table_.exported) refuse_short_header();
    source_ = flagged("--source", options_.source);
    target_ = flagged("--target", options_.target);
    weight_ = flagged("--weight", options_.weight);
    type_ = flagged("--type", options_.type);
    if (!unnamed_) {
      choose_by_name();
    } else if (!ends_given || !names_.empty()) {
      choose_by_position();
    }
    if (!weight_ && !options_.unweighted && !table_.exported) refuse_hidden_weights();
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
    if (may_merge_ids(options_)) columns.spaces = id_spaces(columns.source, columns.target);
    describe(columns);
    return columns;
  }

 private:
  void refuse_short_header() const {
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
                  (table_.splits_at_blanks ? "quote names that hold spaces, " : "") +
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

  Candidates candidates() const {
    constexpr size_t kMostWeighed = 16;
    Candidates found = {seen_, unnamed_ ? Names() : names_, {}, table_.splits_at_blanks};
    found.third_is_weight = unnamed_ && !weight_ && !options_.unweighted;
    for (size_t column = first_; column < std::min(width_, first_ + kMostWeighed); ++column) {
      if (!is_taken(column)) found.columns.push_back(column);
    }
    return found;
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
    // Beside "weight" itself, a column such as "wt" is just another.
    const auto is_other = [&](size_t column) { return plain_name(names_[column]) != flag; };
    if (!std::ranges::all_of(found, is_other)) std::erase_if(found, is_other);
    if (found.size() > 1) {
      throw Refusal("both " + label(found[0]) + " and " + label(found[1]) + " could be the " +
                    flag + "; choose with --" + flag);
    }
    return found.empty() ? std::nullopt : std::optional(found[0]);
  }

  void choose_by_name() {
    if (!weight_ && !options_.unweighted) weight_ = only_named(names_weight, "weight");
    choose_type();
    if (!source_ || !target_) choose_ends_by_name();
    if (table_.positional && !weight_ && !options_.unweighted) weigh_third_column();
  }

  // Such rows would have their weight there, were it not for the names.
  void weigh_third_column() {
    if (width_ < 3 || source_ != 0 || target_ != 1 || is_taken(2) || seen_[2].numbers == 0) return;
    const ColumnTitle third(names_[2]);
    if (third.is_id || third.meaning == Meaning::kTime || seen_[2].times >= 0.9) return;
    if (third.meaning == Meaning::kQuantity) {
      weight_ = 2;
    } else if (width_ == 3 && options_.header != true && options_.target.empty()) {
      throw Refusal(label(2) + " stands where a weight would; pass --weight 3 if it is one, or " +
                    "--unweighted to ignore it, as under any --header");
    }
  }

  void choose_ends_by_name() {
    const NamedEnds ends = find_ends(names_);
    if (ends.repeated) throw Refusal(std::string("the header repeats a name; ") + kNameTheEnds);
    const bool flagged_end = source_ || target_;
    if (!source_ && ends.source && !is_taken(*ends.source)) source_ = ends.source;
    if (!target_ && ends.target && !is_taken(*ends.target)) target_ = ends.target;
    if (source_ && target_) return flagged_end ? void() : take_relation_between_ends();
    if (!flagged_end && !ends.source && !ends.target) {
      if (heads_triples(candidates())) {
        if (!type_ && !options_.as_type) type_ = first_ + 1;
        source_ = first_;
        target_ = first_ + 2;
        if (ColumnTitle(names_[*target_]).noun == "head") std::swap(source_, target_);
        return;
      }
      require_first_two_as_ends(candidates());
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

  void choose_type() {
    if (type_) return;
    // Gephi writes its Type beside any other, so it is set aside first.
    for (size_t i = 0; i < names_.size() && !table_.exported && !directedness_; ++i) {
      if (!is_taken(i) && names_type(names_[i]) && share(rows_, i, is_directedness) == 1) {
        directedness_ = i;
      }
    }
    if (!options_.as_type) type_ = only_named(names_type, "type");
    if (type_ && !table_.exported && share(rows_, *type_, is_directedness) > 0.5) {
      directedness_ = std::exchange(type_, std::nullopt);  // the odd values are then bad rows
    }
  }

  void choose_by_position() {
    const bool assumed = !source_ && !target_;
    if (assumed) require_first_two_as_ends(candidates());
    if (!source_) source_ = first_free();
    if (!target_) target_ = first_free();
    const size_t third = first_ + 2;
    if (third >= width_) return;
    if (assumed) note_row_numbers();
    if (weight_ || options_.unweighted) return;
    const size_t column = first_free();
    if (column >= width_ || rows_.empty()) return;
    const std::string number = std::to_string(column + 1);
    const std::string example = cite(rows_.front().cell(column));
    if (seen_[column].times >= 0.9 || is_elapsed_time(column)) {
      throw Refusal("column " + number + " looks like a time (" + example + " to " +
                    cite(rows_.back().cell(column)) + "); pass --weight " + number +
                    " if it is the weight, or --unweighted to ignore it");
    }
    if (rows_.size() >= 8 && (seen_[column].counts_rows || seen_[column].is_serial())) {
      throw Refusal("column " + number + " seems to number the rows; pass --weight " + number +
                    " if it is the weight, or --unweighted to ignore it");
    }
    if (seen_[column].numbers > 0) {
      weight_ = column;
    } else if (width_ == third + 1) {
      throw Refusal("column " + number + " holds text (" + example + "), not a weight; " +
                        (table_.splits_at_blanks ? "quote names that hold spaces, " : "") +
                        "pass --type " + number +
                        " if it is the edge type, --unweighted to ignore it, or " + kNameTheEnds,
                    rows_.front().line);
    }
  }

  // A log's clock never falls. Nor do weights in a list sorted by them, but there each pair has one
  // row, and the weights are shares of 1 or small counts above 0.
  bool is_elapsed_time(size_t column) const {
    const ColumnEvidence& clock = seen_[column];
    if (!clock.rises || clock.numbers < 1 || rows_.size() < 8 || clock.distinct() < 4) return false;
    if (seen_.repeats_pairs(*source_, *target_)) return true;
    if (clock.integers < 1)
      return clock.most > 1 && 2 * clock.distinct() > std::min<size_t>(rows_.size(), 20);
    const bool ticks = clock.step > 1 && !clock.is_unique();
    return clock.least == 0 || ticks || clock.least > 1000;
  }

  void note_row_numbers() {
    if (rows_.size() < 3 || source_ != first_ || !seen_[first_].counts_rows) return;
    assumptions_.push_back("assumed that " + label(first_) +
                           " is the source, though it counts the rows; " + "if it is an index, " +
                           kNameTheEnds);
  }

  IdSpaces id_spaces(size_t source, size_t target) {
    const bool avoids_loops =
        seen_.equal_rows(source, target) == 0 && seen_.equal_by_chance(source, target) >= 3;
    IdSpaces spaces;
    if (!unnamed_ && std::max(source, target) < names_.size()) {
      const bool has_ratings = std::ranges::any_of(names_, [](const std::string& name) {
        return is_one_of(plain_name(name), {"rating", "stars"});
      });
      spaces = judge_id_spaces(names_[source], names_[target], {avoids_loops, has_ratings});
    } else if (source + target == 1 && !table_.one_kind && holds_ratings(2)) {
      // Nobody rates themselves, so a loop shows two spaces. Without times, it takes more.
      const bool timed = width_ == 4 && seen_[3].times == 1;
      spaces = {timed ? IdSpaces::Clash::kLoop : IdSpaces::Clash::kLoopAndRanges,
                "the rows look like ratings of items by users", source == 0 ? "user" : "item",
                source == 0 ? "item" : "user"};
    }
    if (spaces.clash != IdSpaces::Clash::kNothing && spaces.clash <= IdSpaces::Clash::kLoop &&
        !avoids_loops && seen_[source].integers == 1 && seen_.shared(source, target) > 0) {
      assumptions_.push_back("assumed that " + label(source) + " and " + label(target) +
                             " number the same nodes; if not, pass --source-prefix and " +
                             "--target-prefix");
    }
    return spaces;
  }

  // Whole or half stars on a short scale. Unlike counts, most of them are not the least.
  bool holds_ratings(size_t column) const {
    const ColumnEvidence& stars = seen_[column];
    const auto is_stars = [](std::string_view cell) {
      const double halves = 2 * parse_number(cell, '.').value_or(-1);
      return halves >= 1 && halves <= 20 && halves == std::floor(halves);
    };
    return share(rows_, column, is_stars) == 1 && stars.most >= 4 &&
           3 * (stars.mean - stars.least) >= stars.most - stars.least &&
           (seen_[column + 1].times == 1 ||
            (rows_.size() >= 10 && !seen_.repeats_pairs(column - 2, column - 1)));
  }

  void describe(Columns& columns) {
    std::string& roles = columns.summary;
    roles = "source: " + label(columns.source) + ", target: " + label(columns.target);
    if (weight_) roles += ", weight: " + label(*weight_);
    if (type_) roles += ", type: " + label(*type_);
    if (directedness_) roles += ", direction: " + label(*directedness_);
    if (names_.empty()) roles += " (no header)";
    for (size_t i = 0; i < width_; ++i) {
      const bool named = i < names_.size() && !names_[i].empty();
      if (!is_taken(i)) columns.ignored.push_back(named ? label(i) : std::to_string(i + 1));
    }
    columns.assumptions = std::move(assumptions_);
  }

  const Table& table_;
  Names names_;
  SampleRows rows_;
  Evidence seen_;
  const ImportOptions& options_;
  bool unnamed_;
  size_t width_;
  size_t first_ = 0;  // the first column that may hold data
  std::optional<size_t> source_;
  std::optional<size_t> target_;
  std::optional<size_t> weight_;
  std::optional<size_t> type_;
  std::optional<size_t> directedness_;
  std::vector<std::string> assumptions_;
};

}  // namespace

Columns choose_columns(const Table& table, const ImportOptions& options) {
  return Chooser(table, options).choose();
}

}  // namespace biwalk::import
