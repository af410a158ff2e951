#pragma once

#include <atomic>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>  // Boost 1.74 uses std::exchange without including it
#include <vector>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>

#include "tools/server/message.h"

namespace biwalk::server {

// A bound on the requests that wait for a pool of threads, which answers them in order of arrival.
class RequestQueue {
 public:
  struct Job {
    std::function<Response()> work;
    // Called exactly once, on any thread, and only after the job has given up its place.
    std::function<void(Response)> done;
    // Once this is set, the answer is `busy`. It must last until `done`.
    const std::atomic<bool>* cancelled = nullptr;
  };

  struct Load {
    size_t running = 0;
    size_t waiting = 0;
  };

  RequestQueue(unsigned threads, size_t max_waiting);

  // A job for which there is no room is answered `busy` at once.
  void submit(Job job);
  // Runs what was submitted and joins the threads.
  void finish();
  Load load() const;

 private:
  void run_next();

  size_t capacity_;
  mutable std::mutex mutex_;
  std::deque<Job> waiting_;
  size_t running_ = 0;
  // The constructor of asio::thread_pool hangs if one of its threads cannot start.
  boost::asio::io_context pool_;
  std::vector<std::jthread> threads_;
  boost::asio::executor_work_guard<boost::asio::io_context::executor_type> open_{
      pool_.get_executor()};
};

}  // namespace biwalk::server
