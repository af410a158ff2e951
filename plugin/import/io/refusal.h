#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

#include "biwalk/error.h"

namespace biwalk::import {

// A fault of one row, which --skip-bad-rows can pass over.
struct BadRow : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A fault that ends the reading. `read_graph` turns it into an Error that names the file.
struct Refusal : std::runtime_error {
  explicit Refusal(const std::string& reason, uint64_t at_line = 0,
                   ErrorCode error_code = ErrorCode::kBadRequest)
      : std::runtime_error(reason), line(at_line), code(error_code) {}

  uint64_t line;  // 0 if the fault is the whole file's
  ErrorCode code;
};

}  // namespace biwalk::import
