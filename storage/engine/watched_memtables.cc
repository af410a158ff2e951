#include "storage/engine/watched_memtables.h"

#include "storage/format/bytes.h"

namespace biwalk::storage {
namespace {

using rocksdb::KeyHandle;

// It takes no concurrent writes, so the entry that is inserted is the last that was allocated.
class WatchedMemtable : public rocksdb::MemTableRep {
 public:
  WatchedMemtable(std::unique_ptr<MemTableRep> plain, rocksdb::Allocator* allocator,
                  std::shared_ptr<WrittenNodes> written)
      : MemTableRep(allocator), plain_(std::move(plain)), written_(std::move(written)) {}

  KeyHandle Allocate(size_t size, char** entry) override {
    KeyHandle handle = plain_->Allocate(size, entry);
    last_ = *entry;
    return handle;
  }
  void Insert(KeyHandle handle) override { InsertKey(handle); }
  bool InsertKey(KeyHandle handle) override {
    note_last();
    return plain_->InsertKey(handle);
  }
  bool InsertKeyWithHint(KeyHandle handle, void** hint) override {
    note_last();
    return plain_->InsertKeyWithHint(handle, hint);
  }

  bool Contains(const char* key) const override { return plain_->Contains(key); }
  void Get(const rocksdb::LookupKey& key, void* argument,
           bool (*found)(void*, const char*)) override {
    plain_->Get(key, argument, found);
  }
  uint64_t ApproximateNumEntries(const rocksdb::Slice& first, const rocksdb::Slice& end) override {
    return plain_->ApproximateNumEntries(first, end);
  }
  size_t ApproximateMemoryUsage() override { return plain_->ApproximateMemoryUsage(); }
  Iterator* GetIterator(rocksdb::Arena* arena) override { return plain_->GetIterator(arena); }

 private:
  // An exception must not pass through RocksDB, so the key is not read by ByteReader.
  void note_last() {
    const rocksdb::Slice key = UserKey(last_);
    NodeId node = 0;
    std::memcpy(&node, key.data(), std::min(key.size(), sizeof node));
    written_->add(__builtin_bswap32(node));
  }

  std::unique_ptr<MemTableRep> plain_;
  std::shared_ptr<WrittenNodes> written_;
  const char* last_ = nullptr;
};

}  // namespace

std::vector<std::shared_ptr<const WrittenNodes>> WatchedMemtables::filters() const {
  std::vector<std::shared_ptr<const WrittenNodes>> live;
  const std::lock_guard lock(mutex_);
  for (const auto& filter : filters_) {
    if (auto held = filter.lock()) live.push_back(std::move(held));
  }
  return live;
}

rocksdb::MemTableRep* WatchedMemtables::CreateMemTableRep(
    const rocksdb::MemTableRep::KeyComparator& comparator, rocksdb::Allocator* allocator,
    const rocksdb::SliceTransform* transform, rocksdb::Logger* logger) {
  std::shared_ptr<WrittenNodes> written(new WrittenNodes);
  std::unique_ptr<rocksdb::MemTableRep> plain(
      plain_.CreateMemTableRep(comparator, allocator, transform, logger));
  const std::lock_guard lock(mutex_);
  std::erase_if(filters_, [](const auto& filter) { return filter.expired(); });
  filters_.push_back(written);
  return new WatchedMemtable(std::move(plain), allocator, std::move(written));
}

}  // namespace biwalk::storage
