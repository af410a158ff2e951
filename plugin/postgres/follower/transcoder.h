#pragma once

#include <map>
#include <string>
#include <string_view>

#include "plugin/postgres/follower/connection.h"

namespace biwalk::postgres {

// Converts text from the server's encoding. It asks the server about each character once, so that a
// name is the one that the server itself would send. The tables of iconv differ from those.
class Transcoder {
 public:
  explicit Transcoder(Connection& sql);

  // Returns `text` itself, or a view of `room`. A character that Unicode lacks becomes the byte
  // 0xFF, which is never UTF-8, so that a store refuses the name.
  std::string_view to_utf8(std::string_view text, std::string& room);

 private:
  const std::string& convert(std::string_view character);

  Connection& sql_;
  int encoding_;
  bool is_needed_;
  std::map<std::string, std::string, std::less<>> known_;
};

}  // namespace biwalk::postgres
