#include "tools/server/message.h"

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <utility>

#include <boost/beast/core/buffers_to_string.hpp>
#include <boost/beast/http/chunk_encode.hpp>
#include <boost/beast/http/fields.hpp>

namespace biwalk::server {
namespace {

namespace http = boost::beast::http;

constexpr Header kRetryAfter = {"Retry-After", "1"};

// On every response, so that none can be cached, embedded elsewhere or read as another type.
constexpr Header kPolicyHeaders[] = {{"Cache-Control", "no-store"},
                                     {"X-Content-Type-Options", "nosniff"},
                                     {"Cross-Origin-Resource-Policy", "same-origin"}};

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
                        Header extra_header) {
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
  http::fields fields;
  const auto set = [&](Header header) {
    using Text = boost::beast::string_view;
    fields.set(Text{header.name.data(), header.name.size()},
               Text{header.value.data(), header.value.size()});
  };
  set({"Date", date_now()});
  set({"Connection", keep_alive ? "keep-alive" : "close"});
  if (response.status != kNotModified) {
    set({"Content-Type", response.content_type});
    if (chunked) set({"Transfer-Encoding", "chunked"});
    if (response.pieces.empty()) set({"Content-Length", std::to_string(response.body.size())});
  }
  std::ranges::for_each(kPolicyHeaders, set);
  if (!response.extra_header.name.empty()) set(response.extra_header);
  constexpr unsigned kVersion = 11;
  const http::fields::writer writer(fields, kVersion, static_cast<unsigned>(response.status));
  return boost::beast::buffers_to_string(writer.get());
}

std::string format_chunk(std::string_view bytes) {
  return boost::beast::buffers_to_string(http::make_chunk(boost::asio::buffer(bytes)));
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kBlank = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlank), text.size()));
  return text.substr(0, text.find_last_not_of(kBlank) + 1);
}

}  // namespace biwalk::server
