// Every path that the server answers. A path is only ever compared with this table, so no request
// can name a file.
#pragma once

#include <span>
#include <string>
#include <string_view>

namespace biwalk::protocol {
struct Op;
}

namespace biwalk::server {

struct Route {
  enum class Kind { kOp, kHealth, kReady, kMetrics, kOpenApi, kExplorer };

  std::string path;
  Kind kind;
  std::string_view summary;
  std::string_view content_type;
  bool takes_get = false;  // and HEAD
  bool needs_token = false;
  const protocol::Op* op = nullptr;  // for kOp, which takes POST
  std::string_view content = {};     // for kExplorer
};

std::span<const Route> routes();
const Route* find_route(std::string_view path);  // null if there is none

}  // namespace biwalk::server
