// Writes that are larger than memory, and so reach the store as table files.
#pragma once

#include <functional>
#include <memory>
#include <span>

#include "storage/store.h"

namespace biwalk::storage {

// Edits of any number and kind as one write, worked out on disk on top of the version that was the
// newest at the start. Nothing reaches the store before `commit`. For one thread.
class SpilledEdits {
 public:
  explicit SpilledEdits(const Store& store);
  ~SpilledEdits();

  // Memory follows `edits`, not what was applied before. The rules are those of Store::write,
  // but a failure ends the write.
  void apply(std::span<const Edit> edits);
  // Throws `conflict` if the store has had another write since the start. It can be called once.
  void commit(WriteOptions options);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

class Sink;

// Commits the ascending keys that `fill` writes, given the newest version.
WriteResult load_keys(const Store& store, const WriteOptions& options,
                      const std::function<void(const SnapshotState&, Sink&)>& fill);

}  // namespace biwalk::storage
