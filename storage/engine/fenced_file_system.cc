#include "storage/engine/fenced_file_system.h"

#include <atomic>

#include "storage/engine/checked_log.h"
#include "storage/engine/checked_table.h"
#include "storage/engine/open_tables.h"
#include "storage/engine/options.h"
#include "storage/folder/folder.h"
#include "storage/folder/privacy.h"

namespace biwalk::storage {
namespace {

using rocksdb::FileOptions;
using rocksdb::FSWritableFile;
using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;

bool is_log(std::string_view path) {
  return path.ends_with(".log");
}

bool is_named(std::string_view path, std::string_view prefix) {
  return path.substr(path.rfind('/') + 1).starts_with(prefix);
}

// An exception must not pass through RocksDB, whose compactions abort if one unwinds them.
template <typename Call>
IOStatus without_exceptions(const Call& call) {
  try {
    return call();
  } catch (const std::bad_alloc&) {
    return IOStatus::IOError("out of memory");
  } catch (const std::exception& error) {
    return IOStatus::IOError(error.what());
  }
}

// What a file system shares with its files.
struct Changes {
  // Passes `status` on, and deletes nothing more if it is a failure.
  IOStatus keep_files_unless_ok(IOStatus status) {
    if (!status.ok()) keeping_files = true;
    return status;
  }

  Fence& fence;
  std::atomic<bool> keeping_files = false;
};

class FencedFile : public rocksdb::FSWritableFileOwnerWrapper {
 public:
  FencedFile(std::unique_ptr<FSWritableFile> file, Changes& changes, bool takes_back)
      : FSWritableFileOwnerWrapper(std::move(file)), changes_(changes), takes_back_(takes_back) {}

  IOStatus Append(const Slice& data, const IOOptions& options, IODebugContext* debug) override {
    return attempt([&] {
      size_ += data.size();
      return target()->Append(data, options, debug);
    });
  }
  IOStatus Append(const Slice& data, const IOOptions& options,
                  const rocksdb::DataVerificationInfo& /*checksum*/,
                  IODebugContext* debug) override {
    return Append(data, options, debug);
  }
  IOStatus Sync(const IOOptions& options, IODebugContext* debug) override {
    return attempt([&] { return note_synced(target()->Sync(options, debug)); });
  }
  IOStatus Fsync(const IOOptions& options, IODebugContext* debug) override {
    return attempt([&] { return note_synced(target()->Fsync(options, debug)); });
  }
  IOStatus Truncate(uint64_t size, const IOOptions& options, IODebugContext* debug) override {
    return attempt([&] { return target()->Truncate(size, options, debug); });
  }
  // RocksDB cuts a file that it has prepared to its own idea of the size when it closes it, which
  // in a forked child may be out of date.
  void PrepareWrite(size_t /*offset*/, size_t /*size*/, const IOOptions& /*options*/,
                    IODebugContext* /*debug*/) override {}

 private:
  template <typename Change>
  IOStatus attempt(const Change& change) {
    return changes_.fence.guard([&] {
      const std::lock_guard lock(mutex_);
      if (!failure_.ok()) return failure_;
      failure_ = without_exceptions(change);
      if (!failure_.ok() && takes_back_) changes_.keep_files_unless_ok(take_back());
      return failure_;
    });
  }

  IOStatus take_back() {
    const IOStatus status = target()->Truncate(synced_, {}, nullptr);
    return status.ok() ? target()->Sync({}, nullptr) : status;
  }

  IOStatus note_synced(IOStatus status) {
    if (status.ok()) synced_ = size_;
    return status;
  }

  Changes& changes_;
  bool takes_back_;
  std::mutex mutex_;
  uint64_t size_ = 0;
  uint64_t synced_ = 0;
  IOStatus failure_;
};

class WatchedDirectory : public rocksdb::FSDirectoryWrapper {
 public:
  WatchedDirectory(std::unique_ptr<FSDirectory> folder, Changes& changes)
      : FSDirectoryWrapper(std::move(folder)), changes_(changes) {}

  IOStatus Fsync(const IOOptions& options, IODebugContext* debug) override {
    return changes_.keep_files_unless_ok(FSDirectoryWrapper::Fsync(options, debug));
  }
  IOStatus FsyncWithDirOptions(const IOOptions& options, IODebugContext* debug,
                               const rocksdb::DirFsyncOptions& reason) override {
    return changes_.keep_files_unless_ok(
        FSDirectoryWrapper::FsyncWithDirOptions(options, debug, reason));
  }

 private:
  Changes& changes_;
};

class FencedFileSystem : public rocksdb::FileSystemWrapper {
 public:
  FencedFileSystem(const std::string& folder, Fence& fence, OpenTables& tables, bool hides_logs)
      : FileSystemWrapper(engine_settings().file_system),
        folder_(folder),
        identity_(Folder::identity_at(folder)),
        changes_{fence},
        tables_(tables),
        hides_logs_(hides_logs) {}

  const char* Name() const override { return "biwalk.fenced"; }

