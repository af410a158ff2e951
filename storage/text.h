// Text as every layer sees it. Nothing here depends on the locale, or on the rest of storage/.
#pragma once

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <numeric>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace biwalk {

inline constexpr std::string_view kHexDigits = "0123456789abcdef";
inline constexpr size_t kMaxQuotedBytes = 200;

struct Utf8Character {
  char32_t code = 0;
  size_t size = 0;  // in bytes; 0 if they are not UTF-8
};

// The character that `text`, which is not empty, begins with.
constexpr Utf8Character first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const size_t size = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc0 || lead >= 0xf8 || text.size() < size) return {};
  char32_t code = lead & (0x7fU >> size);
  for (const char byte : text.substr(1, size - 1)) {
    if ((byte & 0xc0) != 0x80) return {};
    code = code << 6 | (static_cast<unsigned char>(byte) & 0x3fU);
  }
  const bool overlong = code < (size == 2 ? 0x80 : size == 3 ? 0x800 : 0x10000);
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return overlong || surrogate || code > 0x10ffff ? Utf8Character{} : Utf8Character{code, size};
}

constexpr bool is_utf8(std::string_view text) {
  for (size_t size = 0; !text.empty(); text.remove_prefix(size)) {
    size = first_character(text).size;
    if (size == 0) return false;
  }
  return true;
}

// Changes ASCII letters only.
inline std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

// Nothing unless all of `text` is one number that the type can hold. An integer may have a `base`.
template <class Number>
std::optional<Number> parse_as(std::string_view text, auto... base) {
  Number number = 0;
  const auto [end, error] =
      std::from_chars(text.data(), text.data() + text.size(), number, base...);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

// The shortest digits that read back as the same number.
inline std::string number_text(double number) {
  char digits[32];
  return {digits, std::to_chars(std::begin(digits), std::end(digits), number).ptr};
}

// Levenshtein's distance, in bytes.
inline size_t edit_distance(std::string_view left, std::string_view right) {
  std::vector<size_t> row(right.size() + 1);
  std::iota(row.begin(), row.end(), size_t{0});
  for (const char letter : left) {
    size_t diagonal = row[0]++;
    for (size_t column = 1; column < row.size(); ++column) {
      const size_t replaced = diagonal + (letter == right[column - 1] ? 0 : 1);
      const size_t least = std::min({replaced, row[column] + 1, row[column - 1] + 1});
      diagonal = std::exchange(row[column], least);
    }
  }
  return row.back();
}

// A user's text for a message: in quotes, cut short, and with control characters spelled out.
inline std::string quote(std::string_view text, size_t most_bytes = kMaxQuotedBytes) {
  size_t shown = std::min(text.size(), most_bytes);
  while (shown > 0 && shown < text.size() && (text[shown] & 0xc0) == 0x80) --shown;
  std::string quoted = "'";
  for (size_t index = 0; index < shown; ++index) {
    auto byte = static_cast<unsigned char>(text[index]);
    // U+0080 to U+009F steer a terminal as the ASCII controls do.
    const bool wide_control = byte == 0xc2 && index + 1 < shown && (text[index + 1] & 0xe0) == 0x80;
    if (wide_control) byte = static_cast<unsigned char>(text[++index]);
    if (wide_control || byte < 0x20 || byte == 0x7f) {
      quoted += {'\\', 'x', kHexDigits[byte >> 4], kHexDigits[byte & 15]};
    } else {
      quoted += text[index];
    }
  }
  return quoted + (shown < text.size() ? "...'" : "'");
}

}  // namespace biwalk
