// HTTP messages, reduced to what the endpoint looks at.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/protocol/protocol.h"

namespace biwalk::server {

inline constexpr std::string_view kJsonType = "application/json";

struct RequestHead {
  std::string method;
  std::string path;
  bool has_query = false;
  std::optional<std::string> host = {};         // only HTTP/1.0 may leave it out
  std::optional<std::string> target_host = {};  // if the target is a whole URL
  std::optional<std::string> origin = {};
  std::optional<std::string> authorization = {};
  std::optional<std::string> fetch_site = {};  // Sec-Fetch-Site
  std::optional<std::string> fetch_mode = {};  // Sec-Fetch-Mode
  std::optional<std::string> if_match = {};
  std::optional<std::string> if_none_match = {};
  bool keep_alive = false;
  bool takes_chunks = false;  // from HTTP/1.1 on
  bool expects_continue = false;
};

inline constexpr int kNotModified = 304;

struct Header {
  std::string_view name = {};
  std::string_view value = {};
};

struct Response {
  int status = 200;
  std::string_view content_type = kJsonType;
  std::string body = {};
  Header extra_header = {};
  // In place of `body`: its parts, none empty, to be made as the client takes them.
  std::vector<std::function<std::string()>> pieces = {};
};

// A status that the endpoint answers with when something is wrong.
struct Failure {
  int status;
  std::string_view meaning;
};

inline constexpr Failure kFailures[] = {
    {400, "bad_request: the message names what is wrong"},
    {401, "unauthorized: the bearer token is missing or wrong"},
    {403, "forbidden: from another site, or a user without the right; read_only: no updates"},
    {404, "unknown_node: a name is not in the graph; not_found: no such route"},
    {405, "method_not_allowed: the Allow header lists the methods"},
    {408, "request_timeout: the request arrived too slowly"},
    {409, "conflict: the store is not at if_version"},
    {412, "conflict: If-Match or If-None-Match does not hold"},
    {413, "too_large: the request is over a limit"},
    {414, "too_large: the request line is over its limit"},
    {415, "bad_request: the body is compressed"},
    {421, "bad_request: the target is a URL that is not http"},
    {431, "too_large: the headers are over their limit"},
    {500, "storage: the store could not be read or written"},
    {503, "busy: nothing was done; try again after Retry-After seconds"},
    {504, "timeout: a time limit ended the query before it had an answer"},
};

// An error in the protocol's form.
Response error_response(int status, std::string_view code, std::string_view message,
                        Header extra_header = {});
Response busy_response(std::string_view message);
Response to_response(protocol::Reply reply);

// Every response begins with these bytes, whatever its status.
inline constexpr std::string_view kResponseStart = "HTTP/1.1 ";

// The status line and the headers, up to and including the blank line. A body in pieces that is not
// `chunked` ends with the connection.
std::string format_head(const Response& response, bool keep_alive, bool chunked);
// An empty one ends the body.
std::string format_chunk(std::string_view bytes);

std::string_view trim(std::string_view text);  // of blanks and line ends

}  // namespace biwalk::server
