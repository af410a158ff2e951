#pragma once

#include <chrono>

#include "storage/folder/folder.h"

namespace biwalk::storage {

inline constexpr std::chrono::seconds kLockTimeout{5};

// The right to write to a store, held from construction to destruction or the death of the process.
//
// The holder locks byte 0 of the marker. Each waiter locks the byte numbered by the microsecond of
// its arrival, which makes a first-come queue that the holder can see and the kernel cleans up.
class WriterLock {
 public:
  // Throws `busy`, naming the holder, at `deadline`.
  WriterLock(const Folder& folder, std::chrono::steady_clock::time_point deadline);
  WriterLock(const WriterLock&) = delete;
  WriterLock& operator=(const WriterLock&) = delete;
  ~WriterLock();

  static bool is_taken(const File& marker);
  bool is_wanted() const;

  void announce(const CommitStatus& status) const { write_status(marker_, status); }
  void announce_format(uint32_t format) const { write_format(marker_, format); }

 private:
  void wait(const Folder& folder, std::chrono::steady_clock::time_point deadline);
  void release();

  File marker_;
};

}  // namespace biwalk::storage
