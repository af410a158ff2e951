#include "storage/engine/instance.h"

#include <rocksdb/convenience.h>
#include <rocksdb/listener.h>

#include <algorithm>
#include <mutex>

#include "storage/cache/mapped_array.h"
#include "storage/engine/options.h"
#include "storage/engine/thread_data.h"
#include "storage/format/records.h"
#include "storage/process.h"

namespace biwalk::storage {
namespace {

constexpr size_t kKeysPerCall = 128;
constexpr uint64_t kWorkingBytes = uint64_t{8} << 20;  // for a flush and a compaction at once
constexpr size_t kScanReadahead = size_t{32} << 10;

[[maybe_unused]] const bool holds_thread_data = hold_thread_data_across_fork();

#if BIWALK_ROCKSDB >= 1000
using OpenedDatabase = std::unique_ptr<rocksdb::DB>;
#else
using OpenedDatabase = rocksdb::DB*;
#endif

class FailureListener : public rocksdb::EventListener {
 public:
  explicit FailureListener(std::atomic<bool>& failed) : failed_(failed) {}

  void OnBackgroundError(rocksdb::BackgroundErrorReason, rocksdb::Status*) override {
    failed_ = true;
  }
  // We recover by opening again, which is the path that every crash takes.
  void OnErrorRecoveryBegin(rocksdb::BackgroundErrorReason, rocksdb::Status,
                            bool* automatically) override {
    *automatically = false;
  }

 private:
  std::atomic<bool>& failed_;
};

// RocksDB may take its mutexes to make or end an iterator, but not to move one.
class InstanceCursor : public Cursor {
 public:
  explicit InstanceCursor(rocksdb::Iterator* iterator) : iterator_(iterator) {}
  InstanceCursor(const InstanceCursor&) = delete;
  InstanceCursor& operator=(const InstanceCursor&) = delete;
  ~InstanceCursor() override {
    const CriticalSection section;
    iterator_.reset();
  }

  void seek(std::string_view key) override {
    iterator_->Seek(key);
    settle();
  }
  void next() override {
    iterator_->Next();
    settle();
  }

 private:
  void settle() {
    if (iterator_->Valid()) {
      return show(iterator_->key().ToStringView(), iterator_->value().ToStringView());
    }
    show_end();
    require_ok(iterator_->status(), "read the store");
  }

  std::unique_ptr<rocksdb::Iterator> iterator_;
};

class InstanceView : public View {
 public:
  InstanceView(std::shared_ptr<Instance> instance, bool take_snapshot)
      : instance_(std::move(instance)) {
    const CriticalSection section;
    if (take_snapshot) options_.snapshot = instance_->db->GetSnapshot();
#if BIWALK_ROCKSDB < 1002
    options_.ignore_range_deletions = true;  // there are none
#endif
  }
  InstanceView(const InstanceView&) = delete;
  InstanceView& operator=(const InstanceView&) = delete;
  ~InstanceView() override {
    const CriticalSection section;
    if (options_.snapshot != nullptr) instance_->db->ReleaseSnapshot(options_.snapshot);
  }

  void get_many(Family family, std::span<const std::string> keys,
                const Found& found) const override {
    const size_t most = std::min(keys.size(), kKeysPerCall);
    std::vector<rocksdb::Slice> slices(most);
    std::vector<rocksdb::PinnableSlice> values(most);
    std::vector<rocksdb::Status> statuses(most);
    for (size_t first = 0; first < keys.size(); first += most) {
      const size_t count = std::min(most, keys.size() - first);
      std::copy_n(keys.data() + first, count, slices.begin());
      {
        const CriticalSection section;
        instance_->db->MultiGet(options_, instance_->handle(family), count, slices.data(),
                                values.data(), statuses.data(), /*sorted_input=*/true);
      }
      for (size_t i = 0; i < count; ++i) {
        if (!statuses[i].IsNotFound()) {
          require_ok(statuses[i], "read the store");
          found(first + i, values[i].ToStringView());
        }
        values[i].Reset();
      }
    }
  }

  std::unique_ptr<Cursor> cursor(Family family, Access access) const override {
    const CriticalSection section;
    rocksdb::ReadOptions options = options_;
    if (access == Access::kScan) options.readahead_size = kScanReadahead;
    return std::make_unique<InstanceCursor>(
        instance_->db->NewIterator(options, instance_->handle(family)));
  }

  std::vector<uint32_t> scan_lists(const ListsWanted& wanted,
                                   const FoundKey& found) const override {
    const DirectReader* const reader = direct_reader(wanted);
    return reader != nullptr ? reader->read(wanted, found) : View::scan_lists(wanted, found);
  }

