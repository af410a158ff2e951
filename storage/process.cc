#include "storage/process.h"

#include <pthread.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <map>
#include <mutex>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "biwalk/error.h"

namespace biwalk::storage {
namespace {

// Every read enters a section, so threads count theirs in different cache lines.
struct alignas(64) SectionCount {
  std::atomic<int> threads = 0;
};

struct ThreadSections {
  SectionCount* count = nullptr;
  int depth = 0;
};

std::array<SectionCount, 32> section_counts;
std::atomic<size_t> counts_given = 0;
thread_local ThreadSections own_sections;

std::atomic<bool> entry_closed = false;
std::atomic<uint64_t> fork_depth = 0;
std::atomic<bool> exiting = false;

struct Process {
  std::mutex entry;            // held while `entry_closed`
  ForkSafe<std::mutex> mutex;  // for the three containers
  std::map<const void*, std::function<void()>> stops;
  std::vector<int> descriptors;
  std::vector<const void*> leaked;
  void (*lock)() = [] {};
  void (*unlock)() = [] {};
};

Process& process();

int own_share(const SectionCount& count) {
  return &count == own_sections.count ? 1 : 0;
}

// The caller ends up in a section of its own, and may have been in one if it is a signal handler.
void close_entry() {
  process().entry.lock();
  CriticalSection::enter();
  entry_closed = true;
  for (const SectionCount& count : section_counts) {
    while (count.threads > own_share(count)) {
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
  }
  for (const auto& [owner, stop] : process().stops) stop();
}

void open_entry() {
  entry_closed = false;
  CriticalSection::leave();
  process().entry.unlock();
}

void before_fork() {
  close_entry();
  process().lock();
}

void after_fork() {
  process().unlock();
  open_entry();
}

void after_fork_in_child() {
  ++fork_depth;
  // Another thread may have been counted while it found the entry closed.
  for (SectionCount& count : section_counts) count.threads = own_share(count);
  for (const int descriptor : process().descriptors) close(descriptor);
  process().descriptors.clear();
  process().stops.clear();
  after_fork();
}

void before_exit() {
  exiting = true;
  close_entry();
  open_entry();
}

Process& process() {
  static Process* const state = [] {
    auto* const made = new Process;
    pthread_atfork(before_fork, after_fork, after_fork_in_child);
    return made;
  }();
  return *state;
}

// At first use, another thread might be in fork() already.
[[maybe_unused]] const Process& process_at_load = process();

}  // namespace

void CriticalSection::enter() {
  ThreadSections& own = own_sections;
  if (own.depth == 0) {
    if (own.count == nullptr) own.count = &section_counts[counts_given++ % section_counts.size()];
    for (++own.count->threads; entry_closed; ++own.count->threads) {
      --own.count->threads;
      const std::lock_guard wait(process().entry);
    }
  }
  ++own.depth;
}

void CriticalSection::leave() {
  ThreadSections& own = own_sections;
  if (--own.depth == 0) --own.count->threads;
}

OwningProcess::OwningProcess() : forks_(fork_depth.load()) {}

bool OwningProcess::is_this() const {
  return forks_ == fork_depth;
}

void OwningProcess::require_this(std::string_view work) const {
  if (is_this()) return;
  throw Error(ErrorCode::kStorage, "this " + std::string(work) +
                                       " began before fork(), so only the parent process can "
                                       "finish it; begin another");
}

bool is_exiting() {
  return exiting;
}

void watch_for_exit() {
  std::atexit(before_exit);
}

void stop_at_fork_and_exit(const void* owner, std::function<void()> stop) {
  const std::lock_guard lock(process().mutex);
  process().stops.erase(owner);
  if (stop) process().stops.emplace(owner, std::move(stop));
}

void hold_across_fork(void (*lock)(), void (*unlock)()) {
  const std::lock_guard guard(process().mutex);
  process().lock = lock;
  process().unlock = unlock;
}

void close_in_children(int descriptor) {
  const std::lock_guard lock(process().mutex);
  process().descriptors.push_back(descriptor);
}

void keep_in_children(int descriptor) {
  const std::lock_guard lock(process().mutex);
  std::erase(process().descriptors, descriptor);
}

void rethrow_naming_threads() {
  try {
    throw;
  } catch (const std::system_error& error) {
    if (error.code() != std::errc::resource_unavailable_try_again) throw;
    throw Error(ErrorCode::kTooLarge,
                "cannot start a thread: the process is at its limit of threads or of memory");
  }
}

void leak(const void* object) {
  const std::lock_guard lock(process().mutex);
  process().leaked.push_back(object);
}

}  // namespace biwalk::storage
