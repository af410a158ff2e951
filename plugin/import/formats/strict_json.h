#pragma once

#include "plugin/import/io/stream.h"

namespace biwalk::import {

// JSON with null in place of the NaN, Infinity and -Infinity that Python writes.
class StrictJson : public Stream {
 public:
  explicit StrictJson(Stream& text) : text_(text) {}

 private:
  size_t produce(char* out, size_t room) override {
    constexpr std::string_view kNull = "null";
    constexpr std::string_view kLongest = "-Infinity";
    size_t size = 0;
    while (size + kNull.size() <= room) {
      const std::string_view rest = text_.peek(kLongest.size());
      if (rest.empty()) break;
      size_t taken = 0;
      if (!in_string_ && (rest[0] == 'N' || rest[0] == 'I' || rest[0] == '-')) {
        for (const std::string_view word : {kLongest, kLongest.substr(1), {"NaN"}}) {
          if (rest.starts_with(word)) taken = word.size();
        }
      }
      if (taken > 0) {
        size += kNull.copy(out + size, kNull.size());
      } else {
        out[size++] = rest[taken++];
        if (rest[0] == '"' && !escaped_) in_string_ = !in_string_;
        escaped_ = rest[0] == '\\' && !escaped_;
      }
      text_.consume(taken);
    }
    return size;
  }

  Stream& text_;
  bool in_string_ = false;
  bool escaped_ = false;
};

}  // namespace biwalk::import
