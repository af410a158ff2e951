#pragma once

#include <pthread.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "storage/graph.h"

namespace biwalk::query {

// Guards every pool. It is held across a fork, so that a child can query a graph in memory.
inline std::mutex scratch_mutex;
inline const int scratch_fork_handlers = pthread_atfork(
    [] { scratch_mutex.lock(); }, [] { scratch_mutex.unlock(); }, [] { scratch_mutex.unlock(); });

// A scratch that is larger gives its memory back when it falls idle.
inline constexpr size_t kMostIdleBytes = size_t{32} << 20;

// Scratch space indexed by node, borrowed for one query. Mapping and zeroing it anew would cost a
// query more than its answer does. A Scratch is made from (capacity, huge pages), knows its
// `capacity()`, and can `tidy()` itself in time that follows what was used.
template <class Scratch>
class Borrowed {
 public:
  explicit Borrowed(const storage::GraphShape& shape) : Borrowed(shape.id_bound, shape.finite) {}
  // If not `dense`, most of it may never be touched.
  Borrowed(size_t size, bool dense) : scratch_(take(size)) {
    const size_t room_to_grow = size / 8 + 1024;
    if (!scratch_) {
      scratch_ = std::make_unique<Scratch>(size + room_to_grow, dense && size >= kHugeFromNodes);
    }
  }
  Borrowed(const Borrowed&) = delete;
  Borrowed& operator=(const Borrowed&) = delete;
  ~Borrowed() {
    scratch_->tidy();
    const std::lock_guard lock(scratch_mutex);
    auto& idle = pool().idle;
    size_t capacity = scratch_->capacity();
    for (const auto& scratch : idle) capacity += scratch->capacity();
    while (idle.size() == kMaxIdle || (idle.size() >= kAlwaysKept && capacity > kIdleCapacity)) {
      capacity -= idle.front()->capacity();
      idle.erase(idle.begin());
    }
    idle.push_back(std::move(scratch_));
  }

  Scratch& operator*() const { return *scratch_; }
  Scratch* operator->() const { return scratch_.get(); }

 private:
  static constexpr size_t kHugeFromNodes = 1 << 17;
  // Each thread borrows several at once, and more are kept for many threads while they are small.
  static constexpr size_t kAlwaysKept = 16;
  static constexpr size_t kMaxIdle = 192;
  static constexpr size_t kIdleCapacity = size_t{1} << 24;

  struct Pool {
    Pool() { idle.reserve(kMaxIdle); }
    std::vector<std::unique_ptr<Scratch>> idle;
  };

  // Never destroyed: the host's threads may still be querying while it exits.
  static Pool& pool() {
    static auto* const instance = new Pool;
    return *instance;
  }

  static std::unique_ptr<Scratch> take(size_t size) {
    const std::lock_guard lock(scratch_mutex);
    auto& idle = pool().idle;
    const auto found = std::find_if(idle.rbegin(), idle.rend(), [&](const auto& scratch) {
      return scratch->capacity() >= size && scratch->capacity() <= 2 * size + kHugeFromNodes;
    });
    if (found == idle.rend()) return nullptr;
    auto scratch = std::move(*found);
    idle.erase(std::next(found).base());
    return scratch;
  }

  std::unique_ptr<Scratch> scratch_;
};

}  // namespace biwalk::query
