#include "tools/server/waiting_room.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace biwalk::server {
namespace {

constexpr double kLongestWaitMs = 1e12;  // a clock in nanoseconds can still add this
constexpr std::chrono::milliseconds kLookAtWaitersEvery{10};
constexpr std::chrono::seconds kPatienceForCheck{1};

}  // namespace

WaitingRoom::WaitingRoom(postgres::Replica& replica)
    : replica_(replica), thread_([this] { run(); }) {}

void WaitingRoom::enter(uint64_t position, double timeout_ms, const std::atomic<bool>& cancelled,
                        Release release) {
  const Clock::time_point now = Clock::now();
  const std::chrono::duration<double, std::milli> timeout(std::min(timeout_ms, kLongestWaitMs));
  {
    const std::lock_guard lock(mutex_);
    arrivals_.push_back({position, now, now + std::chrono::ceil<Clock::duration>(timeout),
                         &cancelled, std::move(release)});
    ++size_;
  }
  replica_.demand(position);
}

void WaitingRoom::finish() {
  finishing_ = true;
  replica_.wake();
  if (thread_.joinable()) thread_.join();
}

void WaitingRoom::run() {
  std::vector<Waiter> waiters;
  for (uint64_t news = 0;;) {
    news = replica_.await_news(
        news, Clock::now() + (waiters.empty() ? std::chrono::hours(1) : kLookAtWaitersEvery));
    const bool finishing = finishing_;
    {
      const std::lock_guard lock(mutex_);
      std::ranges::move(std::exchange(arrivals_, {}), std::back_inserter(waiters));
    }
    if (!waiters.empty())
      release_those_due(waiters, finishing || Clock::now() >= closes_at_.load());
    if (finishing) return;
  }
}

// To have the position is not quite enough. The log shows a commit a moment before the catalog
// does, so a check of the table can miss DDL that the client has since seen succeed; and the server
// may have been replaced. So a request also waits, briefly, for a check that began after it came.
void WaitingRoom::release_those_due(std::vector<Waiter>& waiters, bool closed) {
  const Clock::time_point checked_at = replica_.status().checked_at;
  std::optional<storage::Snapshot> snapshot;
  std::optional<Error> failure;
  try {
    snapshot = replica_.snapshot();
  } catch (const Error& error) {
    failure = error;
  }
  const Clock::time_point now = Clock::now();
  std::erase_if(waiters, [&](const Waiter& waiter) {
    const bool is_there = snapshot && protocol::has_position(*snapshot, waiter.position);
    const bool is_checked =
        checked_at >= waiter.arrived || now >= waiter.arrived + kPatienceForCheck;
    const bool is_over = failure || closed || *waiter.cancelled || now >= waiter.deadline;
    if (!is_over && !(is_there && is_checked)) return false;
    --size_;
    if (is_there) {
      waiter.release(std::nullopt);
    } else {
      waiter.release(busy_response(
          (failure ? *failure : protocol::position_error(*snapshot, waiter.position)).what()));
    }
    return true;
  });
}

}  // namespace biwalk::server
