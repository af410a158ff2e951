#include "plugin/import/table/ends.h"

#include <algorithm>

#include "plugin/import/io/text.h"
#include "plugin/import/reading.h"
#include "plugin/import/table/column_names.h"
#include "plugin/import/table/vocabulary.h"

namespace biwalk::import {
namespace {

using ColumnPair = std::pair<size_t, size_t>;

// The evidence on the first two free columns, `a` and `b`, and on the one after them, `c`.
class EndsJudge {
 public:
  explicit EndsJudge(const Table& table)
      : table_(table),
        seen_(table.evidence),
        rows_(seen_.rows().size()),
        a_(first_free(table.first)),
        b_(first_free(a_ + 1)),
        c_(b_ + 1) {}

  bool heads_triples() const {
    if (c_ >= table_.names.size() || !could_be_end(c_) || c_ != table_.first + 2) return false;
    if (seen_[c_].numbers == 1 && seen_[a_].is_text()) return false;
    const std::string middle = plain_name(table_.names[b_]);
    if (title(b_).meaning == Meaning::kRelation) return true;
    if (abbreviate_triple(table_.names.subspan(a_))) return true;
    return is_one_of(middle,
                     {"r", "p", "property", "label", "edge", "edgelabel", "kind", "link"}) &&
           has_middle_relation();
  }

  void require_first_two() const {
    if (rows_ == 0 || b_ >= table_.width) return;
    if (lists_nodes()) {
      throw Refusal("this looks like a table of nodes, not of edges: " + label(a_) + " and " +
                    label(b_) + " describe one node in each row. Import the file that lists the " +
                    "edges or, if two columns here are their ends, " + kNameTheEnds);
    }
    if (table_.width <= c_) return;
    const std::optional<ColumnPair> rival = find_rival();
    std::string doubt = objection();
    if (doubt.empty() && !rival) return;
    if (doubt.empty()) {
      doubt = label(rival->first) + " and " + label(rival->second) + " look more alike";
    }
    const std::optional<ColumnPair> other = rival ? rival : next_best();
    throw Refusal("the first two columns may not be the ends of the edges: " + doubt + "; " +
                  kNameTheEnds + ". " + (other ? reading(*other) + ", and " : "") +
                  reading({a_, b_}));
  }

 private:
  size_t first_free(size_t column) const {
    while (table_.is_taken(column)) ++column;
    return column;
  }

  std::string label(size_t column) const { return column_label(table_.names, column); }

  ColumnTitle title(size_t column) const {
    return ColumnTitle(column < table_.names.size() ? table_.names[column] : "");
  }

  std::string reading(ColumnPair ends) const {
    const auto number = [](size_t column) { return std::to_string(column + 1); };
    std::string flags = "--source " + number(ends.first) + " --target " + number(ends.second);
    if (ends == ColumnPair(a_, c_) && holds_quantities(b_)) {
      flags += " --weight " + number(b_);
    } else if (ends == ColumnPair(a_, c_) && seen_[b_].fractions == 0) {
      flags += " --type " + number(b_);
    }
    if (ends.second == b_ && table_.names.empty() && seen_[c_].numbers == 1) {
      flags += " --weight " + number(c_);
    }
    const SampleRow& row = seen_.rows().front();
    return "`" + flags + "` begins with " + cite(row.cell(ends.first)) + " -> " +
           cite(row.cell(ends.second));
  }

  bool holds_times(size_t column) const {
    return seen_[column].dates > 0.5 ||
           (title(column).meaning == Meaning::kTime && !title(column).is_id);
  }

  // A single letter may as well name a node, as in "v,w".
  bool holds_quantities(size_t column) const {
    const ColumnTitle name = title(column);
    return (name.meaning == Meaning::kQuantity || name.noun == "price") && name.noun.size() > 1 &&
           !name.is_id && seen_[column].numbers == 1;
  }

  bool could_be_end(size_t column) const {
    const Meaning meaning = title(column).meaning;
    return column < table_.width && !table_.is_taken(column) && !holds_times(column) &&
           meaning != Meaning::kQuantity && seen_[column].fractions < 0.5;
  }

  // Whether both columns draw on one set of names.
  bool share_names(size_t i, size_t j) const {
    return seen_[i].is_text() && seen_[j].is_text() && seen_.shared(i, j) >= 3 &&
           seen_.likeness(i, j) >= 0.4 && 2 * seen_.equal_rows(i, j) < rows_;
  }

