#include "tools/server/work_pool.h"

#include <algorithm>
#include <exception>
#include <iterator>
#include <string>
#include <system_error>
#include <utility>

namespace biwalk::server {
namespace {

bool is_wanted(const WorkPool::Job& job) {
  return job.abandoned == nullptr || !*job.abandoned;
}

Response dropped() {
  return busy_response("the client went away before its turn");
}

Response perform(const WorkPool::Job& job) {
  try {
    return is_wanted(job) ? job.work() : dropped();
  } catch (const Error& error) {
    return to_response(protocol::error_reply(error));
  } catch (const std::exception& error) {
    return error_response(500, error_name(ErrorCode::kStorage), error.what());
  }
}

}  // namespace

WorkPool::WorkPool(unsigned threads, size_t max_waiting) : max_waiting_(max_waiting) {
  try {
    for (unsigned i = 0; i < threads; ++i) threads_.emplace_back([this] { run(); });
  } catch (const std::system_error& error) {
    finish();
    throw Error(ErrorCode::kTooLarge,
                "cannot start " + std::to_string(threads) + " threads: " + error.what());
  }
}

bool WorkPool::has_room() const {
  const size_t jobs = running_ + waiting_.size();
  return jobs < threads_.size() || jobs - threads_.size() < max_waiting_;
}

void WorkPool::submit(Job job) {
  std::vector<Job> unwanted;
  std::unique_lock lock(mutex_);
  if (!has_room()) {
    // Clients that gave up must not keep out those that are still here.
    const auto first = std::stable_partition(waiting_.begin(), waiting_.end(), is_wanted);
    std::move(first, waiting_.end(), std::back_inserter(unwanted));
    waiting_.erase(first, waiting_.end());
  }
  if (has_room()) {
    waiting_.push_back(std::move(job));
    lock.unlock();
    changed_.notify_one();
  } else {
    lock.unlock();
    job.done(busy_response("the queue is full; try again shortly"));
  }
  for (const Job& gone : unwanted) gone.done(dropped());
}

void WorkPool::run() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return finishing_ || !waiting_.empty(); });
    if (waiting_.empty()) return;
    Job job = std::move(waiting_.front());
    waiting_.pop_front();
    ++running_;
    lock.unlock();

    Response response = perform(job);
    job.work = nullptr;  // frees the request's body, outside the lock

    lock.lock();
    --running_;
    lock.unlock();
    job.done(std::move(response));
    lock.lock();
  }
}

void WorkPool::finish() {
  {
    const std::lock_guard lock(mutex_);
    finishing_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) {
    if (thread.joinable()) thread.join();
  }
}

WorkPool::Load WorkPool::load() const {
  const std::lock_guard lock(mutex_);
  return {running_, waiting_.size()};
}

}  // namespace biwalk::server
