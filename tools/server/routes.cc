#include "tools/server/routes.h"

#include <vector>

#include "plugin/protocol/ops.h"
#include "tools/server/embedded.h"
#include "tools/server/message.h"

namespace biwalk::server {
namespace {

using Kind = Route::Kind;

std::string_view content_type_of(std::string_view file) {
  if (file.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (file.ends_with(".css")) return "text/css; charset=utf-8";
  return file.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

std::vector<Route> list_routes() {
  std::vector<Route> all = {
      {"/health", Kind::kHealth, "Tell whether the server is up", kJsonType, true},
      {"/ready", Kind::kReady, "Tell whether the store is in place, and a follower not far behind",
       kJsonType, true},
      {"/metrics", Kind::kMetrics, "Report counters in the Prometheus text format",
       "text/plain; version=0.0.4; charset=utf-8", true, true},
      {"/openapi.json", Kind::kOpenApi, "Describe the routes in OpenAPI 3.0", kJsonType, true},
  };
  for (const protocol::Op& op : protocol::ops()) {
    all.push_back({"/v1/" + std::string(op.name), Kind::kOp, op.help, kJsonType, op.name == "info",
                   true, &op});
  }
  // The page holds no data, and has to load before it can ask for the token.
  for (const auto& [name, content] : embedded_files()) {
    if (!name.starts_with("explorer/")) continue;
    const std::string path = name == "explorer/index.html" ? "/" : "/" + std::string(name);
    all.push_back({path, Kind::kExplorer, "Explore the graph in a browser", content_type_of(name),
                   true, false, nullptr, content});
  }
  return all;
}

}  // namespace

std::span<const Route> routes() {
  static const std::vector<Route> all = list_routes();
  return all;
}

const Route* find_route(std::string_view path) {
  for (const Route& route : routes()) {
    if (route.path == path) return &route;
  }
  return nullptr;
}

}  // namespace biwalk::server
