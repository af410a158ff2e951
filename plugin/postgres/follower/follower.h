// Keeps a store equal to a PostgreSQL table, through logical replication.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <thread>

#include "plugin/postgres/follower/checkpoint.h"
#include "plugin/postgres/follower/options.h"
#include "plugin/postgres/follower/replica.h"

namespace biwalk::postgres {

class Follower : public ReplicaFeed {
 public:
  // Opens or creates the store. Unless that follows the table in this same way already, the server
  // must be up and meet every precondition. Throws Error.
  Follower(const std::string& store_path, storage::OpenOptions open, FollowOptions options);
  Follower(const Follower&) = delete;
  Follower& operator=(const Follower&) = delete;
  ~Follower() override;

  void start(std::function<void()> on_failure) override;
  const std::shared_ptr<Replica>& replica() const override { return replica_; }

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

// Drops the store's slot and makes it an ordinary store. Returns the table that it followed. A
// store without a copy would pass for an empty graph, so that stays unreadable and gives nothing.
std::optional<std::string> unfollow(const std::string& store_path, const std::string& conninfo);

}  // namespace biwalk::postgres
