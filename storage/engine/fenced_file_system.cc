#include "storage/engine/fenced_file_system.h"

#include <mutex>

#include "storage/engine/checked_log.h"
#include "storage/engine/options.h"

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

bool is_log_or_manifest(std::string_view path) {
  return is_log(path) || is_named(path, "MANIFEST-");
}

class FencedFile : public rocksdb::FSWritableFileOwnerWrapper {
 public:
  FencedFile(std::unique_ptr<FSWritableFile> file, FencedFileSystem& files, bool takes_back)
      : FSWritableFileOwnerWrapper(std::move(file)), files_(files), takes_back_(takes_back) {}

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

 private:
  template <typename Change>
  IOStatus attempt(const Change& change) {
    return files_.guard([&] {
      const std::lock_guard lock(mutex_);
      if (!failure_.ok()) return failure_;
      failure_ = change();
      if (!failure_.ok() && takes_back_) files_.keep_files_unless_ok(take_back());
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

  FencedFileSystem& files_;
  bool takes_back_;
  std::mutex mutex_;
  uint64_t size_ = 0;
  uint64_t synced_ = 0;
  IOStatus failure_;
};

class WatchedDirectory : public rocksdb::FSDirectoryWrapper {
 public:
  WatchedDirectory(std::unique_ptr<FSDirectory> folder, FencedFileSystem& files)
      : FSDirectoryWrapper(std::move(folder)), files_(files) {}

  IOStatus Fsync(const IOOptions& options, IODebugContext* debug) override {
    return files_.keep_files_unless_ok(FSDirectoryWrapper::Fsync(options, debug));
  }
  IOStatus FsyncWithDirOptions(const IOOptions& options, IODebugContext* debug,
                               const rocksdb::DirFsyncOptions& reason) override {
    return files_.keep_files_unless_ok(
        FSDirectoryWrapper::FsyncWithDirOptions(options, debug, reason));
  }

 private:
  FencedFileSystem& files_;
};

}  // namespace

FencedFileSystem::FencedFileSystem(std::string folder)
    : FileSystemWrapper(engine_settings().file_system),
      folder_(std::move(folder)),
      identity_(Folder::identity_at(folder_)) {}

void FencedFileSystem::fence() {
  const std::lock_guard lock(mutex_);
  fenced_ = true;
}

template <typename Change>
IOStatus FencedFileSystem::guard_path(const Change& change) {
  if (Folder::identity_at(folder_) != identity_) {
    return IOStatus::IOError(folder_, "the store was moved, removed or replaced while open");
  }
  return guard(change);
}

IOStatus FencedFileSystem::NewSequentialFile(const std::string& path, const FileOptions& options,
                                             std::unique_ptr<rocksdb::FSSequentialFile>* file,
                                             IODebugContext* debug) {
  IOStatus status = target()->NewSequentialFile(path, options, file, debug);
  if (status.ok() && is_log_or_manifest(path)) {
    *file = std::make_unique<CheckedLog>(std::move(*file), path);
  }
  return status;
}

IOStatus FencedFileSystem::NewWritableFile(const std::string& path, const FileOptions& options,
                                           std::unique_ptr<FSWritableFile>* file,
                                           IODebugContext* debug) {
#if BIWALK_ROCKSDB < 1002  // later ones do not open without it
  // Nothing reads RocksDB's record of its options, and writing it is most of the cost of opening.
  if (is_named(path, "OPTIONS-")) return IOStatus::NotSupported();
#endif
  IOStatus status =
      guard_path([&] { return target()->NewWritableFile(path, options, file, debug); });
  const bool takes_back = is_log_or_manifest(path);
  if (status.ok()) *file = std::make_unique<FencedFile>(std::move(*file), *this, takes_back);
  return status;
}

IOStatus FencedFileSystem::ReopenWritableFile(const std::string& path, const FileOptions& options,
                                              std::unique_ptr<FSWritableFile>* file,
                                              IODebugContext* debug) {
  IOStatus status =
      guard_path([&] { return target()->ReopenWritableFile(path, options, file, debug); });
  if (status.ok()) *file = std::make_unique<FencedFile>(std::move(*file), *this, false);
  return status;
}

IOStatus FencedFileSystem::NewDirectory(const std::string& path, const IOOptions& options,
                                        std::unique_ptr<rocksdb::FSDirectory>* folder,
                                        IODebugContext* debug) {
  IOStatus status = target()->NewDirectory(path, options, folder, debug);
  if (status.ok()) *folder = std::make_unique<WatchedDirectory>(std::move(*folder), *this);
  return status;
}

IOStatus FencedFileSystem::DeleteFile(const std::string& path, const IOOptions& options,
                                      IODebugContext* debug) {
  if (keeping_files_) return IOStatus::IOError(path, "is kept for the next writer to judge");
  return guard_path([&] { return target()->DeleteFile(path, options, debug); });
}

IOStatus FencedFileSystem::Truncate(const std::string& path, size_t size, const IOOptions& options,
                                    IODebugContext* debug) {
  return guard_path([&] { return target()->Truncate(path, size, options, debug); });
}

IOStatus FencedFileSystem::RenameFile(const std::string& from, const std::string& to,
                                      const IOOptions& options, IODebugContext* debug) {
  return keep_files_unless_ok(
      guard_path([&] { return target()->RenameFile(from, to, options, debug); }));
}

IOStatus FencedFileSystem::LinkFile(const std::string& from, const std::string& to,
                                    const IOOptions& options, IODebugContext* debug) {
  IOStatus status = guard_path([&] { return target()->LinkFile(from, to, options, debug); });
  // Where there are no hard links, this answer makes RocksDB copy the file.
  return status.ok() ? status : IOStatus::NotSupported(status.ToString());
}

IOStatus FencedFileSystem::CreateDirIfMissing(const std::string& /*path*/,
                                              const IOOptions& /*options*/,
                                              IODebugContext* /*debug*/) {
  return IOStatus::OK();  // the folder is ours to make
}

IOStatus FencedFileSystem::GetChildren(const std::string& path, const IOOptions& options,
                                       std::vector<std::string>* names, IODebugContext* debug) {
  IOStatus status = target()->GetChildren(path, options, names, debug);
  if (logs_hidden_) std::erase_if(*names, is_log);
  return status;
}

IOStatus FencedFileSystem::LockFile(const std::string& /*path*/, const IOOptions& /*options*/,
                                    rocksdb::FileLock** lock, IODebugContext* /*debug*/) {
  *lock = new rocksdb::FileLock;
  return IOStatus::OK();
}

IOStatus FencedFileSystem::UnlockFile(rocksdb::FileLock* lock, const IOOptions& /*options*/,
                                      IODebugContext* /*debug*/) {
  delete lock;
  return IOStatus::OK();
}

}  // namespace biwalk::storage
