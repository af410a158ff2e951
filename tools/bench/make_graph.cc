// Writes a seeded edge list shaped like a social network: degrees with a heavy tail, circles of
// nodes that link mostly to each other, and names that give nothing away.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <string>
#include <vector>

#include "plugin/query/runtime/random.h"

namespace {

using biwalk::query::Random;

constexpr double kTailIndex = 2.3;
constexpr uint32_t kCircle = 400;
constexpr double kWithinCircle = 0.55;

class Network {
 public:
  Network(uint32_t nodes, double edges) : names_(nodes), cumulative_(nodes + size_t{1}) {
    std::iota(names_.begin(), names_.end(), 0);
    for (uint32_t left = nodes; left > 1; --left) {
      std::swap(names_[left - 1], names_[random_.below(left).index]);
    }
    for (uint32_t node = 0; node < nodes; ++node) {
      const double activity = std::pow(1 - random_.unit(), -1 / kTailIndex) - 0.96;
      cumulative_[node + 1] = cumulative_[node] + activity;
    }
    edges_per_activity_ = edges / cumulative_.back();
  }

  // A node both sends and receives edges in proportion to its activity.
  void write(bool weighted) {
    const auto nodes = static_cast<uint32_t>(names_.size());
    std::vector<uint32_t> targets;
    for (uint32_t node = 0; node < nodes; ++node) {
      const double expected = (cumulative_[node + 1] - cumulative_[node]) * edges_per_activity_;
      const uint32_t circle = node / kCircle * kCircle;
      targets.resize(static_cast<size_t>(expected + random_.unit()));
      for (uint32_t& target : targets) {
        const bool within = random_.unit() < kWithinCircle;
        target = within ? pick(circle, std::min(circle + kCircle, nodes)) : pick(0, nodes);
      }
      std::ranges::sort(targets);
      targets.erase(std::unique(targets.begin(), targets.end()), targets.end());
      for (const uint32_t target : targets) {
        const double weight = 0.5 + Random(Random::branch(node, target)).below(16).index * 0.25;
        std::printf(weighted ? "%u\t%u\t%g\n" : "%u\t%u\n", names_[node], names_[target], weight);
      }
    }
  }

 private:
  uint32_t pick(uint32_t first, uint32_t end) {
    const double point =
        cumulative_[first] + random_.unit() * (cumulative_[end] - cumulative_[first]);
    const auto above = std::upper_bound(&cumulative_[first + 1], &cumulative_[end], point);
    return static_cast<uint32_t>(above - cumulative_.data() - 1);
  }

  Random random_{1};
  std::vector<uint32_t> names_;
  std::vector<double> cumulative_;
  double edges_per_activity_ = 0;
};

}  // namespace

int main(int argc, char** argv) {
  const bool weighted = argc == 4 && std::string(argv[3]) == "--weighted";
  const double nodes = argc >= 3 ? std::strtod(argv[1], nullptr) : 0;
  if ((argc != 3 && !weighted) || nodes < 1 || nodes > 4e9) {
    std::fputs("usage: bench_graph NODES EDGES [--weighted] > FILE\n", stderr);
    return 2;
  }
  Network(static_cast<uint32_t>(nodes), std::strtod(argv[2], nullptr)).write(weighted);
  return std::fflush(stdout) == 0 ? 0 : 1;
}
