#include "plugin/library/conversions.h"

#include "plugin/protocol/refusal.h"

namespace biwalk::library {

query::Resources resources(const QueryOptions& options) {
  constexpr unsigned kMaxThreads = 1024;
  if (options.threads == 0 || options.threads > kMaxThreads) {
    protocol::refuse("'threads' must be from 1 to " + std::to_string(kMaxThreads));
  }
  return {.threads = options.threads, .max_bytes = options.max_bytes, .cancel = options.cancel};
}

}  // namespace biwalk::library
