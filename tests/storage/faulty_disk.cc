#include "tests/storage/faulty_disk.h"

#include <rocksdb/file_system.h>

#include <atomic>
#include <filesystem>
#include <map>
#include <mutex>
#include <optional>
#include <set>

#include "storage/engine/settings.h"

namespace biwalk::tests {

namespace fs = std::filesystem;
using rocksdb::FileOptions;
using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;

// Syncs are only noted, not made, which keeps the many runs of a test short.
class FaultyDisk::Files : public rocksdb::FileSystemWrapper {
 public:
  using Synced = std::shared_ptr<uint64_t>;  // bytes, shared by all the names of a file

  Files() : FileSystemWrapper(rocksdb::FileSystem::Default()) {}
  const char* Name() const override { return "faulty"; }

  template <typename Change>
  IOStatus attempt(bool needs_space, const Change& change, bool syncs_manifest = false) {
    const std::lock_guard lock(mutex);
    if (!fault || (only_manifest_syncs && !syncs_manifest && operations_left >= 0)) return change();
    const bool first = operations_left-- == 0;
    if (operations_left >= 0) return change();
    if (fault == Fault::kFull && needs_space) return IOStatus::NoSpace("No space left on device");
    if (fault == Fault::kPowerCut || (fault == Fault::kOneError && first)) {
      return IOStatus::IOError("Input/output error");
    }
    return change();
  }

  IOStatus NewWritableFile(const std::string& path, const FileOptions& options,
                           std::unique_ptr<rocksdb::FSWritableFile>* file,
                           IODebugContext* debug) override {
    if (path.ends_with(".sst") && tables_with_memory-- == 0) throw std::bad_alloc();
    return attempt(true, [&] {
      IOStatus status = target()->NewWritableFile(path, options, file, debug);
      if (!status.ok()) return status;
      synced[path] = std::make_shared<uint64_t>(0);
      unsynced_names.insert(path);
      *file = std::make_unique<Writable>(std::move(*file), *this, synced[path],
                                         path.find("MANIFEST") != std::string::npos);
      return status;
    });
  }

  IOStatus NewRandomAccessFile(const std::string& path, const FileOptions& options,
                               std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
                               IODebugContext* debug) override {
    IOStatus status = target()->NewRandomAccessFile(path, options, file, debug);
    if (status.ok()) *file = std::make_unique<Readable>(std::move(*file), *this);
    return status;
  }

  IOStatus NewDirectory(const std::string&, const IOOptions&,
                        std::unique_ptr<rocksdb::FSDirectory>* folder, IODebugContext*) override {
    *folder = std::make_unique<Directory>(*this);
    return IOStatus::OK();
  }

  IOStatus DeleteFile(const std::string& path, const IOOptions& options,
                      IODebugContext* debug) override {
    return attempt(false, [&] { return target()->DeleteFile(path, options, debug); });
  }

  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      IODebugContext* debug) override {
    return attempt(false, [&] {
      unsynced_names.clear();  // a journal keeps changes to a folder in order
      synced[to] = synced[from];
      return target()->RenameFile(from, to, options, debug);
    });
  }

  IOStatus LinkFile(const std::string& from, const std::string& to, const IOOptions& options,
                    IODebugContext* debug) override {
    return attempt(true, [&] {
      unsynced_names.insert(to);
      synced[to] = synced[from];
      return target()->LinkFile(from, to, options, debug);
    });
  }

  std::mutex mutex;
  std::optional<Fault> fault;
  int64_t operations_left = 0;
  bool only_manifest_syncs = false;
  std::atomic<bool> reads_fail = false;
  std::atomic<int> tables_with_memory = -1;
  std::map<std::string, Synced> synced;
  std::set<std::string> unsynced_names;

 private:
  class Writable : public rocksdb::FSWritableFileOwnerWrapper {
   public:
    Writable(std::unique_ptr<FSWritableFile> file, Files& files, Synced synced, bool is_manifest)
        : FSWritableFileOwnerWrapper(std::move(file)),
          files_(files),
          synced_(std::move(synced)),
          is_manifest_(is_manifest) {}

