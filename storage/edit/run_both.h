#pragma once

#include <functional>
#include <future>

namespace biwalk::storage {

// Runs them on two threads if they are to run `at_once`, and a thread can be started.
inline void run_both(bool at_once, const std::function<void()>& first,
                     const std::function<void()>& second) {
  auto other = std::async(
      at_once ? std::launch::async | std::launch::deferred : std::launch::deferred, second);
  first();
  other.get();
}

}  // namespace biwalk::storage
