#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>

#include "biwalk/edit.h"
#include "storage/folder/privacy.h"
#include "storage/snapshot.h"
#include "storage/write.h"

namespace biwalk::storage {

struct OpenOptions {
  uint64_t cache_bytes = uint64_t{1024} << 20;  // the first handle on a store sets it for all
  bool preload = false;
  bool read_only = false;         // writes through this handle are a `bad_request`
  bool keep_writer_lock = false;  // take the writer lock at once, and never give way
};

class Backend;

// A handle on a store. Cheap to copy and safe on any thread. All handles on one folder in a process
// share one database and cache, however the path is spelled. It opens for writing at the first
// write. A forked child can use it, and is then a process like any other.
class Store {
 public:
  explicit Store(std::shared_ptr<Backend> backend) : backend_(std::move(backend)) {}

  // Never creates anything. Refuses a folder that is no store, or one of a newer format.
  static Store open(const std::string& path, const OpenOptions& options = {});
  // `path` must not exist, or be an empty folder.
  static Store create(const std::string& path, bool directed, const OpenOptions& options = {},
                      const Privacy& privacy = {});
  static bool exists(const std::string& path);

  // Absolute, without links. Throws `storage` if the folder was moved, removed or replaced.
  std::string path() const;

  // Shows every write that was acknowledged before the call, by any process. Throws `busy` for a
  // follower's store that has no copy of its table yet.
  Snapshot snapshot() const;
  // These two show even such a store, for those who fill it, watch it or wait for it.
  Snapshot unchecked_snapshot() const;
  Summary summary() const { return unchecked_snapshot().summary(); }

  // Applies the edits in order, all or none, and returns once they are on disk. Waits up to 5 s
  // for a writer in another process and then throws `busy`.
  WriteResult write(std::span<const Edit> edits, const WriteOptions& options = {}) const;

  // Rewrites the store's files without what was removed before the call, and makes no new version.
  // It keeps the writer lock meanwhile. `poll` is called often, and may throw to stop it.
  Compacted compact(const std::function<void()>& poll = {}) const;

  // Copies one version to a new folder while the store is in use, and returns that version. The
  // copy is as private as the store. `poll` is called often, and may throw to give the copy up.
  uint64_t backup(const std::string& destination, const std::function<void()>& poll = {}) const;

  // For writing, so it throws if the handle is read-only.
  Backend& backend() const;

 private:
  std::shared_ptr<Backend> backend_;
  bool read_only_ = false;
};

}  // namespace biwalk::storage
