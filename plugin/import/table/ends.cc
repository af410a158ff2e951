#include "plugin/import/table/ends.h"

#include <algorithm>
#include <optional>

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"
#include "plugin/import/table/vocabulary.h"

namespace biwalk::import {
namespace {

using ColumnPair = std::pair<size_t, size_t>;

constexpr const char* kFragments = "pieces of a printout";

bool is_arrow(std::string_view cell) {
  return has_only(cell, "<-=>:|");
}

// A piece of a printout such as "(1, 2)", "1: 2" or "a->b", which was split in the wrong places.
bool is_fragment(std::string_view cell) {
  const auto count = [&](char mark) { return std::ranges::count(cell, mark); };
  return is_arrow(cell) || contains(cell, "->") || contains(";,:", cell.substr(cell.size() - 1)) ||
         count('(') + count('[') > count(')') + count(']') || starts_with_any(cell, {"{}", "{'"});
}

// Weighs the first two candidates, `a` and `b`, against the others.
class EndsJudge {
 public:
  explicit EndsJudge(const Candidates& candidates)
      : table_(candidates),
        seen_(candidates.evidence),
        rows_(seen_.rows().size()),
        a_(candidates.columns[0]),
        b_(candidates.columns[1]) {}

  bool heads_triples() const {
    const size_t c = table_.columns[2];
    if (c != a_ + 2 || !could_be_end(c) || (seen_[c].numbers == 1 && seen_[a_].is_text())) {
      return false;
    }
    return title(b_).meaning == Meaning::kRelation || abbreviate_triple(table_.names.subspan(a_)) ||
           (is_one_of(plain_name(table_.names[b_]),
                      {"r", "p", "property", "label", "edge", "edgelabel", "kind", "link"}) &&
            is_rival({a_, c}));
  }

  void require_first_two() const {
    std::optional<ColumnPair> other = best_pair([&](ColumnPair pair) { return is_rival(pair); });
    std::string doubt = objection();
    if (doubt.empty() && !other) return;
    if (doubt.empty()) doubt = label(other->first) + " and " + label(other->second) + " fit too";
    if (!other) other = best_pair([](ColumnPair) { return true; });
    std::vector<std::string> first_rows;
    for (const SampleRow& row : seen_.rows().first(std::min<size_t>(rows_, 3))) {
      first_rows.push_back(cite(join(row.cells)));
    }
    throw Refusal("the first two columns may not be the ends of the edges: " + doubt +
                  ". The rows begin " + join(first_rows) + "; " +
                  (table_.splits_at_blanks ? "quote names that hold spaces, or " : "") +
                  (rows_ == 2 ? "transpose an edge index, or " : "") + kNameTheEnds + ". " +
                  (other ? reading(*other) + ", and " : "") + reading({a_, b_}));
  }

 private:
  std::string label(size_t column) const { return column_label(table_.names, column); }

  ColumnTitle title(size_t column) const {
    return ColumnTitle(column < table_.names.size() ? table_.names[column] : "");
  }

  std::string reading(ColumnPair ends) const {
    const auto number = [](size_t column) { return std::to_string(column + 1); };
    std::string flags = "--source " + number(ends.first) + " --target " + number(ends.second);
    const size_t between = ends.first + 1;
    if (ends.second == between + 1 && holds_quantities(between)) {
      flags += " --weight " + number(between);
    } else if (ends.second == between + 1 && could_be_end(between) && !is_key(between)) {
      flags += " --type " + number(between);
    } else if (ends.second == b_ && table_.names.empty() && seen_[b_ + 1].numbers == 1) {
      flags += " --weight " + number(b_ + 1);
    }
    const SampleRow& row = seen_.rows().front();
    return "`" + flags + "` begins with " + cite(row.cell(ends.first)) + " -> " +
           cite(row.cell(ends.second));
  }

  // A single letter may as well name a node, as in "v,w".
  bool holds_quantities(size_t column) const {
    const ColumnTitle name = title(column);
    return (name.meaning == Meaning::kQuantity || name.noun == "price") && name.noun.size() > 1 &&
           !name.is_id && seen_[column].numbers == 1;
  }

  // What the column holds, if that is no nodes.
  const char* other_content(size_t column) const {
    const ColumnTitle name = title(column);
    if (share(seen_.rows(), column, is_fragment) >= 0.4) return kFragments;
    if (seen_[column].dates > 0.5 || (name.meaning == Meaning::kTime && !name.is_id)) {
      return "dates or times";
    }
    if (holds_quantities(column)) return "quantities";
    return seen_[column].fractions > 0.5 && !name.names_node() ? "fractions" : nullptr;
  }

  bool could_be_end(size_t column) const {
    return seen_[column].filled > 0 && other_content(column) == nullptr &&
           title(column).meaning != Meaning::kQuantity;
  }

  bool names_nodes(size_t column) const {
    return title(column).names_node() || title(column).is_id;
  }

