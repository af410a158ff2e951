// The public options as the layers below take them.
#pragma once

#include "biwalk/options.h"
#include "plugin/query/query.h"
#include "storage/store.h"

namespace biwalk::library {

inline storage::OpenOptions open_options(const StoreOptions& options) {
  return {.cache_bytes = options.cache_bytes,
          .preload = options.preload,
          .read_only = options.read_only};
}

// Throws `bad_request` for a number of threads that cannot be meant.
query::Resources resources(const QueryOptions& options);

}  // namespace biwalk::library
