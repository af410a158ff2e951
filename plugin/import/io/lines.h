#pragma once

#include <cstdint>
#include <string_view>

#include "plugin/import/io/stream.h"

namespace biwalk::import {

inline constexpr size_t kMaxLineBytes = size_t{1} << 20;

// A stream's lines, ended by LF, CRLF or CR. One longer than kMaxLineBytes is refused.
class Lines {
 public:
  explicit Lines(Stream& stream, uint64_t first_number = 1)
      : stream_(stream), number_(first_number) {}

  bool next();
  std::string_view text() { return stream_.peek(0).substr(0, taken_.text); }
  uint64_t number() const { return number_; }

  // Joins the following line on, with the line end between them, for a quoted cell that goes on.
  // False at the end of the stream or at the limit of length.
  bool extend();
  // Gives back the lines that `extend` took.
  void retract() { taken_ = first_; }
  // Gives back the current line too, for `next` to return again.
  void unread() { taken_ = {}; }

  // For reading past this class: what follows the current line, and how much of it was used.
  std::string_view ahead(size_t size);
  void skip(size_t bytes, uint64_t lines);

 private:
  struct Extent {
    size_t text = 0;
    size_t with_end = 0;
    uint64_t lines = 0;
  };

  void drop_current();

  Stream& stream_;
  uint64_t number_;
  Extent taken_;
  Extent first_;
};

}  // namespace biwalk::import
