// Keeps a store equal to a PostgreSQL table, through logical replication.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "plugin/postgres/follower/checkpoint.h"
#include "plugin/postgres/follower/options.h"
#include "plugin/postgres/follower/replica.h"

namespace biwalk::postgres {

class Follower {
 public:
  // Opens or creates the store. Unless that follows the table in this same way already, the server
  // must be up and meet every precondition. Throws Error.
  Follower(const std::string& store_path, storage::OpenOptions open, FollowOptions options);
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;
  ~Follower();

  // Follows on a thread of its own, and reconnects as often as it takes. If it cannot go on, it
  // puts the cause in the replica's status and calls `on_failure`.
  void start(std::function<void()> on_failure);

  const std::shared_ptr<Replica>& replica() const { return replica_; }

 private:
  void choose_table();
  void run();
  void follow_while_connected();
  void pause(std::chrono::milliseconds time);

  const FollowOptions options_;
  std::optional<storage::Store> store_;
  std::shared_ptr<Replica> replica_;
  Checkpoint point_;
  Replica::Status status_;
  std::atomic<bool> stop_ = false;
  std::thread thread_;
};

// Drops the store's slot and makes it an ordinary store. Returns the table that it followed.
std::string unfollow(const std::string& store_path, const std::string& conninfo);

}  // namespace biwalk::postgres
