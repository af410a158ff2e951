#pragma once

#include <atomic>
#include <cstdint>
#include <future>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "storage/engine/table_writer.h"
#include "storage/format/batch.h"
#include "storage/process.h"

namespace biwalk::storage {

struct Instance;

// RocksDB opened for writing, by the holder of the writer lock. For one thread at a time. Once it
// is destroyed it changes no file, while its views stay readable.
//
// RocksDB runs a global timer thread for as long as any writer has background work, and exit()
// hangs in a child that inherits it. So a fork stops that work, and the next write opens again.
// In the child, all that it can do is to be destroyed.
class Primary {
 public:
  struct Create {};

  // Refuses a store that lacks any write up to `least_version`.
  Primary(const std::string& folder, uint64_t least_version);
  Primary(const std::string& empty_folder, Create);
  Primary(const Primary&) = delete;
  Primary& operator=(const Primary&) = delete;
  ~Primary();

  std::shared_ptr<const View> view() const;

  // Both are atomic and durable. After a failure, here or in the background, open another.
  void write(const Batch& batch);
  void ingest(const Tables& tables);
  bool failed() const;

  // Compacts the whole store in the background, if much of it has been discarded since last time.
  void reclaim_if_due(uint64_t discarded, uint64_t live);
  // Starts that now, on one that was just opened. Afterwards no table has a name that was removed
  // before this was opened. It fails if this is destroyed or the process forks meanwhile.
  std::future<void> compact(uint64_t discarded);
  bool is_reclaiming() const { return reclaiming_; }
  bool has_background_work() const;

  // Spares later readers the replay of a long log.
  void shorten_log(bool wait);

 private:
  explicit Primary(std::string folder);

  void open(bool create);
  void reopen_if_stopped();
  void write_synced(const Batch& batch);
  void merge_small_tables();
  void wait_for_backlog();
  void flush(bool wait = true);
  std::future<void> start_reclaiming(uint64_t discarded, bool erases);
  void reclaim(uint64_t discarded, bool erases);
  void stop_background_work();

  OwningProcess owner_;
  std::string folder_;
  std::shared_ptr<Instance> instance_;
  uint64_t reclaimed_ = 0;  // the discarded count when the last reclaiming began
  std::atomic<bool> reclaiming_ = false;
  std::atomic<bool> stopping_ = false;
  std::mutex write_mutex_;
  std::mutex reclaimer_mutex_;
  std::thread reclaimer_;
};

}  // namespace biwalk::storage
