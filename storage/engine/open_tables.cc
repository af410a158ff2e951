#include "storage/engine/open_tables.h"

namespace biwalk::storage {
namespace {

std::string file_name_of(const std::string& path) {
  return path.substr(path.rfind('/') + 1);
}

class SharedTable : public rocksdb::FSRandomAccessFileWrapper {
 public:
  explicit SharedTable(std::shared_ptr<OpenTables::File> file)
      : FSRandomAccessFileWrapper(file.get()), file_(std::move(file)) {}

  // Unless RocksDB was built with io_uring, it would wait for each block in turn.
  rocksdb::IOStatus MultiRead(rocksdb::FSReadRequest* requests, size_t count,
                              const rocksdb::IOOptions& options,
                              rocksdb::IODebugContext* debug) override {
    read_overlapped(
        count,
        [&](size_t index) {
          rocksdb::FSReadRequest& one = requests[index];
          one.status = file_->Read(one.offset, one.len, options, &one.result, one.scratch, debug);
        },
        [&](size_t index) {
          const rocksdb::FSReadRequest& one = requests[index];
          file_->Prefetch(one.offset, one.len, options, debug).PermitUncheckedError();
        });
    return rocksdb::IOStatus::OK();
  }

 private:
  std::shared_ptr<OpenTables::File> file_;
};

}  // namespace

std::unique_ptr<OpenTables::File> OpenTables::add(const std::string& path,
                                                  std::unique_ptr<File> file) {
  std::shared_ptr<File> shared = std::move(file);
  const std::lock_guard lock(mutex_);
  std::erase_if(files_, [](const auto& entry) { return entry.second.expired(); });
  files_.try_emplace(file_name_of(path), shared);
  return std::make_unique<SharedTable>(std::move(shared));
}

std::weak_ptr<OpenTables::File> OpenTables::find(const std::string& path) const {
  const std::lock_guard lock(mutex_);
  const auto found = files_.find(file_name_of(path));
  return found == files_.end() ? std::weak_ptr<File>() : found->second;
}

}  // namespace biwalk::storage