  IOStatus NewSequentialFile(const std::string& path, const FileOptions& options,
                             std::unique_ptr<rocksdb::FSSequentialFile>* file,
                             IODebugContext* debug) override {
    if (!is_log_or_manifest(path)) return target()->NewSequentialFile(path, options, file, debug);
    std::unique_ptr<rocksdb::FSRandomAccessFile> log;
    IOStatus status = target()->NewRandomAccessFile(path, options, &log, debug);
    if (status.ok()) *file = std::make_unique<CheckedLog>(std::move(log), path);
    return status;
  }

  IOStatus NewRandomAccessFile(const std::string& path, const FileOptions& options,
                               std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
                               IODebugContext* debug) override {
    IOStatus status = target()->NewRandomAccessFile(path, options, file, debug);
    if (!status.ok() || !path.ends_with(".sst")) return status;
    uint64_t size = 0;
    status = target()->GetFileSize(path, {}, &size, debug);
    if (status.ok()) status = check_table(**file, size, path);
    if (status.ok()) *file = tables_.add(path, std::move(*file));
    return status;
  }

  IOStatus NewWritableFile(const std::string& path, const FileOptions& options,
                           std::unique_ptr<FSWritableFile>* file, IODebugContext* debug) override {
#if BIWALK_ROCKSDB < 1002  // later ones do not open without it
    // Nothing reads RocksDB's record of its options, and writing it is most of the cost of opening.
    if (is_named(path, "OPTIONS-")) return IOStatus::NotSupported();
#endif
    IOStatus status = guard_path([&] {
      create_store_file(path);
      return target()->NewWritableFile(path, options, file, debug);
    });
    const bool takes_back = is_log_or_manifest(path);
    if (status.ok()) *file = std::make_unique<FencedFile>(std::move(*file), changes_, takes_back);
    return status;
  }

  IOStatus ReopenWritableFile(const std::string& path, const FileOptions& options,
                              std::unique_ptr<FSWritableFile>* file,
                              IODebugContext* debug) override {
    IOStatus status =
        guard_path([&] { return target()->ReopenWritableFile(path, options, file, debug); });
    if (status.ok()) *file = std::make_unique<FencedFile>(std::move(*file), changes_, false);
    return status;
  }

  IOStatus NewDirectory(const std::string& path, const IOOptions& options,
                        std::unique_ptr<rocksdb::FSDirectory>* folder,
                        IODebugContext* debug) override {
    IOStatus status = target()->NewDirectory(path, options, folder, debug);
    if (status.ok()) *folder = std::make_unique<WatchedDirectory>(std::move(*folder), changes_);
    return status;
  }

  IOStatus DeleteFile(const std::string& path, const IOOptions& options,
                      IODebugContext* debug) override {
    if (changes_.keeping_files)
      return IOStatus::IOError(path, "is kept for the next writer to judge");
    return guard_path([&] { return target()->DeleteFile(path, options, debug); });
  }

  IOStatus Truncate(const std::string& path, size_t size, const IOOptions& options,
                    IODebugContext* debug) override {
    return guard_path([&] { return target()->Truncate(path, size, options, debug); });
  }

  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      IODebugContext* debug) override {
    return changes_.keep_files_unless_ok(
        guard_path([&] { return target()->RenameFile(from, to, options, debug); }));
  }

  IOStatus LinkFile(const std::string& from, const std::string& to, const IOOptions& options,
                    IODebugContext* debug) override {
    IOStatus status = guard_path([&] {
      match_marker(from, folder_);
      return target()->LinkFile(from, to, options, debug);
    });
    // Where there are no hard links, this answer makes RocksDB copy the file.
    return status.ok() ? status : IOStatus::NotSupported(status.ToString());
  }

  IOStatus CreateDirIfMissing(const std::string& /*path*/, const IOOptions& /*options*/,
                              IODebugContext* /*debug*/) override {
    return IOStatus::OK();  // the folder is ours to make
  }

  IOStatus GetChildren(const std::string& path, const IOOptions& options,
                       std::vector<std::string>* names, IODebugContext* debug) override {
    IOStatus status = target()->GetChildren(path, options, names, debug);
    if (hides_logs_) std::erase_if(*names, is_log);
    return status;
  }

  IOStatus LockFile(const std::string& /*path*/, const IOOptions& /*options*/,
                    rocksdb::FileLock** lock, IODebugContext* /*debug*/) override {
    *lock = new rocksdb::FileLock;
    return IOStatus::OK();
  }

  IOStatus UnlockFile(rocksdb::FileLock* lock, const IOOptions& /*options*/,
                      IODebugContext* /*debug*/) override {
    delete lock;
    return IOStatus::OK();
  }

 private:
  template <typename Change>
  IOStatus guard_path(const Change& change) {
    if (Folder::identity_at(folder_) != identity_) {
      return IOStatus::IOError(folder_, "the store was moved, removed or replaced while open");
    }
    return without_exceptions([&] { return changes_.fence.guard(change); });
  }

  std::string folder_;
  Folder::Identity identity_;
  Changes changes_;
  OpenTables& tables_;
  bool hides_logs_;
};

}  // namespace

bool is_log_or_manifest(std::string_view path) {
  return is_log(path) || is_named(path, "MANIFEST-");
}

std::shared_ptr<rocksdb::FileSystem> fenced_file_system(const std::string& folder, Fence& fence,
                                                        OpenTables& tables, bool hides_logs) {
  return std::make_shared<FencedFileSystem>(folder, fence, tables, hides_logs);
}

}  // namespace biwalk::storage
