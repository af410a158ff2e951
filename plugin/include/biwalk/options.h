// What the program, not the request, decides. Later releases add fields at the end only.
#pragma once

#include <atomic>
#include <cstdint>

namespace biwalk {

struct StoreOptions {
  uint64_t cache_bytes = uint64_t{1024} << 20;  // the first handle on a store sets it for all
  bool preload = false;                         // fill the cache at once
  bool read_only = false;                       // updates through this handle are a `bad_request`
};

struct QueryOptions {
  unsigned threads = 1;
  uint64_t max_bytes = uint64_t{4} << 30;  // a query that needs more is `too_large`
  // Setting this, from any thread, ends a query as its own `timeout_ms` would.
  const std::atomic<bool>* cancel = nullptr;
};

}  // namespace biwalk
