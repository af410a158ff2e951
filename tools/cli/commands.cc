#include "tools/cli/commands.h"

#include "tools/cli/output.h"
#include "tools/server/serve.h"

namespace biwalk::cli {

Flag json_flag() {
  return {"json", "", "Print the result as one line of JSON"};
}

std::vector<Flag> with_resource_flags(std::vector<Flag> flags) {
  flags.push_back(
      {"cache-mb", "N", "The size of the cache of edge lists and names (default 1024)"});
  flags.push_back({"preload", "", "Fill the cache by one scan of the store at the start"});
  flags.push_back({"threads", "N", "How many threads to use (default: the number of cores)"});
  return flags;
}

storage::OpenOptions open_options(const Arguments& arguments) {
  storage::OpenOptions options;
  if (const auto size = arguments.integer("cache-mb", 1, uint64_t{1} << 24)) {
    options.cache_bytes = *size << 20;
  }
  options.preload = arguments.has("preload");
  options.read_only = arguments.has("read-only");
  return options;
}

protocol::Context query_context(const Arguments& arguments) {
  protocol::Context context;
  context.resources.threads =
      static_cast<unsigned>(arguments.integer("threads", 1, 1024).value_or(server::usable_cores()));
  context.resources.should_stop = is_output_closed;
  return context;
}

}  // namespace biwalk::cli
