#include "plugin/query/runtime/thread_team.h"

#include <gtest/gtest.h>

#include <latch>
#include <stdexcept>

namespace biwalk::tests {
namespace {

TEST(ThreadTeam, ConcurrentJobsEndBeforeRunReturns) {
  query::ThreadTeam team;
  std::vector<int> done(64);
  for (int job = 1; job <= 500; ++job) {
    const auto workers = static_cast<size_t>(1 + job % 4);
    std::atomic<size_t> next = 0;
    team.run(
        workers,
        [&](size_t worker) {
          EXPECT_LT(worker, workers);
          for (size_t index = next++; index < done.size(); index = next++) {
            std::this_thread::yield();
            ++done[index];
          }
        },
        [] {});
    ASSERT_EQ(done, std::vector(done.size(), job));
  }
}

TEST(ThreadTeam, ConcurrentFailuresReachTheCallerOnce) {
  query::ThreadTeam team;
  for (const size_t failing : {0U, 1U, 2U}) {
    std::latch started(2);
    const auto job = [&](size_t worker) {
      started.arrive_and_wait();
      if (worker == failing) throw std::length_error("of one worker");
    };
    if (failing < 2) {
      EXPECT_THROW(team.run(2, job, [] {}), std::length_error);
    } else {
      EXPECT_NO_THROW(team.run(2, job, [] {}));
    }
  }
}

TEST(ThreadTeam, ConcurrentWorkCanBeStoppedByThePoll) {
  query::ThreadTeam team;
  std::latch started(2);
  std::atomic<bool> stop = false;
  bool stopped = false;
  const auto job = [&](size_t worker) {
    started.arrive_and_wait();
    if (worker == 0) return;
    stop.wait(false);
    stopped = true;
  };
  team.run(2, job, [&] {
    stop = true;
    stop.notify_all();
  });
  EXPECT_TRUE(stopped);
}

}  // namespace
}  // namespace biwalk::tests
