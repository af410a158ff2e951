#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "plugin/postgres/follower/replica.h"
#include "plugin/protocol/position.h"
#include "tools/server/message.h"

namespace biwalk::server {

// Holds the requests that have `wait_for`, so that they keep no worker from the rest.
class WaitingRoom {
 public:
  // Called once, on the room's thread: with nothing if the request may go on, or else with its
  // reply.
  using Release = std::function<void(std::optional<Response>)>;

  explicit WaitingRoom(postgres::Replica& replica);
  WaitingRoom(const WaitingRoom&) = delete;
  WaitingRoom& operator=(const WaitingRoom&) = delete;
  ~WaitingRoom() { finish(); }

  // `cancelled` must last until the release.
  void enter(uint64_t position, double timeout_ms, const std::atomic<bool>& cancelled,
             Release release);
  // Lets no request wait for more than a second from now, whatever its timeout.
  void close_soon() { closes_at_ = Clock::now() + std::chrono::seconds(1); }
  // Releases whoever is left and joins the thread.
  void finish();
  size_t size() const { return size_; }

 private:
  using Clock = postgres::Replica::Clock;

  struct Waiter {
    uint64_t position;
    Clock::time_point arrived;
    Clock::time_point deadline;
    const std::atomic<bool>* cancelled;
    Release release;
  };

  void run();
  void release_those_due(std::vector<Waiter>& waiters, bool closed);

  postgres::Replica& replica_;
  std::mutex mutex_;
  std::vector<Waiter> arrivals_;
  std::atomic<size_t> size_ = 0;
  std::atomic<Clock::time_point> closes_at_ = Clock::time_point::max();
  std::atomic<bool> finishing_ = false;
  std::thread thread_;
};

}  // namespace biwalk::server
