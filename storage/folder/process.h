// RocksDB's threads do not survive a fork, nor its globals the end of the process. A child that
// calls exit() destroys those globals too, so they must be at rest when the process forks.
#pragma once

#include <functional>

namespace biwalk::storage {

// Throws `storage` in a process that was forked from one that had used a store.
void require_original_process();

// True in such a child and during exit, where destructors must leave a store alone.
bool must_leak();

// While one lives, fork() and exit() wait in other threads. They nest. Code within one must not
// call the host, nor wait for a thread that may be entering another.
class CriticalSection {
 public:
  CriticalSection();
  CriticalSection(const CriticalSection&) = delete;
  CriticalSection& operator=(const CriticalSection&) = delete;
  ~CriticalSection();
};

// Call it once RocksDB has made more globals: exit() then begins before they are destroyed.
void watch_for_exit();

// Calls `stop` before each fork and at exit, while no other thread is in a critical section. An
// empty one withdraws the owner's last.
void stop_at_fork_and_exit(const void* owner, std::function<void()> stop);

// A child would share the locks on `descriptor`, and keep them if its parent died. So it is closed
// in every child. Call this in the critical section that opens it.
void close_in_children(int descriptor);
// Closes such a descriptor, unless a fork has done so.
void close_descriptor(int descriptor);

// Keeps `object` reachable for good, so that a leak checker does not report it.
void leak(const void* object);

// A deleter for what holds RocksDB objects or threads.
struct DeleteUnlessLeaking {
  template <typename Object>
  void operator()(Object* object) const {
    if (must_leak()) return leak(object);
    delete object;
  }
};

}  // namespace biwalk::storage
