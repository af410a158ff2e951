#include "plugin/protocol/json_writer.h"

#include <array>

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

}  // namespace biwalk::protocol