 private:
  const DirectReader* direct_reader(const ListsWanted& wanted) const {
    const auto family = static_cast<size_t>(wanted.family);
    if (family >= direct_.size()) return nullptr;
    const std::lock_guard lock(direct_mutex_);
    if (!direct_[family]) {
      direct_[family] = instance_->lists[family].reader(
          *instance_->db, instance_->handle(wanted.family), instance_->tables, options_.snapshot,
          wanted.nodes.size());
    }
    return direct_[family].get();
  }

  std::shared_ptr<Instance> instance_;
  rocksdb::ReadOptions options_;
  mutable ForkSafe<std::mutex> direct_mutex_;
  mutable std::array<std::unique_ptr<DirectReader>, 2> direct_;
};

bool is_writer(Instance::Mode mode) {
  return mode == Instance::Mode::kCreate || mode == Instance::Mode::kWrite;
}

rocksdb::Status open_database(Instance& instance, const std::string& folder, Instance::Mode mode) {
  using Mode = Instance::Mode;
  const bool writes = is_writer(mode);
  if (!writes) instance.fence.close();
  instance.env = std::make_unique<BackgroundEnv>(
      fenced_file_system(folder, instance.fence, instance.tables, mode == Mode::kTablesOnly),
      writes, [&instance] { instance.give_up(); });

  rocksdb::DBOptions options = database_options(instance.env.get());
  options.create_if_missing = options.create_missing_column_families = mode == Mode::kCreate;
  if (writes) options.listeners.push_back(std::make_shared<FailureListener>(instance.failed));
  auto families = family_descriptors();
  for (size_t family = 0; family < instance.lists.size(); ++family) {
    families[family + 1].options.memtable_factory = instance.lists[family].memtables();
  }
  auto* handles = &instance.handles;
  OpenedDatabase db = nullptr;
  rocksdb::Status status =
      writes ? rocksdb::DB::Open(options, folder, families, handles, &db)
      : mode == Mode::kSecondary
          ? rocksdb::DB::OpenAsSecondary(options, folder, folder, families, handles, &db)
          : rocksdb::DB::OpenForReadOnly(options, folder, families, handles, &db);
  instance.db = std::unique_ptr<rocksdb::DB>(std::exchange(db, nullptr));
  instance.opened = status.ok();
  return status;
}

}  // namespace

std::shared_ptr<Instance> Instance::open(const std::string& folder, Mode mode) {
  const CriticalSection section;
  if (is_exiting())
    throw Error(ErrorCode::kStorage, "cannot open the store: the process is exiting");
  require_address_space();
  std::shared_ptr<Instance> instance(new Instance, [](Instance* unused) {
    const CriticalSection closing;
    unused->given_up ? leak(unused) : DeleteUnlessExiting()(unused);
  });
  rocksdb::Status status;
  try {
    status = open_database(*instance, folder, mode);
    if (instance->given_up) throw std::bad_alloc();
  } catch (...) {
    instance->give_up();
    if (instance->env) instance->env->join_threads();
    rethrow_naming_threads();
  }
  const bool writes = is_writer(mode);
  require_ok(status, writes ? "open the store for writing" : "open the store");
  static std::once_flag first_reader;
  static std::once_flag first_writer;
  std::call_once(writes ? first_writer : first_reader, watch_for_exit);
  return instance;
}

void Instance::give_up() {
  failed = given_up = true;
  fence.close();
  if (opened) rocksdb::CancelAllBackgroundWork(db.get(), /*wait=*/false);
}

Instance::~Instance() {
  if (db == nullptr) return;
  for (rocksdb::ColumnFamilyHandle* family : handles) {
    db->DestroyColumnFamilyHandle(family).PermitUncheckedError();
  }
}

void require_address_space(uint64_t bytes) {
  if (free_address_space() >= kWorkingBytes + bytes) return;
  throw Error(ErrorCode::kTooLarge,
              "out of memory: the process is near its limit (ulimit -v or -d)");
}

std::shared_ptr<const View> view_of(std::shared_ptr<Instance> instance, bool take_snapshot) {
  return {new InstanceView(std::move(instance), take_snapshot), DeleteUnlessExiting()};
}

void require_every_write(const View& view, uint64_t least_version) {
  const uint64_t version = read_catalog(view).summary.version;
  if (version < least_version) {
    throw_damaged("it holds version " + std::to_string(version) + ", but version " +
                  std::to_string(least_version) + " was written");
  }
  // Each write adds 1 to the tally without reading it, so a gap in the middle shows too.
  if (const uint64_t tally = read_counter(view, kTallyKey); tally != version) {
    throw_damaged("it holds " + std::to_string(tally) + " of its " + std::to_string(version) +
                  " writes");
  }
}

}  // namespace biwalk::storage
