// The threads of one request. They outlast a job, because a sweep is many short ones and starting a
// thread takes as long as one of those.
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace biwalk::query {

class ThreadTeam {
 public:
  using Job = std::function<void(size_t)>;

  ThreadTeam() = default;
  ThreadTeam(const ThreadTeam&) = delete;
  ThreadTeam& operator=(const ThreadTeam&) = delete;
  ~ThreadTeam();

  // Calls `job(0)` here, and `job(worker)` on each other thread below `workers` that gets to it
  // before that returns. Calls `poll` now and then while it waits for those, and throws what any
  // threw.
  void run(size_t workers, const Job& job, const std::function<void()>& poll);

 private:
  void serve(size_t worker);

  std::vector<std::thread> helpers_;
  std::mutex mutex_;
  std::condition_variable posted_;
  std::condition_variable finished_;
  const Job* job_ = nullptr;
  size_t workers_ = 0;
  bool closing_ = false;
  std::exception_ptr failure_;
  // Written under the mutex, and watched without it.
  std::atomic<uint64_t> posts_ = 0;
  std::atomic<size_t> busy_ = 0;
};

}  // namespace biwalk::query
