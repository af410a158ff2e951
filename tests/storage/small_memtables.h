#pragma once

#include <utility>

#include "storage/engine/settings.h"

namespace biwalk::tests {

// While it lives, a few small writes are enough to cause flushes and compactions.
class SmallMemtables {
 public:
  SmallMemtables() : usual_(std::exchange(storage::engine_settings().memtable_bytes, 128 << 10)) {}
  SmallMemtables(const SmallMemtables&) = delete;
  SmallMemtables& operator=(const SmallMemtables&) = delete;
  ~SmallMemtables() { storage::engine_settings().memtable_bytes = usual_; }

 private:
  size_t usual_;
};

}  // namespace biwalk::tests
