#pragma once

#include <functional>
#include <span>
#include <string>

#include "storage/engine/table_writer.h"
#include "storage/snapshot.h"
#include "storage/write.h"

namespace biwalk::storage {

// Where a Store's versions come from and its writes go: for writers what View is for readers. Each
// call keeps the promises of Store or BulkLoad, and is safe on any thread.
class Backend {
 public:
  // Makes the tables of a bulk load over the newest version.
  using Loader = std::function<Tables(const SnapshotState&)>;

  virtual ~Backend() = default;

  virtual std::string path() = 0;
  virtual Snapshot snapshot() = 0;
  virtual WriteResult write(std::span<const Edit> edits, const WriteOptions& options) = 0;

  virtual WriteResult load(const Loader& loader, const WriteOptions& options) = 0;

  virtual Compacted compact(const std::function<void()>& poll) = 0;
};

}  // namespace biwalk::storage
