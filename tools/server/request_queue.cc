#include "tools/server/request_queue.h"

#include <algorithm>
#include <exception>
#include <string>
#include <system_error>

#include <boost/asio/post.hpp>

namespace biwalk::server {
namespace {

bool is_cancelled(const RequestQueue::Job& job) {
  return job.cancelled != nullptr && *job.cancelled;
}

Response perform(const RequestQueue::Job& job) {
  try {
    Response response = is_cancelled(job) ? Response() : job.work();
    // Any other client whose request was cancelled has left, and does not read this.
    return is_cancelled(job) ? busy_response("the server is stopping") : std::move(response);
  } catch (const Error& error) {
    return to_response(protocol::error_reply(error));
  } catch (const std::exception& error) {
    return error_response(500, error_name(ErrorCode::kStorage), error.what());
  }
}

}  // namespace

RequestQueue::RequestQueue(unsigned threads, size_t max_waiting)
    : capacity_(threads + max_waiting) {
  try {
    while (threads_.size() < threads) threads_.emplace_back([this] { pool_.run(); });
  } catch (const std::system_error& error) {
    throw Error(ErrorCode::kTooLarge,
                "cannot start " + std::to_string(threads) + " threads: " + error.what());
  }
}

void RequestQueue::submit(Job job) {
  std::unique_lock lock(mutex_);
  waiting_.push_back(std::move(job));
  if (running_ + waiting_.size() <= capacity_) {
    lock.unlock();
    return boost::asio::post(pool_, [this] { run_next(); });
  }
  // The newcomer is refused, unless it can have the place of a client that gave up.
  const auto place = std::find_if(waiting_.begin(), waiting_.end() - 1, is_cancelled);
  const Job refused = std::move(*place);
  waiting_.erase(place);
  lock.unlock();
  refused.done(busy_response("the queue is full; try again shortly"));
}

void RequestQueue::run_next() {
  std::unique_lock lock(mutex_);
  const Job job = std::move(waiting_.front());
  waiting_.pop_front();
  ++running_;
  lock.unlock();
  Response response = perform(job);
  lock.lock();
  --running_;
  lock.unlock();
  job.done(std::move(response));
}

void RequestQueue::finish() {
  open_.reset();
  threads_.clear();
}

RequestQueue::Load RequestQueue::load() const {
  const std::lock_guard lock(mutex_);
  return {running_, waiting_.size()};
}

}  // namespace biwalk::server
