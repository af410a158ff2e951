#include "plugin/import/io/encoding.h"

#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <utility>

#include "plugin/import/io/text.h"
#include "plugin/import/reading.h"

namespace biwalk::import {
namespace {

using namespace std::string_view_literals;

bool is_high(char c) {
  return (c & 0x80) != 0;
}

class Converter {
 public:
  explicit Converter(const std::string& encoding) : state_(iconv_open("UTF-8", encoding.c_str())) {
    if (reinterpret_cast<intptr_t>(state_) == -1) {
      throw Refusal("unknown encoding " + cite(encoding) + "; `iconv -l` lists the known ones");
    }
  }
  Converter(const Converter&) = delete;
  Converter& operator=(const Converter&) = delete;
  ~Converter() { iconv_close(state_); }

  // Converts as much as it can, which it removes from `input`, and returns the bytes written.
  // Empty input flushes a character that was held back for a combining mark.
  size_t convert(std::string_view& input, char* out, size_t room) {
    char* next = const_cast<char*>(input.data());
    size_t left = input.size();
    size_t free = room;
    iconv(state_, input.empty() ? nullptr : &next, &left, &out, &free);
    input.remove_prefix(input.size() - left);
    return room - free;
  }

 private:
  iconv_t state_;
};

class ConvertedStream : public Stream {
 public:
  ConvertedStream(std::unique_ptr<Stream> bytes, const std::string& encoding)
      : bytes_(std::move(bytes)), encoding_(encoding), converter_(encoding) {}

 private:
  size_t produce(char* out, size_t room) override {
    constexpr size_t kLongestCharacter = 16;
    while (true) {
      std::string_view input = bytes_->peek(kLongestCharacter);
      const size_t size = input.size();
      const size_t written = converter_.convert(input, out, room);
      bytes_->consume(size - input.size());
      line_ += static_cast<uint64_t>(std::count(out, out + written, '\n'));
      if (written > 0 || size == 0) return written;
      if (input.size() == size) {
        throw Refusal(
            "the text is truncated or is not " + encoding_ + "; name its encoding with --encoding",
            line_);
      }
    }
  }

  std::unique_ptr<Stream> bytes_;
  std::string encoding_;
  Converter converter_;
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

// UTF-16 without a mark: ASCII at its start puts NULs in every other place only.
std::string unmarked_utf16(std::string_view head) {
  head = head.substr(0, 16);
  std::array<size_t, 2> nuls = {};
  for (size_t i = 0; i < head.size(); ++i) nuls[i % 2] += head[i] == '\0' ? 1U : 0U;
  if (nuls[1] >= 3 && nuls[0] == 0) return "UTF-16LE";
  if (nuls[0] >= 3 && nuls[1] == 0) return "UTF-16BE";
  return "";
}

std::string declared_encoding(std::string_view head) {
  if (!head.starts_with("<?xml")) return "";
  head = head.substr(0, head.find("?>"));
  const size_t open = head.find_first_of("\"'", head.find("encoding"));
  if (open == std::string_view::npos) return "";
  head.remove_prefix(open + 1);
  const std::string name(head.substr(0, head.find_first_of("\"'")));
  // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
  return lower_case(name).starts_with("utf") ? "UTF-8" : name;
}

bool has_line_of_utf8(std::string_view head) {
  while (!head.empty()) {
    const std::string_view line = take_line(head);
    if (std::any_of(line.begin(), line.end(), is_high) && is_utf8(line)) return true;
  }
  return false;
}

// Western words have few accented letters in a row, where other scripts have nothing else.
bool could_be_western(std::string_view text) {
  size_t run = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    run = is_high(text[i]) ? run + 1 : 0;
    if (run == 4) return false;
    if (run > 0 && first_character(text.substr(i)).size > 0 &&
        (text[i] == '\xC3' || text[i] == '\xE2')) {
      return false;  // a Latin letter or a punctuation mark in UTF-8
    }
  }
  return true;
}

}  // namespace

Text::Text(std::unique_ptr<Stream> bytes, const std::string& encoding) : stream_(std::move(bytes)) {
  const std::string_view head = stream_->peek(kBlockBytes);
  std::string name = marked_encoding(head);
  if (name.empty()) name = encoding;
  if (name.empty()) name = declared_encoding(head);
  if (name.empty()) name = unmarked_utf16(head);
  if (!name.empty() || has_line_of_utf8(head)) reading_ = Reading::kUtf8;
  if (!name.empty() && !is_one_of(lower_case(name), {"utf-8", "utf8"})) {
    stream_ = std::make_unique<ConvertedStream>(std::move(stream_), name);
    note_ = "read as " + name;
  }
  if (stream_->peek(kByteOrderMark.size()).starts_with(kByteOrderMark)) {
    stream_->consume(kByteOrderMark.size());
  }
}

std::string_view Text::decode(std::string_view piece) {
  char bits = 0;
  for (const char c : piece) bits = static_cast<char>(bits | c);
  if (!is_high(bits)) return piece;
  if (is_utf8(piece)) {
    if (reading_ == Reading::kWindows1252) {
      throw Refusal("the file mixes UTF-8 with another encoding; choose one with --encoding");
    }
    reading_ = Reading::kUtf8;
    return piece;
  }
  if (reading_ == Reading::kUtf8) {
    throw BadRow("the text is not UTF-8, as the rest is: mend it, or name the --encoding");
  }
  return from_windows_1252(piece);
}

std::string_view Text::from_windows_1252(std::string_view piece) {
  decoded_.resize(3 * piece.size());
  std::string_view rest = piece;
  decoded_.resize(Converter("WINDOWS-1252").convert(rest, decoded_.data(), decoded_.size()));
  if (!rest.empty() || !could_be_western(piece)) {
    throw Refusal(
        "the text is not UTF-8 and does not look like Windows-1252; name its encoding with "
        "--encoding, such as windows-1251, gbk or shift_jis");
  }
  if (reading_ == Reading::kUndecided) {
    reading_ = Reading::kWindows1252;
    note_ = "not UTF-8, so assumed Windows-1252, as in " + cite(decoded_) +
            " (--encoding names another)";
  }
  return decoded_;
}

}  // namespace biwalk::import
