// What the roles of storage_test_child share.
#pragma once

#include <unistd.h>

#include <iostream>
#include <string>

#include "tests/storage/script.h"

namespace biwalk::tests {

inline void say(const std::string& line) {
  // One call, without a buffer that a fork would copy.
  const std::string text = line + "\n";
  if (::write(STDOUT_FILENO, text.data(), text.size()) < 0) _exit(1);
}

// Prints each version once it is acknowledged.
inline void write_script(const storage::Store& store, uint64_t count) {
  while (count > 0) {
    const uint64_t version = store.snapshot().summary().version + 1;
    try {
      write_scripted(store, version);
      say(std::to_string(version));
      --count;
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kConflict) throw;
    }
  }
}

void play_forking(const std::string& role, const std::string& path, uint64_t count);

}  // namespace biwalk::tests