  // In a tree or a chain each node has one row too, and its neighbour is always before or after it.
  bool is_tree() const {
    const auto is_before = [&](const SampleRow& row) {
      return parse_as<uint64_t>(row.cell(b_)) <= parse_as<uint64_t>(row.cell(a_));
    };
    const auto before = static_cast<size_t>(std::ranges::count_if(seen_.rows(), is_before));
    return seen_.overlap(a_, b_) >= 0.7 && (before <= 1 || before + 1 >= rows_);
  }

  // Whether the column numbers the rows.
  bool is_key(size_t column) const {
    const ColumnEvidence& key = seen_[column];
    return rows_ > 2 && key.is_unique() && !title(column).has_role && !is_tree() &&
           (key.rises || key.is_serial() || seen_.is_whole());
  }

  // Whether the column tells when an edge was made.
  bool is_clock(size_t column, ColumnPair ends) const {
    const ColumnEvidence& clock = seen_[column];
    if (clock.is_text() || title(column).names_node()) return false;
    return clock.times == 1 ? seen_[ends.second].times == 0
                            : clock.rises && !seen_[ends.second].is_text() &&
                                  seen_.within(column, ends.first) <= 0.25 &&
                                  clock.most > seen_[ends.second].most;
  }

  // Whether the column tells the kind of an edge. Kinds are few, and so are the first sources of a
  // sorted file, but those stand together.
  bool is_category(size_t column, ColumnPair ends) const {
    const ColumnEvidence& kinds = seen_[column];
    const size_t nodes = std::min(seen_[ends.first].distinct(), seen_[ends.second].distinct());
    if (title(column).meaning == Meaning::kRelation) return true;
    if (title(column).names_node() || rows_ < 3) return false;
    if (kinds.distinct() == 1) return kinds.is_text() && nodes > 1;
    const size_t most = column == a_ ? nodes : seen_[ends.second].distinct();
    if (kinds.distinct() >= most || kinds.distinct() > std::max<size_t>(most / 4, 50)) return false;
    if (column == a_ && (kinds.grouped || 2 * kinds.distinct() > nodes)) return false;
    return kinds.is_text() || 3 * kinds.most < seen_[ends.first].most;
  }

  // Whether the two could be the ends, with `a` or `b` saying something about their edge.
  bool is_rival(ColumnPair pair) const {
    const auto [i, j] = pair;
    const bool share_names = seen_[a_].is_text() && seen_.overlap(a_, b_) > 0.1;
    if (share_names || are_counterparts(title(a_), title(b_))) return false;
    const size_t odd = i == a_ ? b_ : a_;
    const bool is_other_end =
        title(b_).has_role && title(a_).names_node() && !seen_[a_].is_unique();
    const bool counterparts = are_counterparts(title(i), title(j)) && !is_other_end &&
                              title(i).is_id == title(j).is_id &&
                              !(seen_.determines(i, j) && seen_.shared(i, j) == 0);
    // Two later columns may well be of one kind, as the colours of the two ends are.
    if (i <= b_ && (counterparts || seen_.share_names(i, j))) return true;
    const bool keyed = is_key(odd) && rows_ >= 5;
    if (!keyed && !is_clock(odd, pair) && !is_category(odd, pair)) return false;
    if (counterparts || seen_.share_names(i, j)) return true;
    if (seen_.share_ids(i, j)) {
      const size_t end = odd == a_ ? b_ : a_;
      return !keyed || 4 * seen_[end].distinct() <= 3 * rows_ || seen_.within(end, odd) < 0.5;
    }
    // The two ends may also be two kinds of thing. Then their names or their forms must set them
    // apart from the odd column.
    if (i > b_) return false;
    const size_t nodes = std::min(seen_[i].distinct(), seen_[j].distinct());
    const size_t kinds = seen_[odd].distinct();
    if (!keyed && kinds >= nodes && 4 * kinds > seen_[j].distinct()) return false;
    if (names_nodes(i) && names_nodes(j)) {
      return keyed ? rows_ >= 8 && title(odd).is_id && !title(b_).has_role
                   : !names_nodes(odd) && 2 * kinds <= nodes;
    }
    if (title(odd).names_node()) return false;
    if (seen_[j].is_text() && !table_.names.empty()) {
      return keyed && seen_[i].is_text() && !seen_[odd].is_text();
    }
    if (seen_[j].is_text()) {
      return seen_[i].is_text() ? keyed || !seen_[j].is_unique() : !keyed && 2 * kinds <= nodes;
    }
    return seen_[i].integers == 1 && seen_[j].integers == 1 && seen_[j].times == 0 &&
           (seen_[odd].distinct() == 1 || !seen_[j].could_be_counts()) &&
           (seen_[odd].is_text() || (keyed && seen_[odd].counts_rows && rows_ > 9));
  }

