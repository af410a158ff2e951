#include "tools/server/message.h"

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <utility>

namespace biwalk::server {
namespace {

constexpr std::string_view kRetryAfter = "Retry-After: 1";

// On every response, so that none can be cached, embedded elsewhere or read as another type.
constexpr std::string_view kPolicyHeaders =
    "Cache-Control: no-store\r\n"
    "X-Content-Type-Options: nosniff\r\n"
    "Cross-Origin-Resource-Policy: same-origin\r\n";

int status_of(ErrorCode code) {
  switch (code) {
    case ErrorCode::kBadRequest:
      return 400;
    case ErrorCode::kUnknownNode:
      return 404;
    case ErrorCode::kConflict:
      return 409;
    case ErrorCode::kTooLarge:
      return 413;
    case ErrorCode::kBusy:
      return 503;
    case ErrorCode::kTimeout:
      return 504;
    case ErrorCode::kStorage:
      break;
  }
  return 500;
}

std::string_view reason_of(int status) {
  for (const Failure& failure : kFailures) {
    if (failure.status == status) return failure.reason;
  }
  return status == kNotModified ? "Not Modified" : "OK";
}

// strftime would name the day and the month in the locale's language.
std::string date_now() {
  const time_t now = time(nullptr);
  tm utc{};
  gmtime_r(&now, &utc);
  char text[80];
  std::snprintf(text, sizeof text, "%.3s, %02d %.3s %04d %02d:%02d:%02d GMT",
                &"SunMonTueWedThuFriSat"[3 * utc.tm_wday], utc.tm_mday,
                &"JanFebMarAprMayJunJulAugSepOctNovDec"[3 * utc.tm_mon], utc.tm_year + 1900,
                utc.tm_hour, utc.tm_min, utc.tm_sec);
  return text;
}

}  // namespace

Response error_response(int status, std::string_view code, std::string_view message,
                        std::string_view extra_header) {
  return {status, kJsonType, protocol::error_json(code, message) + '\n', extra_header};
}

Response busy_response(std::string_view message) {
  return error_response(503, error_name(ErrorCode::kBusy), message, kRetryAfter);
}

Response to_response(protocol::Reply reply) {
  Response response{reply.error ? status_of(*reply.error) : 200, kJsonType, std::move(reply.json)};
  response.pieces = std::move(reply.pieces);
  if (response.pieces.empty()) {
    response.body += '\n';
  } else {
    response.pieces.emplace_back([] { return "\n"; });
  }
  if (reply.error == ErrorCode::kBusy) response.extra_header = kRetryAfter;
  return response;
}

std::string format_head(const Response& response, bool keep_alive, bool chunked) {
  std::string head(kResponseStart);
  head.append(std::to_string(response.status)).append(" ").append(reason_of(response.status));
  head.append("\r\nDate: ").append(date_now());
  if (response.status != kNotModified) {
    head.append("\r\nContent-Type: ").append(response.content_type);
    if (chunked) head.append("\r\nTransfer-Encoding: chunked");
    if (response.pieces.empty()) {
      head.append("\r\nContent-Length: ").append(std::to_string(response.body.size()));
    }
  }
  head.append("\r\nConnection: ").append(keep_alive ? "keep-alive" : "close").append("\r\n");
  head.append(kPolicyHeaders);
  if (!response.extra_header.empty()) head.append(response.extra_header).append("\r\n");
  head.append("\r\n");
  return head;
}

std::string format_chunk(std::string_view bytes) {
  char size[24];
  std::snprintf(size, sizeof size, "%zx\r\n", bytes.size());
  return std::string(size).append(bytes).append("\r\n");
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kBlank = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlank), text.size()));
  return text.substr(0, text.find_last_not_of(kBlank) + 1);
}

}  // namespace biwalk::server
