#pragma once

#include <rocksdb/file_system.h>

#include <atomic>
#include <memory>
#include <shared_mutex>
#include <string>

#include "storage/folder/folder.h"

namespace biwalk::storage {

// The files as one RocksDB instance sees them.
//
// - Once fenced, it changes nothing. A writer that gave way can thus live on for the snapshots
//   that hold it, and close at any time, beside the next writer.
// - It is fenced too while its path leads to some other store.
// - RocksDB's own lock does nothing, since WriterLock takes its place.
// - The log and the manifest are read through CheckedLog.
// - A failed write to the log or the manifest is cut off again, so that it cannot turn up later.
// - If such a write may stand nonetheless, nothing more is deleted. RocksDB would delete the tables
//   of a failed step, while the manifest on disk might name them.
class FencedFileSystem : public rocksdb::FileSystemWrapper {
 public:
  explicit FencedFileSystem(std::string folder);

  const char* Name() const override { return "biwalk.fenced"; }

  // Waits for the changes under way.
  void fence();
  // For an instance that is to read the tables alone. Call it before opening.
  void hide_logs() { logs_hidden_ = true; }

  // Passes `status` on, and deletes nothing more if it is a failure.
  rocksdb::IOStatus keep_files_unless_ok(rocksdb::IOStatus status) {
    if (!status.ok()) keeping_files_ = true;
    return status;
  }

  // Runs `change` unless fenced.
  template <typename Change>
  rocksdb::IOStatus guard(const Change& change) {
    const std::shared_lock lock(mutex_);
    if (fenced_) return rocksdb::IOStatus::IOError("this process is no longer the writer");
    return change();
  }

  rocksdb::IOStatus NewSequentialFile(const std::string& path, const rocksdb::FileOptions& options,
                                      std::unique_ptr<rocksdb::FSSequentialFile>* file,
                                      rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus NewWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                                    std::unique_ptr<rocksdb::FSWritableFile>* file,
                                    rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus ReopenWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                                       std::unique_ptr<rocksdb::FSWritableFile>* file,
                                       rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus NewDirectory(const std::string& path, const rocksdb::IOOptions& options,
                                 std::unique_ptr<rocksdb::FSDirectory>* folder,
                                 rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus DeleteFile(const std::string& path, const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus Truncate(const std::string& path, size_t size,
                             const rocksdb::IOOptions& options,
                             rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus RenameFile(const std::string& from, const std::string& to,
                               const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus LinkFile(const std::string& from, const std::string& to,
                             const rocksdb::IOOptions& options,
                             rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus CreateDirIfMissing(const std::string& path, const rocksdb::IOOptions& options,
                                       rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus GetChildren(const std::string& path, const rocksdb::IOOptions& options,
                                std::vector<std::string>* names,
                                rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus LockFile(const std::string& path, const rocksdb::IOOptions& options,
                             rocksdb::FileLock** lock, rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus UnlockFile(rocksdb::FileLock* lock, const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override;

 private:
  template <typename Change>
  rocksdb::IOStatus guard_path(const Change& change);

  std::string folder_;
  Folder::Identity identity_;
  std::shared_mutex mutex_;
  bool fenced_ = false;
  std::atomic<bool> keeping_files_ = false;
  bool logs_hidden_ = false;
};

}  // namespace biwalk::storage