  // Of the other pairs that could be the ends and that `qualify`, the one that shares most.
  std::optional<ColumnPair> best_pair(const auto& qualify) const {
    const auto columns =
        std::span(table_.columns).first(std::min<size_t>(table_.columns.size(), 8));
    std::optional<ColumnPair> best;
    for (const size_t j : columns.subspan(2)) {
      for (const size_t i : columns) {
        if (i >= j || !could_be_end(i) || !could_be_end(j) || !qualify(ColumnPair(i, j))) continue;
        if (!best || seen_.likeness(i, j) > seen_.likeness(best->first, best->second))
          best = {i, j};
      }
    }
    return best;
  }

  // Whether two columns are two spellings of one thing, such as a code and its id.
  bool repeat_each_other() const {
    const size_t distinct = seen_[a_].distinct();
    const bool differ_in_kind = seen_[a_].is_text() != seen_[b_].is_text();
    return seen_.determines(a_, b_) && distinct < rows_ && 2 * seen_[b_].distinct() > distinct &&
           (differ_in_kind || rows_ >= 4 * distinct + 8 || seen_.determines(b_ + 1, b_ + 2));
  }

  // Each row has a node of its own, and the second column only says more about it.
  bool lists_nodes() const {
    const ColumnEvidence& second = seen_[b_];
    if (rows_ < 3 || !seen_[a_].is_unique() || title(b_).has_role) return false;
    const bool apart = seen_.shared(a_, b_) == 0;
    const bool is_wide = table_.columns.size() > 2 && !table_.names.empty();
    if (title(b_).meaning == Meaning::kAttribute) return apart || !second.is_text();
    if (apart && is_wide && title(a_).noun == "name") return true;
    if (!apart || !second.is_unique()) return false;
    if (!title(a_).noun.empty() && title(a_).noun == title(b_).noun) {
      return title(a_).is_id != title(b_).is_id;  // user_id and user_name
    }
    return (seen_[a_].counts_rows && second.is_text() && rows_ >= 6) ||
           (rows_ >= 8 && seen_.is_whole() && is_wide);
  }

  // What speaks against the first two, whatever claim the others have.
  std::string objection() const {
    const size_t width = table_.columns.size();
    const bool has_others = std::any_of(table_.columns.begin() + 2, table_.columns.end(),
                                        [&](size_t column) { return could_be_end(column); });
    for (const size_t column : {a_, b_}) {
      const char* const content = other_content(column);
      // Where no other column could be an end, a day or a price may be meant as a node.
      const bool holds_dates = seen_[column].dates > 0.5 && width > 2;
      if (content != nullptr && (has_others || holds_dates || content == kFragments)) {
        return label(column) + " holds " + content;
      }
    }
    for (size_t place = 2; place + 1 < std::min<size_t>(width, 6); ++place) {
      const size_t column = table_.columns[place];
      const auto joins = [](std::string_view cell) { return cell.size() > 1 && is_arrow(cell); };
      if (share(seen_.rows(), column, joins) == 1) return label(column) + " holds " + kFragments;
    }
    if (rows_ == 1 && width > 4 && table_.splits_at_blanks && table_.names.empty() &&
        seen_[a_].is_text()) {
      return "the only line reads as a sentence";
    }
    if (lists_nodes()) return "this looks like a table of nodes, with one in each row";
    if (!has_others) return "";
    const ColumnEvidence& first = seen_[a_];
    const bool wide_and_unnamed = table_.names.empty() && width > 3;
    if (first.times == 1 && first.length != 4 && is_clock(a_, {a_, b_}) &&
        (wide_and_unnamed ||
         (first.rises && first.most < 1.1 * first.least && !seen_[b_ + 1].could_be_counts()))) {
      return label(a_) + " holds times";
    }
    // Weights are seldom all large and nearly equal, as the ids of one block are.
    const ColumnEvidence& third = seen_[table_.columns[2]];
    if (table_.third_is_weight && rows_ >= 8 && third.integers == 1 && third.times < 0.9 &&
        third.distinct() >= 4 && third.least >= 1000 && third.most < 1.5 * third.least) {
      return label(table_.columns[2]) + " looks more like ids than like weights";
    }
    if (wide_and_unnamed && repeat_each_other()) return "each just repeats the other";
    const bool numbers_rows = wide_and_unnamed
                                  ? first.counts_rows && (rows_ > 9 || seen_[b_].integers == 0)
                                  : title(a_).meaning == Meaning::kKey &&
                                        title(b_).noun != title(a_).noun && !title(b_).has_role &&
                                        (seen_.within(b_, a_) < 0.5 || names_nodes(b_ + 1));
    return numbers_rows && is_key(a_) ? label(a_) + " numbers the rows" : "";
  }

  const Candidates& table_;
  const Evidence& seen_;
  size_t rows_;
  size_t a_;
  size_t b_;
};

}  // namespace

bool heads_triples(const Candidates& candidates) {
  return candidates.columns.size() > 2 && EndsJudge(candidates).heads_triples();
}

void require_first_two_as_ends(const Candidates& candidates) {
  if (candidates.columns.size() < 2 || candidates.evidence.rows().empty()) return;
  EndsJudge(candidates).require_first_two();
}

}  // namespace biwalk::import
