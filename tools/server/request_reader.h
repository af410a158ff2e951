#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "tools/server/message.h"

namespace biwalk::server {

// Holds for the request line with the headers, and again for chunk extensions with trailers.
inline constexpr size_t kMaxHeaderBytes = size_t{16} << 10;

// Parses one request from bytes that arrive in any number of pieces, within limits.
class RequestReader {
 public:
  enum class Progress {
    kNeedMore,
    kHead,      // reported once, before any of the body is read
    kComplete,  // what is left of the input belongs to the next request
    kRefused,   // the connection cannot be used again
  };

  explicit RequestReader(size_t max_body_bytes);
  RequestReader(const RequestReader&) = delete;
  RequestReader& operator=(const RequestReader&) = delete;
  ~RequestReader();

  // Removes what it can use from the front of `input`.
  Progress read(std::string& input);

  bool complete() const;
  const RequestHead& head() const;
  std::string& body();
  const Response& refusal() const;

 private:
  class Parser;
  std::unique_ptr<Parser> parser_;
};

}  // namespace biwalk::server
