#include "plugin/protocol/json_writer.h"

#include <array>
#include <bit>
#include <cstring>

#include "plugin/query/model/short_decimal.h"
#include "storage/text.h"

namespace biwalk::protocol {
namespace {

constexpr auto kFourDigits = [] {
  std::array<std::array<char, 4>, 10'000> all{};
  for (size_t number = 0; number < all.size(); ++number) {
    for (size_t place = 4, rest = number; place-- > 0; rest /= 10)
      all[number][place] = kHexDigits[rest % 10];
  }
  return all;
}();

}  // namespace

// Room is zeroed, so it is added a little at a time. The string's capacity still doubles.
void JsonWriter::grow(size_t bytes) {
  text_.resize(size_ + bytes + std::clamp<size_t>(size_, 512, 16'384));
}

void JsonWriter::write_text(std::string_view text) {
  // Most names are plain.
  char* end = room(text.size() + 3);
  *end++ = '"';
  bool plain = true;
  for (const char letter : text) {
    plain &= (letter >= 0x20) & (letter < 0x7f) & (letter != '"') & (letter != '\\');
    *end++ = letter;
  }
  *end++ = '"';
  *end++ = ',';
  plain ? written_to(end) : write_escaped(text);
}

void JsonWriter::write_escaped(std::string_view text) {
  append("\"");
  size_t copied = 0;
  for (size_t index = 0; index < text.size();) {
    const auto [code, size] = first_character(text.substr(index));
    if (code >= 0x20 && code != '"' && code != '\\' && code != 0x7f) {
      index += size;
      continue;
    }
    append(text.substr(copied, index - copied));
    copied = ++index;
    if (size == 0) {
      append("\xef\xbf\xbd");
    } else if (code == '"' || code == '\\') {
      append(std::string{'\\', static_cast<char>(code)});
    } else {
      append(std::string{'\\', 'u', '0', '0', kHexDigits[code >> 4], kHexDigits[code & 15]});
    }
  }
  append(text.substr(copied));
  append("\",");
}

// It writes every digit in its final place, and then takes back the zeros at the end.
bool JsonWriter::write_short_decimal(double number) {
  const auto decimal = query::ShortDecimal::nearest(number);
  if (!decimal || decimal->value() != number) return false;
  constexpr uint64_t kLeastOfEleven = 10'000'000'000;
  auto digits = static_cast<uint64_t>(decimal->digits);
  unsigned first_place = decimal->places - 10;
  for (; digits < kLeastOfEleven; digits *= 10) ++first_place;
  if (first_place == 0 || digits >= 10 * kLeastOfEleven) return false;
  const bool one_digit = first_place == 4 && digits % kLeastOfEleven == 0;
  const bool fixed = first_place <= 4 && !one_digit;

  char* const start = room(kLongestNumber);
  std::fill_n(start, 8, '0');
  char* end = start + (fixed ? first_place : 0);
  std::memcpy(end, &kFourDigits[digits / 100'000'000], 4);
  std::memcpy(end + 4, &kFourDigits[digits / 10'000 % 10'000], 4);
  std::memcpy(end + 8, &kFourDigits[digits % 10'000], 4);
  if (!fixed) start[0] = start[1];
  start[1] = '.';
  for (end += 12; end[-1] == '0';) --end;
  if (end[-1] == '.') --end;
  if (!fixed) {
    std::memcpy(end, &kFourDigits[first_place], 4);
    end[0] = 'e';
    end[1] = '-';
    end += 4;
  }
  *end++ = ',';
  written_to(end);
  return true;
}

}  // namespace biwalk::protocol
