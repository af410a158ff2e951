#include "plugin/postgres/follower/replica.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "biwalk/error.h"
#include "storage/folder/file.h"
#include "storage/follower_write.h"

namespace biwalk::postgres {
namespace {

// Demands pile up while the table is being copied. Dropping one only makes its request slower.
constexpr size_t kMostDemands = 4096;

}  // namespace

double Replica::Status::lag_seconds() const {
  return std::max(0.0, std::chrono::duration<double>(Clock::now() - behind_since).count());
}

Replica::Replica(storage::Store store)
    : store_(std::move(store)),
      demands_descriptor_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)),
      shown_(store_.unchecked_snapshot()) {
  if (demands_descriptor_ < 0) storage::throw_errno("create", "eventfd");
}

Replica::~Replica() {
  close(demands_descriptor_);
}

storage::Snapshot Replica::snapshot() {
  const std::lock_guard lock(mutex_);
  if (!status_.failure) return shown_;
  throw Error(ErrorCode::kBusy, "the follower has stopped: " + *status_.failure);
}

Replica::Status Replica::status() const {
  const std::lock_guard lock(mutex_);
  return status_;
}

void Replica::demand(uint64_t position) {
  {
    const std::lock_guard lock(mutex_);
    if (demands_.size() < kMostDemands) demands_.push_back(position);
    if (!has_demands_.exchange(true)) eventfd_write(demands_descriptor_, 1);
  }
  wake();
}

uint64_t Replica::await_news(uint64_t seen, Clock::time_point deadline) {
  std::unique_lock lock(mutex_);
  changed_.wait_until(lock, deadline, [&] { return news_ > seen; });
  return news_;
}

void Replica::wake() {
  {
    const std::lock_guard lock(mutex_);
    ++news_;
  }
  changed_.notify_all();
}

void Replica::publish(const Status& status, std::optional<uint64_t> position) {
  std::optional<storage::Snapshot> newest;
  if (position) newest = storage::at_position(store_.unchecked_snapshot(), *position);
  {
    const std::lock_guard lock(mutex_);
    if (newest) std::swap(shown_, *newest);
    status_ = status;
  }
  wake();
}

std::vector<uint64_t> Replica::take_demands() {
  const std::lock_guard lock(mutex_);
  eventfd_t count = 0;
  if (has_demands_.exchange(false)) eventfd_read(demands_descriptor_, &count);
  return std::exchange(demands_, {});
}

}  // namespace biwalk::postgres
