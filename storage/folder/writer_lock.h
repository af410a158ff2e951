#pragma once

#include <chrono>

#include "storage/folder/folder.h"

namespace biwalk::storage {

inline constexpr std::chrono::seconds kTurnPatience{5};

// The right to write to a store, held from construction to destruction or the death of the process.
//
// The holder locks byte 0 of the marker. Each waiter locks the byte numbered by the microsecond of
// its arrival, which makes a first-come queue that the holder can see and the kernel cleans up.
class Turn {
 public:
  // Throws `busy`, naming the holder, at `deadline`.
  Turn(const Folder& folder, std::chrono::steady_clock::time_point deadline);
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;
  ~Turn();

  static bool is_taken(const File& marker);
  bool is_wanted() const;

  void announce(const Notice& notice) const { write_notice(marker_, notice); }

 private:
  void wait(const Folder& folder, std::chrono::steady_clock::time_point deadline);
  void release();

  File marker_;
};

}  // namespace biwalk::storage
