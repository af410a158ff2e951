#include "plugin/protocol/json_writer.h"

#include <array>

#include "plugin/query/model/short_decimal.h"
#include "storage/text.h"

namespace biwalk::protocol {

void JsonWriter::write_text(std::string_view text) {
  // Most names are short and plain, and then take one call in place of three.
  if (std::array<char, 64> quoted; text.size() + 3 <= quoted.size()) {
    char* end = quoted.data();
    *end++ = '"';
    bool plain = true;
    for (const char letter : text) {
      plain &= (letter >= 0x20) & (letter < 0x7f) & (letter != '"') & (letter != '\\');
      *end++ = letter;
    }
    *end++ = '"';
    *end++ = ',';
    if (plain) return void(text_.append(quoted.data(), static_cast<size_t>(end - quoted.data())));
  }
  text_ += '"';
  size_t copied = 0;
  for (size_t index = 0; index < text.size();) {
    const auto [code, size] = first_character(text.substr(index));
    if (code >= 0x20 && code != '"' && code != '\\' && code != 0x7f) {
      index += size;
      continue;
    }
    text_ += text.substr(copied, index - copied);
    copied = ++index;
    if (size == 0) {
      text_ += "\xef\xbf\xbd";
    } else if (code == '"' || code == '\\') {
      text_ += {'\\', static_cast<char>(code)};
    } else {
      text_ += {'\\', 'u', '0', '0', kHexDigits[code >> 4], kHexDigits[code & 15]};
    }
  }
  text_ += text.substr(copied);
  text_ += "\",";
}

bool JsonWriter::write_short_decimal(double number) {
  const auto decimal = query::ShortDecimal::nearest(number);
  if (!decimal || decimal->value() != number) return false;
  std::array<char, 32> room;
  char* start = &room[8];
  char* end = std::to_chars(start, &room[24], static_cast<uint64_t>(decimal->digits)).ptr;
  const auto first_place = decimal->places + 1 - static_cast<unsigned>(end - start);
  if (first_place == 0) return false;
  while (end[-1] == '0') --end;
  const bool has_point = end - start > 1;
  if (first_place <= (has_point ? 4 : 3)) {
    start -= first_place + 1;
    std::fill_n(start, first_place + 1, '0');
    start[1] = '.';
  } else {
    if (has_point) {
      start[-1] = std::exchange(*start, '.');
      --start;
    }
    end = std::ranges::copy(
              std::array{'e', '-', kHexDigits[first_place / 10], kHexDigits[first_place % 10]}, end)
              .out;
  }
  *end++ = ',';
  text_.append(start, static_cast<size_t>(end - start));
  return true;
}

}  // namespace biwalk::protocol
