#include "plugin/import/io/lines.h"

#include <cstring>

#include "plugin/import/io/refusal.h"

namespace biwalk::import {

bool Lines::next() {
  drop_current();
  if (stream_.peek(1).empty()) return false;
  if (!extend()) {
    throw Refusal(
        "the line is longer than 1 MiB, so this is no edge list; if it is a row of an edge index, "
        "transpose that",
        number_, ErrorCode::kTooLarge);
  }
  first_ = taken_;
  return true;
}

bool Lines::extend() {
  size_t end = taken_.with_end;
  std::string_view bytes = stream_.peek(end + 1);
  if (end == bytes.size()) return false;
  while (end < bytes.size()) {
    end += std::strcspn(bytes.data() + end, "\r\n");
    if (end > kMaxLineBytes) return false;
    if (end < bytes.size() && bytes[end] != '\0') break;
    if (end < bytes.size()) ++end;
    bytes = stream_.peek(end + 1);
  }
  bytes = stream_.peek(end + 2);
  const size_t end_size = end == bytes.size() ? 0 : bytes.substr(end, 2) == "\r\n" ? 2 : 1;
  taken_ = {end, end + end_size, taken_.lines + 1};
  return true;
}

std::string_view Lines::ahead(size_t size) {
  drop_current();
  return stream_.peek(size);
}

void Lines::skip(size_t bytes, uint64_t lines) {
  stream_.consume(bytes);
  number_ += lines;
}

void Lines::drop_current() {
  skip(taken_.with_end, taken_.lines);
  taken_ = first_ = {};
}

}  // namespace biwalk::import