  // The same for numbers, which also overlap by chance: weights and ids both begin at 1. In a large
  // graph the sample is too small for ids to recur, but they still span the same range.
  bool share_ids(size_t i, size_t j) const {
    const ColumnEvidence& left = seen_[i];
    const ColumnEvidence& right = seen_[j];
    if (left.integers < 1 || right.integers < 1 || right.most <= 5 || right.distinct() < 4) {
      return false;
    }
    const auto equal = static_cast<double>(seen_.equal_rows(i, j));
    if (equal > seen_.equal_by_chance(i, j) / 4) return false;
    const auto near = [](double x, double y) { return std::min(x, y) >= 0.7 * std::max(x, y); };
    return (seen_.likeness(i, j) >= 0.4 && seen_.shared(i, j) >= 3) ||
           (left.length >= 6 && left.length == right.length) ||
           (rows_ >= 50 && right.most > 100 && near(left.most, right.most) &&
            near(left.mean, right.mean));
  }

  bool has_middle_relation() const {
    const ColumnEvidence& middle = seen_[b_];
    if (share_names(a_, c_)) return seen_.overlap(a_, b_) <= 0.1;
    if (rows_ > 2 && middle.distinct() == 1 && middle.is_text() && seen_[a_].integers == 1 &&
        seen_[c_].integers == 1) {
      return true;
    }
    if (!share_ids(a_, c_)) return false;
    if (middle.fractions > 0.5) return true;
    // Relations are few, where the items between users and their counts are many.
    const size_t ids = seen_[c_].distinct();
    return middle.distinct() < ids && middle.distinct() <= std::max<size_t>(ids / 4, 50) &&
           (middle.is_text() || 3 * middle.most < seen_[a_].most);
  }

  // As in "ann is friends with bob".
  bool is_sentence() const {
    const size_t last = table_.width - 1;
    return table_.names.empty() && last > c_ && could_be_end(last) && seen_[b_].is_text() &&
           seen_[c_].is_text() && 2 * seen_[b_].distinct() <= seen_[a_].distinct() &&
           seen_.shared(a_, b_) == 0 && (share_names(a_, last) || share_ids(a_, last));
  }

  // In a tree or a chain each node has one row too, and its neighbour is always before or after it.
  bool is_tree() const {
    const auto is_before = [&](const SampleRow& row) {
      return parse_as<uint64_t>(row.cell(b_)) <= parse_as<uint64_t>(row.cell(a_));
    };
    const auto before = static_cast<size_t>(std::ranges::count_if(seen_.rows(), is_before));
    return seen_.within(b_, a_) >= 0.7 && (before <= 1 || before + 1 >= rows_);
  }

  // Whether the first column orders or numbers the rows, and the next two hold the nodes.
  bool has_leading_key() const {
    const ColumnEvidence& key = seen_[a_];
    if (share_names(b_, c_)) return seen_.overlap(a_, b_) <= 0.1;
    if (rows_ < 5 || !share_ids(b_, c_)) return false;
    if (key.is_unique() && (key.rises || seen_.is_whole())) {
      const bool neighbors_repeat = 4 * seen_[b_].distinct() <= 3 * rows_;
      return !is_tree() && (neighbors_repeat || seen_.within(b_, a_) < 0.5);
    }
    const bool is_category =
        key.is_text() && (key.distinct() == 1 || 3 * key.distinct() <= seen_[b_].distinct());
    if (key.fractions > 0.5 || key.times == 1 || is_category) return true;
    return key.rises && !key.is_text() && seen_.within(a_, b_) <= 0.25 && key.most > seen_[b_].most;
  }

  std::optional<ColumnPair> find_rival() const {
    if (are_counterparts(title(a_), title(b_))) return std::nullopt;
    if (could_be_end(c_)) {
      if (has_middle_relation()) return ColumnPair(a_, c_);
      if (has_leading_key()) return ColumnPair(b_, c_);
    }
    if (is_sentence()) return ColumnPair(a_, table_.width - 1);
    if (title(b_).has_role && !title(c_).has_role) return std::nullopt;
    if (!seen_[a_].is_text() || seen_.shared(a_, b_) == 0) {
      for (const auto& [i, j] : {ColumnPair(b_, c_), ColumnPair(a_, c_)}) {
        const bool one_is_role =
            title(b_).has_role && title(a_).names_node() && !seen_[a_].is_unique();
        if (could_be_end(i) && could_be_end(j) && !one_is_role &&
            are_counterparts(title(i), title(j)) && title(i).is_id == title(j).is_id &&
            !(seen_.determines(i, j) && seen_.shared(i, j) == 0)) {
          return ColumnPair(i, j);
        }
      }
    }
    return std::nullopt;
  }

