#pragma once

#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <thread>

#include "storage/engine/primary.h"
#include "storage/folder/writer_lock.h"
#include "storage/live/versions.h"
#include "storage/store.h"

namespace biwalk::storage {

// Throws `conflict` unless the options allow a write on top of `version`.
void require_version(const WriteOptions& options, uint64_t version);

// Makes `after` the version that follows `before`, and adds it and the marks to a write.
void seal(const Catalog& before, Catalog& after, const Marks& marks, Sink& sink);

// All of one process's writing to one store. It takes the turn at the first write, and keeps it
// until another process asks or it has been idle for a second. Safe on any thread.
class Writer {
 public:
  // Makes the tables of a bulk load over the newest version.
  using Loader = std::function<Tables(const SnapshotState&)>;

  Writer(const Folder& folder, Versions& versions) : folder_(folder), versions_(versions) {}
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;
  ~Writer();

  WriteResult write(std::span<const Edit> edits, const WriteOptions& options);
  WriteResult load(const Loader& loader, const WriteOptions& options);

  // Takes the turn now, and does not give way until the matching `share_turn`.
  void keep_turn();
  void share_turn();

 private:
  using Clock = std::chrono::steady_clock;

  // Returns with the turn held and the store open for writing.
  std::unique_lock<std::mutex> begin();
  void open();
  WriteResult commit(const std::function<Versions::State()>& change);
  // What to add to the error of a write on top of `version`.
  std::string fate_of_failed_write(uint64_t version);
  void announce(Notice::State state);
  void close(bool after_failure);
  void reclaim_if_due();
  bool should_give_way(bool idle) const;
  void give_way();
  void watch();

  const Folder& folder_;
  Versions& versions_;

  std::mutex mutex_;
  std::unique_ptr<Turn> turn_;
  std::unique_ptr<Primary> primary_;
  Versions::State newest_;  // while `primary_` is open
  uint32_t tenure_ = 0;
  int keepers_ = 0;
  Clock::time_point opened_at_;
  Clock::time_point used_at_;
  bool rested_ = false;  // whether the log was shortened since the last write

  bool closing_ = false;
  std::condition_variable wake_;
  std::thread watcher_;
};

}  // namespace biwalk::storage
