#pragma once

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "tools/server/message.h"

namespace biwalk::server {

// Threads that answer requests in order of arrival, behind a bounded queue.
class WorkPool {
 public:
  struct Job {
    std::function<Response()> work;
    // Called exactly once, on any thread, and only after the job has given up its place.
    std::function<void(Response)> done;
    // Once this is set, a job that has not begun is dropped. It must last until `done`.
    const std::atomic<bool>* abandoned = nullptr;
  };

  struct Load {
    size_t running = 0;
    size_t waiting = 0;
  };

  WorkPool(unsigned threads, size_t max_waiting);
  WorkPool(const WorkPool&) = delete;
  WorkPool& operator=(const WorkPool&) = delete;
  ~WorkPool() { finish(); }

  // A job for which there is no room is answered `busy` at once.
  void submit(Job job);
  // Runs what was submitted and joins the threads.
  void finish();
  Load load() const;

 private:
  void run();
  bool has_room() const;

  size_t max_waiting_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Job> waiting_;
  size_t running_ = 0;
  bool finishing_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace biwalk::server
