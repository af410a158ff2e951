#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <thread>

#include "storage/backend.h"
#include "storage/engine/primary.h"
#include "storage/folder/writer_lock.h"
#include "storage/live/versions.h"

namespace biwalk::storage {

// All of one process's writing to one store. It takes the writer lock at the first write, and keeps
// it until another process asks or it has been idle for a second. Safe on any thread.
class Writer {
 public:
  Writer(const Folder& folder, Versions& versions) : folder_(folder), versions_(versions) {}
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer();

  WriteResult write(std::span<const Edit> edits, const WriteOptions& options);
  WriteResult load(const Backend::Loader& loader, const WriteOptions& options);
  Compacted compact(const std::function<void()>& poll);

  // Takes the writer lock now, and does not give way until the matching `unpin_lock`.
  void pin_lock();
  void unpin_lock();

  // For a forked child, which must neither use nor destroy it: closes the database if it can.
  void abandon();

 private:
  using Clock = std::chrono::steady_clock;

  // Returns with the writer lock held and the store open for writing.
  std::unique_lock<std::mutex> begin();
  // The same for a write, which must be one that the store allows.
  std::unique_lock<std::mutex> begin(const WriteOptions& options);
  void open();
  void reopen();
  // Ends `editor` before the version that it reads is replaced.
  WriteResult write_as_tables(std::optional<Editor>& editor, const WriteOptions& options);
  WriteResult ingest(const Tables& tables);
  WriteResult commit(const std::function<Versions::State()>& change);
  // What to add to the error of a write on top of `version`.
  std::string fate_of_failed_write(uint64_t version);
  void announce(CommitStatus::State state);
  void announce_format(uint32_t format);
  void close(bool after_failure);
  void reclaim_if_due();
  bool should_unlock(bool idle) const;
  void unlock_store();
  void watch();

  const Folder& folder_;
  Versions& versions_;

  OwningProcess owner_;
  std::mutex compaction_mutex_;
  std::mutex mutex_;
  std::unique_ptr<WriterLock> writer_lock_;
  std::unique_ptr<Primary> primary_;
  Versions::State newest_;  // while `primary_` is open
  uint32_t epoch_ = 0;
  int lock_pins_ = 0;
  Clock::time_point opened_at_;
  Clock::time_point used_at_;
  bool log_shortened_ = false;  // since the last write

  bool closing_ = false;
  std::condition_variable wake_;
  std::thread watcher_;
};

}  // namespace biwalk::storage
