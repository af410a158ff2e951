#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "plugin/import/io/stream.h"

namespace biwalk::import {

// A file's text. An encoding that is marked, declared or given is converted in the stream. Without
// one, the first line beyond ASCII decides between UTF-8 and Windows-1252.
class Text {
 public:
  Text(std::unique_ptr<Stream> bytes, const std::string& encoding);

  Stream& stream() { return *stream_; }

  // A piece of the stream as valid UTF-8, good until the next call. Throws BadRow or Refusal.
  std::string_view decode(std::string_view piece);

  // Whether `decode` is by now sure to leave UTF-8 as it is.
  bool is_known_as_utf8() const { return reading_ == Reading::kUtf8; }

  // What the summary should say of the encoding, or nothing.
  const std::string& note() const { return note_; }

 private:
  enum class Reading { kUndecided, kUtf8, kWindows1252 };

  std::string_view from_windows_1252(std::string_view piece);

  std::unique_ptr<Stream> stream_;
  Reading reading_ = Reading::kUndecided;
  std::string decoded_;
  std::string note_;
};

}  // namespace biwalk::import