  // To offer where the first two are ruled out.
  std::optional<ColumnPair> next_best() const {
    constexpr size_t kMostColumns = 8;
    if (holds_quantities(b_) && could_be_end(a_) && could_be_end(c_)) return ColumnPair(a_, c_);
    std::optional<ColumnPair> best;
    for (size_t j = c_; j < a_ + kMostColumns; ++j) {
      for (size_t i = b_; i < j; ++i) {
        if (!could_be_end(i) || !could_be_end(j)) continue;
        if (!best || seen_.likeness(i, j) > seen_.likeness(best->first, best->second))
          best = {i, j};
      }
    }
    return best;
  }

  // Whether two columns are two spellings of one thing, such as a code and its id.
  bool repeat_each_other() const {
    const size_t distinct = seen_[a_].distinct();
    const bool differ_in_kind = (seen_[a_].integers > 0.5) != (seen_[b_].integers > 0.5);
    return seen_.determines(a_, b_) && distinct < rows_ && 2 * seen_[b_].distinct() > distinct &&
           (differ_in_kind || rows_ >= 4 * distinct + 8);
  }

  // What speaks against the first two, whatever the other columns hold.
  std::string objection() const {
    const ColumnEvidence& first = seen_[a_];
    const bool wide_and_unnamed = table_.names.empty() && table_.width > c_ + 1;
    for (const size_t column : {a_, b_}) {
      if (holds_times(column)) return label(column) + " holds dates or times";
      if (holds_quantities(column) && could_be_end(c_)) return label(column) + " holds quantities";
      if (wide_and_unnamed && seen_[column].fractions > 0.5)
        return label(column) + " holds fractions";
    }
    if (first.times == 1 && seen_[b_].times == 0 && first.length != 4 && !title(a_).names_node() &&
        (wide_and_unnamed || (first.rises && first.most < 1.1 * first.least && seen_[c_].most > 5 &&
                              4 * seen_[c_].most > seen_[b_].most))) {
      return label(a_) + " holds times";
    }
    if (wide_and_unnamed) {
      if (rows_ > 2 && first.counts_rows && (rows_ > 9 || seen_[b_].integers == 0)) {
        return label(a_) + " counts the rows";
      }
      if (repeat_each_other()) return "each just repeats the other";
    }
    const bool has_own_row = first.is_unique() && rows_ > 2 && (first.rises || seen_.is_whole());
    const auto is_node = [&](size_t column) {
      return could_be_end(column) && (title(column).names_node() || title(column).is_id);
    };
    if (has_own_row && title(a_).meaning == Meaning::kKey && title(b_).noun != title(a_).noun &&
        !title(b_).has_role && !is_tree() && (seen_.within(b_, a_) < 0.5 || is_node(c_))) {
      return label(a_) + " is a key, of the edges or of a table of nodes";
    }
    if (has_own_row && rows_ >= 8 && title(a_).is_id && is_node(b_) && is_node(c_) &&
        !title(b_).has_role && !are_counterparts(title(a_), title(b_))) {
      return label(a_) + " differs in every row, as a key does";
    }
    return "";
  }

  bool has_later_attribute() const {
    for (size_t column = c_; column < table_.width; ++column) {
      if (!table_.is_taken(column) && title(column).meaning == Meaning::kAttribute) return true;
    }
    return false;
  }

  // Each row has a node of its own, and the second column only says more about it.
  bool lists_nodes() const {
    const ColumnEvidence& second = seen_[b_];
    if (rows_ < 3 || !seen_[a_].is_unique() || title(b_).has_role) return false;
    const bool apart = seen_.shared(a_, b_) == 0;
    if (title(b_).meaning == Meaning::kAttribute) return apart || !second.is_text();
    if (apart && title(a_).noun == "name" && has_later_attribute()) return true;  // name, city, age
    if (!apart || !second.is_unique()) return false;
    if (!title(a_).noun.empty() && title(a_).noun == title(b_).noun) {
      return title(a_).is_id != title(b_).is_id;  // user_id and user_name
    }
    const bool numbered = seen_[a_].counts_rows && second.is_text();
    return (numbered && rows_ >= 6) || (rows_ >= 8 && seen_.is_whole() && !table_.names.empty() &&
                                        table_.width > c_ && !table_.is_taken(c_));
  }

  const Table& table_;
  const Evidence& seen_;
  size_t rows_;
  size_t a_;
  size_t b_;
  size_t c_;
};

}  // namespace

std::string column_label(std::span<const std::string> names, size_t column) {
  const bool named = column < names.size() && !names[column].empty();
  return named ? cite(names[column]) : "column " + std::to_string(column + 1);
}

bool heads_triples(const Table& table) {
  return EndsJudge(table).heads_triples();
}

void require_first_two_as_ends(const Table& table) {
  EndsJudge(table).require_first_two();
}

}  // namespace biwalk::import
