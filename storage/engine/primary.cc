#include "storage/engine/primary.h"

#include <rocksdb/convenience.h>

#include <algorithm>
#include <chrono>

#include "storage/engine/instance.h"
#include "storage/engine/options.h"
#include "storage/format/records.h"
#include "storage/process.h"

namespace biwalk::storage {
namespace {

constexpr uint64_t kLeastToReclaim = 1000;
constexpr uint64_t kLongLogBytes = uint64_t{512} << 10;
constexpr uint64_t kSmallTableBytes = uint64_t{256} << 10;
constexpr size_t kTooManyTables = 8;
constexpr std::chrono::seconds kBacklogTimeout{2};

class BatchEncoder : public Sink {
 public:
  explicit BatchEncoder(const Instance& instance) : instance_(instance) {}

  void add(Operation operation, Family family, std::string_view key,
           std::string_view value) override {
    rocksdb::ColumnFamilyHandle* handle = instance_.handle(family);
    require_ok(operation == Operation::kPut     ? batch.Put(handle, key, value)
               : operation == Operation::kMerge ? batch.Merge(handle, key, value)
                                                : batch.Delete(handle, key),
               "write to the store");
  }

  rocksdb::WriteBatch batch;

 private:
  const Instance& instance_;
};

template <typename Call>
void change(Instance& instance, const Call& call, const char* action) {
  rocksdb::Status status;
  try {
    status = call();
  } catch (...) {
    instance.give_up();
    throw;
  }
  if (!status.ok() && instance.given_up) throw std::bad_alloc();
  require_ok(status, action);
}

}  // namespace

// The other constructors go through this one, so that the destructor runs if they throw.
Primary::Primary(std::string folder) : folder_(std::move(folder)) {}

Primary::Primary(const std::string& folder, uint64_t least_version) : Primary(folder) {
  open(false);
  require_every_write(*view(), least_version);
  wait_for_backlog();
  merge_small_tables();
}

Primary::Primary(const std::string& empty_folder, Create) : Primary(empty_folder) {
  open(true);
}

Primary::~Primary() {
  if (!instance_ || !owner_.is_this()) return;
  const CriticalSection section;
  stop_background_work();
  instance_->fence.close();
  stop_at_fork_and_exit(this, {});
}

void Primary::open(bool create) {
  const CriticalSection section;
  instance_ = Instance::open(folder_, create ? Instance::Mode::kCreate : Instance::Mode::kWrite);
  stopping_ = false;
  stop_at_fork_and_exit(this, [this] { stop_background_work(); });
  reclaimed_ = read_counter(*view(), kReclaimedKey);
}

// During exit nothing can be opened, but a stopped instance still writes to its log.
void Primary::reopen_if_stopped() {
  owner_.require_this("write");
  if (!stopping_ || is_exiting()) return;
  const uint64_t writes = read_counter(*view(), kTallyKey);
  instance_->fence.close();
  open(false);
  if (writes > 0) require_every_write(*view(), writes);
}

bool Primary::failed() const {
  return instance_->failed;
}

bool Primary::has_background_work() const {
  const CriticalSection section;
  uint64_t compactions = 0;
  if (!stopping_) instance_->db->GetIntProperty("rocksdb.num-running-compactions", &compactions);
  return reclaiming_ || compactions > 0;
}

// Writers that live for one write each leave a table behind, and never stay to see it compacted.
void Primary::wait_for_backlog() {
  const auto deadline = std::chrono::steady_clock::now() + kBacklogTimeout;
  for (rocksdb::ColumnFamilyHandle* family : instance_->handles) {
    const auto has_backlog = [&] {
      const CriticalSection section;
      std::string tables;
      return instance_->db->GetProperty(family, "rocksdb.num-files-at-level0", &tables) &&
             std::stoul(tables) >= kTooManyTables;
    };
    while (has_backlog() && !failed() && !stopping_ &&
           std::chrono::steady_clock::now() < deadline) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }
}

// RocksDB moves a table that overlaps no other down as it is, however small.
void Primary::merge_small_tables() {
  const CriticalSection section;
  for (rocksdb::ColumnFamilyHandle* family : instance_->handles) {
    rocksdb::ColumnFamilyMetaData tables;
    instance_->db->GetColumnFamilyMetaData(family, &tables);
    for (const rocksdb::LevelMetaData& level : tables.levels) {
      if (level.level == 0) continue;
      std::vector<std::string> neighbors;
      for (size_t i = 0; i <= level.files.size(); ++i) {
        if (i < level.files.size() && level.files[i].size < kSmallTableBytes) {
          neighbors.push_back(level.files[i].name);
          continue;
        }
        if (neighbors.size() >= kTooManyTables) {
          rocksdb::CompactionOptions options;
          options.compression = rocksdb::kNoCompression;
          // It is refused if a compaction has these tables already, which serves as well.
          change(
              *instance_,
              [&] {
                instance_->db->CompactFiles(options, family, neighbors, level.level)
                    .PermitUncheckedError();
                return rocksdb::Status::OK();
              },
              "compact");
        }
        neighbors.clear();
      }
    }
  }
}

std::shared_ptr<const View> Primary::view() const {
  return view_of(instance_, true);
}

void Primary::write(const Batch& batch) {
  const CriticalSection section;
  reopen_if_stopped();
  write_synced(batch);
}

void Primary::write_synced(const Batch& batch) {
  BatchEncoder encoder(*instance_);
  batch.send_to(encoder);
  rocksdb::WriteOptions options;
  options.sync = true;
  // RocksDB would join the reclaimer's batch to ours, by atomics that ThreadSanitizer cannot see.
  const std::lock_guard lock(write_mutex_);
  require_address_space(2 * encoder.batch.GetDataSize());
  change(
      *instance_, [&] { return instance_->db->Write(options, &encoder.batch); },
      "write to the store");
}

void Primary::flush(bool wait) {
  rocksdb::FlushOptions options;
  options.wait = wait;
  options.allow_write_stall = true;
  change(
      *instance_, [&] { return instance_->db->Flush(options, instance_->handles); },
      "write to the store");
}

void Primary::ingest(const Tables& tables) {
  const CriticalSection section;
  reopen_if_stopped();
  flush();  // so that no reader replays older writes over the new tables
  std::vector<rocksdb::IngestExternalFileArg> families;
  for (size_t family = 0; family < kFamilies; ++family) {
    if (tables[family].empty()) continue;
    rocksdb::IngestExternalFileArg& added = families.emplace_back();
    added.column_family = instance_->handle(static_cast<Family>(family));
    added.external_files = tables[family];
    added.options.move_files = true;
#if BIWALK_ROCKSDB < 900  // the default in later ones, until it was removed
    added.options.write_global_seqno = false;
#endif
  }
  require_address_space();
  change(
      *instance_, [&] { return instance_->db->IngestExternalFiles(families); },
      "add tables to the store");
}

void Primary::shorten_log(bool wait) {
  const CriticalSection section;
  if (stopping_ || failed()) return;
  uint64_t bytes = 0;
  instance_->db->GetAggregatedIntProperty("rocksdb.cur-size-all-mem-tables", &bytes);
  if (bytes < kLongLogBytes) return;
  try {
    flush(wait);
  } catch (const std::exception&) {
    instance_->failed = true;  // the log still holds everything
  }
}

void Primary::reclaim_if_due(uint64_t discarded, uint64_t live) {
  if (reclaiming_ || failed()) return;
  if (discarded < reclaimed_ + std::max(kLeastToReclaim, live / 2)) return;
  try {
    start_reclaiming(discarded, /*erases=*/false);
  } catch (const std::system_error&) {
    return;  // The next write tries again.
  }
}

std::future<void> Primary::compact(uint64_t discarded) {
  try {
    const CriticalSection section;
    reopen_if_stopped();
    return start_reclaiming(discarded, /*erases=*/true);
  } catch (const std::system_error&) {
    rethrow_naming_threads();
  }
}

std::future<void> Primary::start_reclaiming(uint64_t discarded, bool erases) {
  std::promise<void> promise;
  std::future<void> done = promise.get_future();
  const std::lock_guard lock(reclaimer_mutex_);
  if (stopping_) {
    promise.set_exception(std::make_exception_ptr(
        Error(ErrorCode::kStorage, "cannot compact while the process forks or exits")));
    return done;
  }
  if (reclaimer_.joinable()) reclaimer_.join();
  reclaiming_ = true;
  try {
    reclaimer_ = std::thread([this, discarded, erases, promise = std::move(promise)]() mutable {
      try {
        reclaim(discarded, erases);
        promise.set_value();
      } catch (const std::exception&) {
        instance_->failed = true;  // It is still due when the store is next opened for writing.
        promise.set_exception(std::current_exception());
      }
      reclaiming_ = false;
    });
  } catch (...) {
    reclaiming_ = false;
    throw;
  }
  reclaimed_ = discarded;
  return done;
}

void Primary::reclaim(uint64_t discarded, bool erases) {
  Batch log;
  for (uint64_t slot = 0; slot < kLoggedWrites; ++slot) log.erase(Family::kMeta, log_key(slot));
  write_synced(log);
  flush();
  rocksdb::CompactRangeOptions options;
  options.exclusive_manual_compaction = false;
  options.allow_write_stall = true;
  options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
  options.canceled = &stopping_;
  std::vector<rocksdb::ColumnFamilyHandle*> families = instance_->handles;
  if (erases) {
    // A compaction of RocksDB's own can move a table out of the first round's way, as it is.
    families.push_back(instance_->handle(Family::kIds));
    families.push_back(instance_->handle(Family::kNames));
  }
  for (rocksdb::ColumnFamilyHandle* family : families) {
    change(
        *instance_, [&] { return instance_->db->CompactRange(options, family, nullptr, nullptr); },
        "compact");
  }
  Batch done;
  done.put(Family::kMeta, kReclaimedKey, encode_counter(discarded));
  write_synced(done);
}

void Primary::stop_background_work() {
  const std::lock_guard lock(reclaimer_mutex_);
  if (stopping_.exchange(true)) return;
  if (reclaimer_.joinable()) {
    instance_->db->DisableManualCompaction();
    reclaimer_.join();
  }
  // RocksDB's own wait would never end for a job that has thrown.
  rocksdb::CancelAllBackgroundWork(instance_->db.get(), /*wait=*/false);
  instance_->env->join_threads();
}

}  // namespace biwalk::storage
