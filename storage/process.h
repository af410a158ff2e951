// fork() and exit(), which any thread of the host may call at any time.
//
// Both wait until no other thread is in a critical section, and stop RocksDB's threads. So a child
// can go on with all that readers share. What writes stays with the process that began it.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <string_view>

namespace biwalk::storage {

// While one lives, fork() and exit() wait in other threads. They nest. Code within one must not
// call the host, nor wait for a thread that may be entering another.
class CriticalSection {
 public:
  CriticalSection() { enter(); }
  CriticalSection(const CriticalSection&) = delete;
  CriticalSection& operator=(const CriticalSection&) = delete;
  ~CriticalSection() { leave(); }

  static void enter();
  static void leave();
};

// A mutex that is held only within a critical section, so that a child never finds it locked.
template <typename Mutex>
class ForkSafe {
 public:
  void lock() {
    CriticalSection::enter();
    mutex_.lock();
  }
  void unlock() {
    mutex_.unlock();
    CriticalSection::leave();
  }
  void lock_shared() {
    CriticalSection::enter();
    mutex_.lock_shared();
  }
  void unlock_shared() {
    mutex_.unlock_shared();
    CriticalSection::leave();
  }

 private:
  Mutex mutex_;
};

// The process in which this object was made. Safe on any thread.
class OwningProcess {
 public:
  OwningProcess();
  OwningProcess(const OwningProcess& other) noexcept : forks_(other.forks_.load()) {}
  OwningProcess& operator=(const OwningProcess& other) noexcept {
    forks_ = other.forks_.load();
    return *this;
  }

  bool is_this() const;
  // Throws `storage` in a child, saying that the `work` belongs to its parent.
  void require_this(std::string_view work) const;

 private:
  std::atomic<uint64_t> forks_;  // that lie between it and the first process
};

// RocksDB's globals may be gone by then, so destructors must leave a store alone.
bool is_exiting();

// Call it once RocksDB has made more globals: exit() then begins before they are destroyed.
void watch_for_exit();

// Calls `stop` before each fork and at exit, while no other thread is in a critical section. An
// empty one withdraws the owner's last. A child starts with none.
void stop_at_fork_and_exit(const void* owner, std::function<void()> stop);

// Calls `lock` last before each fork, and `unlock` first after it in both processes.
void hold_across_fork(void (*lock)(), void (*unlock)());

// A child would share the locks on `descriptor`, and keep them if its parent died. So it is closed
// in every child until `keep_in_children`. Call each in the critical section that opens or closes.
void close_in_children(int descriptor);
void keep_in_children(int descriptor);

// Rethrows the current exception, as `too_large` if it says that a thread could not be started.
[[noreturn]] void rethrow_naming_threads();

// Keeps `object` reachable for good, so that a leak checker does not report it.
void leak(const void* object);

// A deleter for what holds RocksDB objects.
struct DeleteUnlessExiting {
  template <typename Object>
  void operator()(Object* object) const {
    if (is_exiting()) return leak(object);
    delete object;
  }
};

// A deleter for what would wait for a thread that a child lacks, or write to its parent's files.
struct DeleteInOwningProcess {
  template <typename Object>
  void operator()(Object* object) const {
    if (!owner.is_this()) return leak(object);
    DeleteUnlessExiting()(object);
  }

  OwningProcess owner;
};

}  // namespace biwalk::storage
