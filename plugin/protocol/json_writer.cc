#include "plugin/protocol/json_writer.h"

#include "storage/text.h"

namespace biwalk::protocol {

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

}  // namespace biwalk::protocol
