#pragma once

#include <optional>
#include <string_view>

namespace biwalk::import {

// A number with this decimal mark, whose thousands may be grouped. Infinite if out of range.
std::optional<double> parse_number(std::string_view text, char decimal_mark);
bool is_number(std::string_view text);  // with either mark

// Throws BadRow unless a store can hold `weight`, which was written as `text`.
double require_weight(double weight, std::string_view text);

// Reads one file's weights. "1,250" and "1.250" each have two meanings: the file's other numbers
// settle which, and no file is read both ways.
class WeightReader {
 public:
  explicit WeightReader(std::optional<char> decimal_mark, char delimiter = ',')
      : given_(decimal_mark), delimiter_(delimiter) {}

  // Takes a number that is still to be read as evidence.
  void preview(std::string_view text);
  // Throws BadRow.
  double read(std::string_view text);

  bool read_decimal_commas() const { return seen_comma_; }

 private:
  double read_ambiguous(std::string_view text, double with_point, double with_comma);

  std::optional<char> given_;
  char delimiter_;
  bool seen_integer_ = false;
  bool seen_point_ = false;
  bool seen_comma_ = false;
  char relied_on_ = 0;
};

}  // namespace biwalk::import
