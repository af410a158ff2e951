#include "storage/folder/process.h"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <mutex>
#include <vector>

#include "biwalk/error.h"

namespace biwalk::storage {
namespace {

std::atomic<bool> forked = false;
std::atomic<bool> exiting = false;

struct Process {
  std::mutex mutex;
  std::vector<int> lock_descriptors;
  std::vector<void (*)()> stops;
  std::vector<const void*> leaked;
};

Process& process();

void after_fork_in_child() {
  forked = true;
  for (const int descriptor : process().lock_descriptors) close(descriptor);
  process().lock_descriptors.clear();
  process().mutex.unlock();
}

Process& process() {
  static Process* const state = [] {
    pthread_atfork([] { process().mutex.lock(); }, [] { process().mutex.unlock(); },
                   after_fork_in_child);
    return new Process;
  }();
  return *state;
}

void run_stops() {
  exiting = true;
  if (forked) return;
  std::vector<void (*)()> stops;
  {
    const std::lock_guard lock(process().mutex);
    stops.swap(process().stops);
  }
  for (const auto stop : stops) stop();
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

void stop_at_exit(void (*stop)()) {
  const std::lock_guard lock(process().mutex);
  process().stops.push_back(stop);
  std::atexit(run_stops);
}

void close_in_children(int descriptor) {
  const std::lock_guard lock(process().mutex);
  process().lock_descriptors.push_back(descriptor);
}

void keep_in_children(int descriptor) {
  const std::lock_guard lock(process().mutex);
  std::erase(process().lock_descriptors, descriptor);
}

void DeleteUnlessLeaking::keep_reachable(const void* object) {
  const std::lock_guard lock(process().mutex);
  process().leaked.push_back(object);
}

}  // namespace biwalk::storage
