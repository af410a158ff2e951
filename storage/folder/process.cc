#include "storage/folder/process.h"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "biwalk/error.h"

namespace biwalk::storage {

// exit() takes the mutex of RocksDB's thread-local data, as does any thread that starts reading or
// ends. So it must be held across a fork. No public header has it: these are null if it is hidden.
[[gnu::weak]] void* thread_data_mutex() asm("_ZN7rocksdb14ThreadLocalPtr10StaticMeta5MutexEv");
[[gnu::weak]] void lock_rocksdb_mutex(void* mutex) asm("_ZN7rocksdb4port5Mutex4LockEv");
[[gnu::weak]] void unlock_rocksdb_mutex(void* mutex) asm("_ZN7rocksdb4port5Mutex6UnlockEv");

namespace {

std::atomic<bool> forked = false;
std::atomic<bool> exiting = false;
std::atomic<int> threads_in_sections = 0;
thread_local int section_depth = 0;

struct Process {
  std::mutex entry;                                    // to a critical section
  std::mutex mutex;                                    // taken after `entry`
  std::map<const void*, std::function<void()>> stops;  // changed only within a section
  std::vector<int> descriptors;
  std::vector<const void*> leaked;
};

Process& process();

// The caller holds `entry`. It may be in a section itself, if it is a signal handler.
void bring_to_rest() {
  if (forked) return;
  while (threads_in_sections > (section_depth > 0 ? 1 : 0)) {
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
  for (const auto& [owner, stop] : process().stops) stop();
}

void apply_to_thread_data_mutex(void (*operation)(void*)) {
  if (thread_data_mutex != nullptr && operation != nullptr) operation(thread_data_mutex());
}

void before_fork() {
  process().entry.lock();
  bring_to_rest();
  process().mutex.lock();
  apply_to_thread_data_mutex(lock_rocksdb_mutex);
}

void after_fork() {
  apply_to_thread_data_mutex(unlock_rocksdb_mutex);
  process().mutex.unlock();
  process().entry.unlock();
}

void after_fork_in_child() {
  forked = true;
  for (const int descriptor : process().descriptors) close(descriptor);
  process().descriptors.clear();
  after_fork();
}

void before_exit() {
  const std::lock_guard lock(process().entry);
  exiting = true;
  bring_to_rest();
}

Process& process() {
  static Process* const state = [] {
    pthread_atfork(before_fork, after_fork, after_fork_in_child);
    return new Process;
  }();
  return *state;
}

}  // namespace

void require_original_process() {
  process();
  if (forked) {
    throw Error(ErrorCode::kStorage,
                "a store cannot be used after fork() from a process that had used one; fork "
                "before opening any store, or start a new program");
  }
}

bool must_leak() {
  return forked || exiting;
}

CriticalSection::CriticalSection() {
  if (section_depth == 0) {
    const std::lock_guard lock(process().entry);
    ++threads_in_sections;
  }
  ++section_depth;
}

CriticalSection::~CriticalSection() {
  if (--section_depth == 0) --threads_in_sections;
}

void watch_for_exit() {
  std::atexit(before_exit);
}

void stop_at_fork_and_exit(const void* owner, std::function<void()> stop) {
  const CriticalSection section;
  const std::lock_guard lock(process().mutex);
  process().stops.erase(owner);
  if (stop) process().stops.emplace(owner, std::move(stop));
}

void close_in_children(int descriptor) {
  const std::lock_guard lock(process().mutex);
  process().descriptors.push_back(descriptor);
}

void close_descriptor(int descriptor) {
  const CriticalSection section;
  std::unique_lock lock(process().mutex);
  const bool is_open = std::erase(process().descriptors, descriptor) > 0;
  lock.unlock();
  if (is_open) close(descriptor);
}

void leak(const void* object) {
  const std::lock_guard lock(process().mutex);
  process().leaked.push_back(object);
}

}  // namespace biwalk::storage
