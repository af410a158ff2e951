#include "plugin/import/io/encoding.h"

#include <iconv.h>

#include <algorithm>
#include <cstdint>
#include <utility>

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

using namespace std::string_view_literals;

class ConvertedStream : public Stream {
 public:
  ConvertedStream(std::unique_ptr<Stream> bytes, const std::string& encoding)
      : bytes_(std::move(bytes)),
        encoding_(encoding),
        state_(iconv_open("UTF-8", encoding.c_str())) {
    if (reinterpret_cast<intptr_t>(state_) == -1) {
      throw Refusal("unknown encoding " + cite(encoding) + "; `iconv -l` lists the known ones");
    }
  }
  ConvertedStream(const ConvertedStream&) = delete;
  ConvertedStream& operator=(const ConvertedStream&) = delete;
  ~ConvertedStream() override { iconv_close(state_); }

 private:
  size_t produce(char* out, size_t room) override {
    constexpr size_t kLongestCharacter = 16;
    while (true) {
      const std::string_view input = bytes_->peek(kLongestCharacter);
      char* next = const_cast<char*>(input.data());
      size_t left = input.size();
      char* end = out;
      // No input flushes a character that was held back for a combining mark.
      iconv(state_, input.empty() ? nullptr : &next, &left, &end, &room);
      bytes_->consume(input.size() - left);
      line_ += static_cast<uint64_t>(std::count(out, end, '\n'));
      if (end > out || input.empty()) return static_cast<size_t>(end - out);
      if (left == input.size()) {
        throw Refusal(
            "the text is truncated or is not " + encoding_ + "; name its encoding with --encoding",
            line_);
      }
    }
  }

  std::unique_ptr<Stream> bytes_;
  std::string encoding_;
  iconv_t state_;
  uint64_t line_ = 1;
};

std::string marked_encoding(std::string_view head) {
  if (head.starts_with(kByteOrderMark)) return "UTF-8";
  if (head.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (head.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (head.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (head.starts_with("\xFE\xFF")) return "UTF-16BE";
  return "";
}

// The value in `key="value"` or `key = value`.
std::string value_of(std::string_view key, std::string_view text) {
  const size_t at = text.find(key);
  if (at == std::string_view::npos) return "";
  text = trim(text.substr(at + key.size()));
  if (!text.starts_with('=')) return "";
  text.remove_prefix(std::min(text.find_first_not_of("= \"'"), text.size()));
  return std::string(text.substr(0, text.find_first_of("\"' ,;]\r\n")));
}

std::string declared_encoding(std::string_view head) {
  if (head.starts_with("<?xml")) {
    const std::string name = value_of("encoding", head.substr(0, head.find("?>")));
    // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    return lower_case(name).starts_with("utf") ? "" : name;
  }
  // Graphviz knows no other beside UTF-8 and Big5, under any of these names.
  const bool is_latin1 = starts_with_any(trim(head), {"digraph", "graph ", "strict "}) &&
                         is_one_of(lower_case(value_of("charset", head)),
                                   {"latin1", "latin-1", "l1", "iso-8859-1", "iso8859-1"});
  return is_latin1 ? "ISO-8859-1" : "";
}

// With each byte that is no part of a character spelled out.
std::string with_escapes(std::string_view line) {
  std::string shown;
  for (size_t size = 0; !line.empty(); line.remove_prefix(std::max<size_t>(size, 1))) {
    size = first_character(line).size;
    const auto byte = static_cast<unsigned char>(line[0]);
    shown += line.substr(0, size);
    if (size == 0) shown += {'\\', 'x', kHexDigits[byte >> 4], kHexDigits[byte & 15]};
  }
  return shown;
}

}  // namespace

std::string encoding_of(std::string_view head, const std::string& given) {
  std::string name = marked_encoding(head);
  if (name.empty()) name = given;
  if (name.empty()) name = declared_encoding(head);
  return is_one_of(lower_case(name), {"", "utf-8", "utf8"}) ? "UTF-8" : name;
}

std::unique_ptr<Stream> open_text(std::unique_ptr<Stream> bytes, const std::string& encoding) {
  if (encoding != "UTF-8") bytes = std::make_unique<ConvertedStream>(std::move(bytes), encoding);
  if (bytes->peek(kByteOrderMark.size()).starts_with(kByteOrderMark)) {
    bytes->consume(kByteOrderMark.size());
  }
  return bytes;
}

std::string_view require_utf8(std::string_view text, uint64_t first_line) {
  if (is_utf8(text)) return text;
  uint64_t below = 0;
  std::string_view line = take_line(text);
  for (; is_utf8(line); ++below) line = take_line(text);
  throw Refusal("the text is not UTF-8, in " + quote(with_escapes(trim(line))) +
                    "; name its encoding with --encoding, such as windows-1252 for western " +
                    "Europe or windows-1250 for central Europe",
                first_line == 0 ? 0 : first_line + below);
}

}  // namespace biwalk::import
