// The chance that an unbounded queue, empty at first, holds 20 jobs at some point in 200 steps.
#include <biwalk/chain.h>

#include <cstdio>
#include <exception>

int main() try {
  // In each step a job arrives with chance 0.4. Otherwise one leaves, if there is any.
  const biwalk::Chain<int> queue(
      [](int jobs) -> std::vector<biwalk::Weighted<int>> {
        return {{jobs + 1, 0.4}, {jobs > 0 ? jobs - 1 : 0, 0.6}};
      },
      [](int jobs) -> std::vector<int> {
        return {jobs + 1, jobs > 0 ? jobs - 1 : 0};
      });

  const auto reply = queue.score({
      .sources = {0},
      .targets = {20},
      .measure = {.kind = biwalk::Measure::Kind::kHit, .steps = 200},
      .accuracy = {.epsilon = 0.001, .delta = 1e-9},
  });
  const biwalk::Score& overflow = reply.results.front();
  std::printf("%.2e, from %.4e to %.4e\n", overflow.value, overflow.lower, overflow.upper);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
