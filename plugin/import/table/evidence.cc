#include "plugin/import/table/evidence.h"

#include <algorithm>
#include <numeric>
#include <set>
#include <utility>

#include "plugin/import/io/text.h"
#include "plugin/import/table/weights.h"

namespace biwalk::import {
namespace {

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

double share_of(size_t part, size_t all) {
  return all == 0 ? 0 : static_cast<double>(part) / static_cast<double>(all);
}

ColumnEvidence gather(SampleRows rows, size_t column) {
  ColumnEvidence found;
  std::vector<std::string_view> cells;
  std::vector<double> numbers;
  std::optional<uint64_t> last_integer;
  for (const SampleRow& row : rows) {
    const std::string_view cell = row.cell(column);
    if (cell.empty()) continue;
    found.length = cells.empty() || cell.size() == found.length ? cell.size() : 0;
    cells.push_back(cell);
    ++found.counts[cell];
    if (const auto number = parse_number(cell, '.')) numbers.push_back(*number);
    if (const auto integer = parse_as<uint64_t>(cell)) {
      const uint64_t before = std::exchange(last_integer, integer).value_or(*integer);
      found.step = std::gcd(found.step, std::max(before, *integer) - std::min(before, *integer));
    }
  }
  found.filled = cells.size();
  found.numbers = share(rows, column, is_number);
  found.integers = share(rows, column, is_digits);
  found.fractions = share(rows, column, is_fraction);
  found.dates = share(rows, column, is_date);
  found.times = share(rows, column, is_time);
  if (!numbers.empty()) {
    found.least = std::ranges::min(numbers);
    found.most = std::ranges::max(numbers);
  }
  for (const double number : numbers) found.mean += number / static_cast<double>(numbers.size());
  size_t ups = 0;
  size_t downs = 0;
  for (size_t i = 1; i < cells.size(); ++i) {
    const bool numeric = numbers.size() == cells.size();
    if (cells[i] == cells[i - 1]) continue;
    ++((numeric ? numbers[i] >= numbers[i - 1] : cells[i] > cells[i - 1]) ? ups : downs);
  }
  found.rises = 20 * downs <= ups;
  found.grouped = ups + downs + 1 == found.distinct();
  found.counts_rows = counts_rows(rows, column);
  return found;
}

}  // namespace

bool is_date(std::string_view text) {
  // With 9 for each digit and a for each letter, up to any time of day.
  std::string shape;
  for (const char c : text.substr(0, 12)) {
    if (c == ' ' || (c == 'T' && shape.ends_with('9'))) break;
    shape += is_digit(c) ? '9' : is_letter(c) ? 'a' : c == '/' ? '-' : c;
  }
  if (shape.starts_with("9999.") || shape.ends_with(".9999")) std::ranges::replace(shape, '.', '-');
  if (is_number(text)) return false;
  if (shape == "9999-99") return starts_with_any(text, {"19", "20"}) && text.substr(5, 2) <= "12";
  return is_one_of(shape, {"9999-99-99", "9999-9-9",  "9999-9-99",   "9999-99-9",  "99-99-9999",
                           "9-9-9999",   "9-99-9999", "99-9-9999",   "99-99-99",   "9-9-99",
                           "9-99-99",    "99-9-99",   "99-aaa-9999", "9-aaa-9999", "99-aaa-99",
                           "9-aaa-99",   "9:99",      "99:99",       "9:99:99",    "99:99:99"}) ||
         shape.starts_with("99:99:99.");
}

const ColumnEvidence& Evidence::operator[](size_t column) const {
  const auto known = columns_.find(column);
  if (known != columns_.end()) return known->second;
  return columns_.emplace(column, gather(rows_, column)).first->second;
}

size_t Evidence::shared(size_t a, size_t b) const {
  const ColumnEvidence& other = (*this)[b];
  return static_cast<size_t>(std::ranges::count_if(
      (*this)[a].counts, [&](const auto& entry) { return other.has(entry.first); }));
}

double Evidence::within(size_t a, size_t b) const {
  return share_of(shared(a, b), (*this)[a].distinct());
}

double Evidence::overlap(size_t a, size_t b) const {
  return std::max(within(a, b), within(b, a));
}

double Evidence::likeness(size_t a, size_t b) const {
  return std::min(within(a, b), within(b, a));
}

size_t Evidence::equal_rows(size_t a, size_t b) const {
  return static_cast<size_t>(std::ranges::count_if(
      rows_, [&](const SampleRow& row) { return row.cell(a) == row.cell(b); }));
}

double Evidence::equal_by_chance(size_t a, size_t b) const {
  const auto& others = (*this)[b].counts;
  size_t pairs = 0;
  for (const auto& [value, count] : (*this)[a].counts) {
    if (const auto other = others.find(value); other != others.end())
      pairs += count * other->second;
  }
  return share_of(pairs, rows_.size());
}

bool Evidence::share_names(size_t a, size_t b) const {
  return (*this)[a].is_text() && (*this)[b].is_text() && shared(a, b) >= 3 &&
         likeness(a, b) >= 0.4 && 2 * equal_rows(a, b) < rows_.size();
}

// Numbers also overlap by chance, since weights and ids both begin at 1. In a large graph the
// sample is too small for ids to recur, but they still span the same range.
bool Evidence::share_ids(size_t a, size_t b) const {
  const ColumnEvidence& left = (*this)[a];
  const ColumnEvidence& right = (*this)[b];
  if (left.integers < 1 || right.integers < 1 || right.most <= 5 || right.distinct() < 4 ||
      static_cast<double>(equal_rows(a, b)) > equal_by_chance(a, b) / 4) {
    return false;
  }
  const auto near = [](double x, double y) { return std::min(x, y) >= 0.7 * std::max(x, y); };
  return (likeness(a, b) >= 0.4 && shared(a, b) >= 3) ||
         (left.length >= 6 && left.length == right.length) ||
         (rows_.size() >= 50 && right.most > 100 && near(left.most, right.most) &&
          near(left.mean, right.mean));
}

bool Evidence::determines(size_t a, size_t b) const {
  std::map<std::string_view, std::string_view> partners;
  return std::ranges::all_of(rows_, [&](const SampleRow& row) {
    return partners.emplace(row.cell(a), row.cell(b)).first->second == row.cell(b);
  });
}

bool Evidence::repeats_pairs(size_t a, size_t b) const {
  std::set<std::pair<std::string_view, std::string_view>> pairs;
  for (const SampleRow& row : rows_) pairs.emplace(row.cell(a), row.cell(b));
  return pairs.size() < rows_.size();
}

}  // namespace biwalk::import
