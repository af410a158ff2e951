#pragma once

#include <stdexcept>
#include <string>

#include "biwalk/export.h"

namespace biwalk {

enum class ErrorCode { kBadRequest, kUnknownNode, kConflict, kTooLarge, kBusy, kStorage, kTimeout };

// The code as the JSON protocol spells it.
constexpr const char* error_name(ErrorCode code) {
  switch (code) {
    case ErrorCode::kBadRequest:
      return "bad_request";
    case ErrorCode::kUnknownNode:
      return "unknown_node";
    case ErrorCode::kConflict:
      return "conflict";
    case ErrorCode::kTooLarge:
      return "too_large";
    case ErrorCode::kBusy:
      return "busy";
    case ErrorCode::kTimeout:
      return "timeout";
    case ErrorCode::kStorage:
      break;
  }
  return "storage";
}

// Every failure that biwalk reports. The message names the cause and what to do about it.
class BIWALK_API Error : public std::runtime_error {
 public:
  Error(ErrorCode code, const std::string& message) : std::runtime_error(message), code_(code) {}

  ErrorCode code() const { return code_; }

 private:
  ErrorCode code_;
};

}  // namespace biwalk
