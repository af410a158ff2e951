#include "tools/cli/serve_command.h"

#include "tools/cli/commands.h"
#include "tools/cli/output.h"

namespace biwalk::cli {
namespace {

int run_serve(const Arguments& arguments) {
  server::serve(server_options(arguments), [](const std::string& url) { print(url + "\n"); });
  return kSuccess;
}

std::string by_default(const std::string& help, uint64_t value) {
  return help + " (default " + std::to_string(value) + ")";
}

}  // namespace

server::Options server_options(const Arguments& arguments) {
  constexpr uint64_t kMost = 1'000'000'000;
  server::Options options = {arguments.operands()[0], open_options(arguments)};
  options.listen = arguments.text("listen").value_or(options.listen);
  options.token_file = arguments.text("token-file").value_or("");
  options.threads = query_context(arguments).resources.threads;
  options.queue = arguments.integer("queue", 0, kMost).value_or(options.queue);
  options.max_connections =
      arguments.integer("max-connections", 1, kMost).value_or(options.max_connections);
  if (const auto size = arguments.integer("max-query-mb", 1, kMost)) {
    options.max_query_bytes = *size << 20;
  }
  if (const auto size = arguments.integer("max-body-mb", 1, protocol::kMaxRequestBytes >> 20)) {
    options.max_body_bytes = *size << 20;
  }
  const auto set_time = [&](const std::string& flag, double& field) {
    if (const auto time = arguments.integer(flag, 1, kMost)) field = static_cast<double>(*time);
  };
  set_time("max-timeout-ms", options.max_timeout_ms);
  set_time("client-timeout-ms", options.client_timeout_ms);
  set_time("idle-timeout-ms", options.idle_timeout_ms);
  return options;
}

std::vector<Flag> server_flags() {
  const server::Options usual;
  const auto whole = [](double time) { return static_cast<uint64_t>(time); };
  return with_resource_flags({
      {"listen", "HOST:PORT", "Port 0 picks a free one (default " + usual.listen + ")"},
      {"token-file", "FILE", "A file that holds the bearer token"},
      {"read-only", "", "Refuse updates"},
      {"queue", "N", by_default("Requests that may wait before one gets 503", usual.queue)},
      {"max-timeout-ms", "N",
       by_default("A query that runs this long gets 504", whole(usual.max_timeout_ms))},
      {"max-query-mb", "N",
       by_default("A query that needs more memory gets 413", usual.max_query_bytes >> 20)},
      {"max-body-mb", "N", by_default("The largest request", usual.max_body_bytes >> 20)},
      {"client-timeout-ms", "N",
       by_default("How long a client may stall", whole(usual.client_timeout_ms))},
      {"idle-timeout-ms", "N",
       by_default("How long an idle connection stays open", whole(usual.idle_timeout_ms))},
      {"max-connections", "N", by_default("Open connections", usual.max_connections)},
  });
}

Command serve_command() {
  return {
      "serve",
      "Answer JSON requests over HTTP, and serve a page to explore the graph",
      "STORE",
      1,
      1,
      server_flags(),
      "Prints its URL once it listens. Without a token, from --token-file or " +
          std::string(server::kTokenVariable) +
          ",\n"
          "it listens only on loopback, and gives each user what the store's file modes allow.\n"
          "SIGTERM finishes what is under way, and Ctrl-C cancels slow queries.\n",
      run_serve};
}

}  // namespace biwalk::cli
