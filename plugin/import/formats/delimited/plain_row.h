// The fast way to split a row that needs none of CellSplitter's rules. A test holds it to them.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>

#include "plugin/import/io/stream.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {

class PlainRow {
 public:
  struct PlainCell {
    std::string_view text;
    bool digits = false;  // and nothing else
  };

  explicit PlainRow(char delimiter)
      : delimiter_(delimiter), also_(delimiter == ' ' ? '\t' : delimiter) {}

  // Splits the row at `at`, in a Stream's buffer, and returns the start of the next. Null if the
  // buffer ends first, or if a cell is empty or has quotes, brackets, padding or control bytes.
  const char* split(const char* at) {
    beyond_ascii_ = false;
    for (size_ = 0; size_ < cells_.size(); ++at) {
      const char* const start = at;
      while (is_digit(*at)) ++at;
      const bool digits = ends_cell(*at);
      if (!digits && (at = skip_text(start)) == nullptr) return nullptr;
      if (at == start) return nullptr;
      cells_[size_++] = {{start, at}, digits};
      if (*at == '\n') return at + 1;
      if (*at == '\r') return at[1] == '\n' ? at + 2 : nullptr;
    }
    return nullptr;
  }

  size_t size() const { return size_; }
  const PlainCell& operator[](size_t column) const { return cells_[column]; }
  bool beyond_ascii() const { return beyond_ascii_; }

 private:
  bool ends_cell(char c) const { return c == delimiter_ || c == also_ || c == '\n' || c == '\r'; }

  // The first byte that is the delimiter, a double quote or below it, or beyond ASCII.
  const char* find_special(const char* at) const {
    constexpr uint64_t kOnes = 0x0101010101010101;
    static_assert(std::endian::native == std::endian::little && kStreamPadding >= 8);
    for (;; at += 8) {
      uint64_t word = 0;
      std::memcpy(&word, at, sizeof word);
      const uint64_t unlike = word ^ (kOnes * static_cast<uint8_t>(delimiter_));
      // A byte that borrows can mark only later ones by mistake.
      const uint64_t marks = (word | (word - kOnes * ('"' + 1)) | (unlike - kOnes)) & (kOnes << 7);
      if (marks != 0) return at + std::countr_zero(marks) / 8;
    }
  }

  const char* skip_text(const char* start) {
    if (*start == '{' || *start == '[' || *start == ' ') return nullptr;
    const char* at = find_special(start);
    if (ends_cell(*at)) return at;
    for (; !ends_cell(*at); at = find_special(at + 1)) {
      const bool high = (*at & 0x80) != 0;
      if (!high && *at != ' ' && *at != '!') return nullptr;
      beyond_ascii_ |= high;
    }
    const std::string_view text(start, at);
    return trim(text).size() == text.size() && !text.starts_with(kByteOrderMark) ? at : nullptr;
  }

  char delimiter_;
  char also_;
  std::array<PlainCell, 16> cells_;
  size_t size_ = 0;
  bool beyond_ascii_ = false;
};

}  // namespace biwalk::import
