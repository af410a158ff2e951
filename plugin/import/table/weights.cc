#include "plugin/import/table/weights.h"

#include <charconv>
#include <cmath>
#include <limits>
#include <string>

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

constexpr const char* kDecimalHint = "pass --decimal comma or --decimal point";

std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return std::nullopt;
  return error == std::errc() ? value : std::numeric_limits<double>::infinity();
}

size_t count_digits(std::string_view text) {
  size_t count = 0;
  while (count < text.size() && is_digit(text[count])) ++count;
  return count;
}

// Moves the groups of three digits at the start of `text` to `digits`.
void take_thousands(std::string_view& text, char decimal_mark, std::string& digits) {
  const std::string_view other_mark = decimal_mark == '.' ? "," : ".";
  for (const std::string_view gap :
       std::initializer_list<std::string_view>{other_mark, " ", "'", kNoBreakSpace, "\u202F"}) {
    if (!text.starts_with(gap)) continue;
    while (text.starts_with(gap) && count_digits(text.substr(gap.size())) == 3) {
      digits += text.substr(gap.size(), 3);
      text.remove_prefix(gap.size() + 3);
    }
    return;
  }
}

std::optional<double> parse_unsigned(std::string_view text, char decimal_mark) {
  const size_t lead = count_digits(text);
  if (lead == 0 && !text.starts_with(decimal_mark)) return std::nullopt;
  if (lead == text.size() || (decimal_mark == '.' && text[lead] == '.')) return parse_plain(text);
  const bool may_group = lead > 0 && lead <= 3 && text.front() != '0';
  if (text[lead] == '.' && !(may_group && count_digits(text.substr(lead + 1)) == 3)) {
    return std::nullopt;
  }
  std::string plain(text.substr(0, lead));
  text.remove_prefix(lead);
  if (may_group) take_thousands(text, decimal_mark, plain);
  const bool grouped = plain.size() > lead;
  if (grouped && text.find_first_of("eE") != std::string_view::npos) return std::nullopt;
  if (text.starts_with(decimal_mark)) {
    plain += '.';
    text.remove_prefix(1);
  }
  if (contains(text, ".")) return std::nullopt;
  return parse_plain(plain.append(text));
}

}  // namespace

std::optional<double> parse_number(std::string_view text, char decimal_mark) {
  if (!text.empty() && is_digit(text.front())) return parse_unsigned(text, decimal_mark);
  double sign = 1;
  for (const std::string_view prefix : {"-", "\u2212", "+"}) {
    if (!text.starts_with(prefix)) continue;
    if (prefix != "+") sign = -1;
    text.remove_prefix(prefix.size());
    break;
  }
  const std::optional<double> size = parse_unsigned(text, decimal_mark);
  return size ? std::optional(sign * *size) : std::nullopt;
}

bool is_number(std::string_view text) {
  return parse_number(text, '.') || parse_number(text, ',');
}

double require_weight(double weight, std::string_view text) {
  if (weight < 0) {
    throw BadRow("the weight " + cite(text) + " is negative; --unweighted ignores the weights");
  }
  if (weight == 0) return 0;
  if (!std::isnormal(weight)) throw BadRow("the weight " + cite(text) + " is out of range");
  return weight;
}

void WeightReader::preview(std::string_view text) {
  const bool with_point = parse_number(text, '.').has_value();
  const bool with_comma = parse_number(text, ',').has_value();
  seen_integer_ |= is_digits(text);
  seen_point_ |= with_point && !with_comma;
  seen_comma_ |= with_comma && !with_point;
}

double WeightReader::read(std::string_view text) {
  text = trim(text);
  if (text.empty()) throw BadRow("the weight is empty; --unweighted ignores the weights");
  const auto with_point = given_ == ',' ? std::nullopt : parse_number(text, '.');
  const auto with_comma = given_ == '.' ? std::nullopt : parse_number(text, ',');
  if (with_point && with_comma) {
    if (*with_point == *with_comma) return require_weight(*with_point, text);
    return require_weight(read_ambiguous(text, *with_point, *with_comma), text);
  }
  if (!with_point && !with_comma) {
    throw BadRow("the weight " + cite(text) + " is not a number" +
                 (given_ ? " with that decimal mark" : "") + "; --unweighted ignores the weights");
  }
  if (relied_on_ == (with_point ? ',' : '.')) {
    throw Refusal("the weight " + cite(text) +
                  " has another decimal mark than was assumed above; " + kDecimalHint);
  }
  (with_point ? seen_point_ : seen_comma_) = true;
  return require_weight(with_point ? *with_point : with_comma.value_or(0), text);
}

double WeightReader::read_ambiguous(std::string_view text, double with_point, double with_comma) {
  const bool unsettled = seen_point_ == seen_comma_;
  // Semicolons go with decimal commas. And what writes 980 without decimals would write 1.25.
  const bool may_group =
      delimiter_ == ';' || (delimiter_ != ',' && seen_integer_ && text.ends_with('0'));
  if (unsettled && (seen_comma_ || contains(text, ",") || may_group)) {
    throw Refusal("the weight " + cite(text) + " may have a decimal mark or a thousands " +
                  "separator; " + kDecimalHint);
  }
  relied_on_ = seen_comma_ ? ',' : '.';
  return seen_comma_ ? with_comma : with_point;
}

}  // namespace biwalk::import