    // In two halves, so that a failure can tear it.
    IOStatus Append(const Slice& data, const IOOptions& options, IODebugContext* debug) override {
      const size_t half = data.size() / 2;
      IOStatus status = append({data.data(), half}, options, debug);
      return status.ok() ? append({data.data() + half, data.size() - half}, options, debug)
                         : status;
    }
    IOStatus Append(const Slice& data, const IOOptions& options,
                    const rocksdb::DataVerificationInfo&, IODebugContext* debug) override {
      return Append(data, options, debug);
    }
    IOStatus Truncate(uint64_t size, const IOOptions& options, IODebugContext* debug) override {
      return files_.attempt(false, [&] { return target()->Truncate(size, options, debug); });
    }
    IOStatus Sync(const IOOptions& options, IODebugContext* debug) override {
      const auto note = [&] {
        *synced_ = target()->GetFileSize(options, debug);
        return IOStatus::OK();
      };
      return files_.attempt(true, note, is_manifest_);
    }
    IOStatus Fsync(const IOOptions& options, IODebugContext* debug) override {
      return Sync(options, debug);
    }

   private:
    IOStatus append(const Slice& data, const IOOptions& options, IODebugContext* debug) {
      return files_.attempt(true, [&] { return target()->Append(data, options, debug); });
    }

    Files& files_;
    Synced synced_;
    bool is_manifest_;
  };

  class Readable : public rocksdb::FSRandomAccessFileOwnerWrapper {
   public:
    Readable(std::unique_ptr<FSRandomAccessFile> file, Files& files)
        : FSRandomAccessFileOwnerWrapper(std::move(file)), files_(files) {}

    IOStatus Read(uint64_t offset, size_t size, const IOOptions& options, Slice* result,
                  char* scratch, IODebugContext* debug) const override {
      if (files_.reads_fail) return IOStatus::IOError("Input/output error");
      return target()->Read(offset, size, options, result, scratch, debug);
    }
    IOStatus MultiRead(rocksdb::FSReadRequest* requests, size_t count, const IOOptions& options,
                       IODebugContext* debug) override {
      for (size_t i = 0; i < count; ++i) {
        rocksdb::FSReadRequest& one = requests[i];
        one.status = Read(one.offset, one.len, options, &one.result, one.scratch, debug);
      }
      return IOStatus::OK();
    }

   private:
    Files& files_;
  };

  class Directory : public rocksdb::FSDirectory {
   public:
    explicit Directory(Files& files) : files_(files) {}

    IOStatus Fsync(const IOOptions&, IODebugContext*) override {
      return files_.attempt(false, [&] {
        files_.unsynced_names.clear();
        return IOStatus::OK();
      });
    }
    IOStatus Close(const IOOptions&, IODebugContext*) override { return IOStatus::OK(); }

   private:
    Files& files_;
  };
};

namespace {

void cut(const std::string& path, const FaultyDisk::Files::Synced& synced, double surviving_share) {
  if (!synced || !fs::exists(path) || fs::file_size(path) <= *synced) return;
  const auto unsynced = static_cast<double>(fs::file_size(path) - *synced);
  fs::resize_file(path, *synced + static_cast<uint64_t>(unsynced * surviving_share));
}

}  // namespace

FaultyDisk::FaultyDisk() : files_(std::make_shared<Files>()) {
  storage::engine_settings().file_system = files_;
}

FaultyDisk::~FaultyDisk() {
  storage::engine_settings().file_system = rocksdb::FileSystem::Default();
}

void FaultyDisk::fail_after(uint64_t operations, Fault fault, bool count_only_manifest_syncs) {
  const std::lock_guard lock(files_->mutex);
  files_->fault = fault;
  files_->only_manifest_syncs = count_only_manifest_syncs;
  files_->operations_left = static_cast<int64_t>(operations);
}

bool FaultyDisk::has_failed() const {
  const std::lock_guard lock(files_->mutex);
  return files_->operations_left < 0;
}

void FaultyDisk::lack_memory_for_a_table(int after_tables) {
  files_->tables_with_memory = after_tables;
}

bool FaultyDisk::has_lacked_memory() const {
  return files_->tables_with_memory < 0;
}

void FaultyDisk::fail_reads() {
  files_->reads_fail = true;
}

void FaultyDisk::mend() {
  const std::lock_guard lock(files_->mutex);
  files_->fault.reset();
  files_->reads_fail = false;
}

void FaultyDisk::lose_unsynced_data(double surviving_share) {
  const std::lock_guard lock(files_->mutex);
  for (const std::string& path : files_->unsynced_names) fs::remove(path);
  for (const auto& [path, synced] : files_->synced) cut(path, synced, surviving_share);
}

void FaultyDisk::lose_unsynced_writes() {
  const std::lock_guard lock(files_->mutex);
  for (const auto& [path, synced] : files_->synced) {
    if (path.ends_with(".log")) cut(path, synced, 0);
  }
}

}  // namespace biwalk::tests
