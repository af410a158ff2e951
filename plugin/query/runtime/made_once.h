#pragma once

#include <atomic>
#include <chrono>
#include <mutex>
#include <optional>
#include <thread>

#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

// A value that the parts of a request share. The first that needs it makes it.
template <class Value>
class MadeOnce {
 public:
  const Value& get(QueryContext& context, auto&&... arguments) {
    if (const Value* made = made_.load(std::memory_order_acquire)) return *made;
    std::unique_lock lock(mutex_, std::defer_lock);
    // The waiting thread may be the one that must ask the host whether to stop.
    for (; !lock.try_lock(); context.expired()) {
      std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
    if (!value_) made_.store(&value_.emplace(context, arguments...), std::memory_order_release);
    return *value_;
  }

 private:
  std::mutex mutex_;
  std::optional<Value> value_;
  std::atomic<const Value*> made_ = nullptr;
};

}  // namespace biwalk::query
