#include "plugin/query/runtime/thread_team.h"

#include <chrono>
#include <system_error>
#include <utility>

namespace biwalk::query {
namespace {

// Waking a thread that sleeps takes longer than most gaps between two jobs.
template <class Ready>
void spin_until(const Ready& ready) {
  const auto end = std::chrono::steady_clock::now() + std::chrono::microseconds(300);
  while (!ready() && std::chrono::steady_clock::now() < end) std::this_thread::yield();
}

std::exception_ptr failure_of(const std::function<void()>& call) {
  try {
    call();
    return nullptr;
  } catch (...) {
    return std::current_exception();
  }
}

}  // namespace

ThreadTeam::~ThreadTeam() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
    ++posts_;
  }
  posted_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void ThreadTeam::run(size_t workers, const Job& job, const std::function<void()>& poll) {
  try {
    while (helpers_.size() + 1 < workers) {
      helpers_.emplace_back(&ThreadTeam::serve, this, helpers_.size() + 1);
    }
  } catch (const std::system_error&) {
    // The host allows no more threads: those that did start share the work.
  }
  std::unique_lock lock(mutex_);
  job_ = &job;
  workers_ = workers;
  ++posts_;
  lock.unlock();
  posted_.notify_all();
  std::exception_ptr failure = failure_of([&] { job(0); });

  const auto idle = [&] { return busy_ == 0; };
  spin_until(idle);
  lock.lock();
  job_ = nullptr;
  while (!finished_.wait_for(lock, std::chrono::milliseconds(20), idle)) {
    lock.unlock();
    if (!failure) failure = failure_of(poll);
    lock.lock();
  }
  if (const std::exception_ptr helpers = std::exchange(failure_, nullptr)) failure = helpers;
  if (failure) std::rethrow_exception(failure);
}

void ThreadTeam::serve(size_t worker) {
  for (uint64_t seen = 0;;) {
    const auto has_news = [&] { return posts_ != seen; };
    spin_until(has_news);
    std::unique_lock lock(mutex_);
    posted_.wait(lock, has_news);
    seen = posts_;
    if (closing_) return;
    if (job_ == nullptr || worker >= workers_) continue;
    const Job& job = *job_;
    ++busy_;
    lock.unlock();
    const std::exception_ptr failure = failure_of([&] { job(worker); });
    lock.lock();
    if (failure) failure_ = failure;
    if (--busy_ == 0) finished_.notify_one();
  }
}

}  // namespace biwalk::query
