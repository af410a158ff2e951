// What the sampled rows show of each column, and of each pair. It draws no conclusions.
#pragma once

#include <map>
#include <string_view>

#include "plugin/import/table/rows.h"

namespace biwalk::import {

// A date or a time of day, as people write them.
bool is_date(std::string_view text);

struct ColumnEvidence {
  std::map<std::string_view, size_t> counts;  // of each value
  size_t filled = 0;

  // Shares of the filled cells.
  double numbers = 0;
  double integers = 0;   // digits alone
  double fractions = 0;  // numbers with a point
  double dates = 0;
  double times = 0;  // dates, years and Unix times

  // Of the numbers.
  double least = 0;
  double most = 0;
  double mean = 0;
  uint64_t step = 0;  // the greatest that divides every difference between the integers

  bool rises = false;    // hardly ever falls: by number or, for text, by byte
  bool grouped = false;  // equal values stand together, as if the rows were sorted by them
  bool counts_rows = false;
  size_t length = 0;  // that of every value, or 0 if they differ

  size_t distinct() const { return counts.size(); }
  bool is_unique() const { return filled > 0 && distinct() == filled; }
  bool is_text() const { return filled > 0 && numbers < 0.5; }
  // Whether the values are integers that would have repeated, had they been drawn by chance.
  bool is_serial() const {
    const auto count = static_cast<double>(filled);
    return integers == 1 && is_unique() && count * count > 10 * (most - least + 1);
  }
  // Counts and ratings are small, or most of them are. Ids are spread over their range.
  bool could_be_counts() const { return most <= 10 || 4 * (mean - least) < most - least; }
  bool has(std::string_view value) const { return counts.contains(value); }
};

class Evidence {
 public:
  // The rows must outlive this. `whole` says that the file has no others.
  explicit Evidence(SampleRows rows, bool whole = false) : rows_(rows), whole_(whole) {}

  SampleRows rows() const { return rows_; }
  bool is_whole() const { return whole_; }
  const ColumnEvidence& operator[](size_t column) const;

  // How many values are in both columns, and that as a share: of the first's values; of the fewer,
  // which is high if one lies within the other; and of the more, which is high only if they agree.
  size_t shared(size_t a, size_t b) const;
  double within(size_t a, size_t b) const;
  double overlap(size_t a, size_t b) const;
  double likeness(size_t a, size_t b) const;

  // The rows in which the two are equal, and how many would be if they were unrelated. The two ends
  // of an edge are seldom equal; a user's number and a film's are, by chance.
  size_t equal_rows(size_t a, size_t b) const;
  double equal_by_chance(size_t a, size_t b) const;

  // Whether the two draw on one set of names, or of ids.
  bool share_names(size_t a, size_t b) const;
  bool share_ids(size_t a, size_t b) const;

  // Whether each value of `a` always comes with the same value of `b`.
  bool determines(size_t a, size_t b) const;
  // Whether some pair of values stands in more than one row.
  bool repeats_pairs(size_t a, size_t b) const;

 private:
  SampleRows rows_;
  bool whole_;
  mutable std::map<size_t, ColumnEvidence> columns_;  // gathered when first asked for
};

}  // namespace biwalk::import
