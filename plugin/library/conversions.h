// The public options as the layers below take them.
#pragma once

#include "biwalk/options.h"
#include "plugin/protocol/refusal.h"
#include "plugin/query/query.h"
#include "storage/store.h"

namespace biwalk::library {

inline storage::OpenOptions open_options(const StoreOptions& options) {
  return {.cache_bytes = options.cache_bytes,
          .preload = options.preload,
          .read_only = options.read_only};
}

// Throws `bad_request` for a number of threads that cannot be meant.
inline query::Resources resources(const QueryOptions& options) {
  constexpr unsigned kMaxThreads = 1024;
  if (options.threads == 0 || options.threads > kMaxThreads) {
    protocol::refuse("'threads' must be from 1 to " + std::to_string(kMaxThreads));
  }
  return {.threads = options.threads, .max_bytes = options.max_bytes, .cancel = options.cancel};
}

}  // namespace biwalk::library
