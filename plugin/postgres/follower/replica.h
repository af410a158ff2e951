#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "storage/backend.h"
#include "storage/store.h"

namespace biwalk::postgres {

// Where a follower's thread and its readers meet: the newest version that is known to be the table,
// and how far behind that is. Safe on any thread.
class Replica : public storage::Backend {
 public:
  using Clock = std::chrono::steady_clock;

  struct Status {
    bool streaming = false;
    bool has_caught_up = false;  // at some time since this process began
    // When the server was first seen to have more than the graph does, or is next to be asked.
    Clock::time_point behind_since = Clock::now();
    // When the last check of the table began, or the last attempt to reach the server that failed.
    Clock::time_point checked_at = {};
    uint64_t server_position = 0;
    uint64_t rejected_rows = 0;
    uint64_t changes = 0;
    uint64_t copies = 0;
    std::optional<std::string> failure = {};  // why the follower has stopped

    double lag_seconds() const;
  };

  explicit Replica(storage::Store store);
  ~Replica() override;

  // Throws `busy` once the follower has failed.
  storage::Snapshot snapshot() override;
  // The store refuses these.
  storage::WriteResult write(std::span<const Edit> edits,
                             const storage::WriteOptions& options) override {
    return store_.write(edits, options);
  }
  std::string path() override { return store_.path(); }
  storage::WriteResult load(const Loader& loader, const storage::WriteOptions& options) override {
    return store_.backend().load(loader, options);
  }
  storage::Compacted compact(const std::function<void()>& poll) override {
    return store_.compact(poll);
  }

  Status status() const;
  // Has the follower check the table now, and hurry towards `position`.
  void demand(uint64_t position);
  // Returns a count of the calls of `demand`, `publish` and `wake`, once it is above `seen`.
  uint64_t await_news(uint64_t seen, Clock::time_point deadline);
  void wake();

  // For the follower. Shows the store's newest version, as of `position` if one is given.
  void publish(const Status& status, std::optional<uint64_t> position = {});
  bool has_demands() const { return has_demands_; }
  std::vector<uint64_t> take_demands();
  int demands_descriptor() const { return demands_descriptor_; }  // readable while there are some

 private:
  const storage::Store store_;
  const int demands_descriptor_;
  std::atomic<bool> has_demands_ = false;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  storage::Snapshot shown_;
  Status status_;
  std::vector<uint64_t> demands_;
  uint64_t news_ = 0;
};

// All that a server knows of a follower, so that only a program that follows needs libpq.
class ReplicaFeed {
 public:
  virtual ~ReplicaFeed() = default;

  // Follows on a thread of its own, and reconnects as often as it takes. If it cannot go on, it
  // puts the cause in the replica's status and calls `on_failure`.
  virtual void start(std::function<void()> on_failure) = 0;
  virtual const std::shared_ptr<Replica>& replica() const = 0;
};

}  // namespace biwalk::postgres
