#pragma once

#include <memory>
#include <span>

#include "biwalk/edit.h"
#include "storage/snapshot.h"

namespace biwalk::storage {

// Edits laid over a snapshot in memory, so that a transaction can read its own writes. Nothing
// reaches the store, and no writer lock is needed. For one thread.
class OverlaySnapshot {
 public:
  explicit OverlaySnapshot(const Snapshot& base);
  ~OverlaySnapshot();

  // All or none, with the same rules and errors as Store::write. The cost follows `edits`, not
  // what was applied before.
  void apply(std::span<const Edit> edits);

  // The base with the edits so far. Later edits leave it as it is.
  Snapshot snapshot() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace biwalk::storage
