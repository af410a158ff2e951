#include "plugin/protocol/json_writer.h"

#include "storage/text.h"

namespace biwalk::protocol {

void JsonWriter::write_text(std::string_view text) {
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
