#pragma once

#include "storage/engine/settings.h"

namespace biwalk::tests {

// While it lives, a few small writes are enough to cause flushes and compactions, and a few hundred
// edits go to the store as tables.
class SmallMemtables {
 public:
  SmallMemtables() {
    storage::engine_settings().memtable_bytes = 128 << 10;
    storage::engine_settings().entries_for_tables = 1000;
  }
  SmallMemtables(const SmallMemtables&) = delete;
  SmallMemtables& operator=(const SmallMemtables&) = delete;
  ~SmallMemtables() {
    storage::engine_settings().memtable_bytes = usual_.memtable_bytes;
    storage::engine_settings().entries_for_tables = usual_.entries_for_tables;
  }

 private:
  storage::EngineSettings usual_ = storage::engine_settings();
};

}  // namespace biwalk::tests
