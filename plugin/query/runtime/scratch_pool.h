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

// Scratch space indexed by node, borrowed for one query. Mapping and zeroing it anew would cost a
// query more than its answer does. A Scratch is made from (capacity, huge pages), knows its
// `capacity()`, and can `tidy()` itself in time that follows what was used.
template <class Scratch>
class Borrowed {
 public:
  explicit Borrowed(const storage::GraphShape& shape) : scratch_(take(shape.id_bound)) {
    if (scratch_) return;
    const size_t room_to_grow = shape.id_bound / 8 + 1024;
    scratch_ = std::make_unique<Scratch>(shape.id_bound + room_to_grow,
                                         shape.finite && shape.id_bound >= kHugeFromNodes);
  }
  Borrowed(const Borrowed&) = delete;
  Borrowed& operator=(const Borrowed&) = delete;
  ~Borrowed() {
    scratch_->tidy();
    const std::lock_guard lock(scratch_mutex);
    auto& idle = pool().idle;
    if (idle.size() == kMaxIdle) idle.erase(idle.begin());
    idle.push_back(std::move(scratch_));
  }

  Scratch& operator*() const { return *scratch_; }
  Scratch* operator->() const { return scratch_.get(); }

 private:
  static constexpr size_t kHugeFromNodes = 1 << 17;
  static constexpr size_t kMaxIdle = 16;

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
