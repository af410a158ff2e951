#include "plugin/sqlite/query_runner.h"

#include <atomic>
#include <chrono>
#include <future>
#include <system_error>

namespace biwalk::sqlite {
namespace {

constexpr auto kQuick = std::chrono::milliseconds(20);
constexpr size_t kMaxKinds = 1024;

}  // namespace

void QueryRunner::run(size_t kind, unsigned threads, const Query& query) {
  const auto start = std::chrono::steady_clock::now();
  if (quick_kinds_.contains(kind)) {
    query({.threads = threads});
  } else {
    run_aside(threads, query);
  }
  if (quick_kinds_.size() == kMaxKinds) quick_kinds_.clear();
  if (std::chrono::steady_clock::now() - start < kQuick) {
    quick_kinds_.insert(kind);
  } else {
    quick_kinds_.erase(kind);
  }
}

// sqlite3_is_interrupted came only in 3.41, but the parser has always looked at the flag.
bool QueryRunner::interrupted() const {
  sqlite3_stmt* statement = nullptr;
  const int status = sqlite3_prepare_v2(db_, "SELECT 1", -1, &statement, nullptr);
  sqlite3_finalize(statement);
  return status == SQLITE_INTERRUPT;
}

void QueryRunner::run_aside(unsigned threads, const Query& query) const {
  std::atomic<bool> cancel = false;
  const auto task = [&] { query({.threads = threads, .cancel = &cancel}); };
  std::future<void> done;
  try {
    done = std::async(std::launch::async, task);
  } catch (const std::system_error&) {
    return task();  // the host allows no more threads
  }
  while (done.wait_for(kQuick) == std::future_status::timeout) {
    if (interrupted()) cancel = true;
  }
  if (cancel) throw SqlError(SQLITE_INTERRUPT, "interrupted");
  done.get();
}

}  // namespace biwalk::sqlite
