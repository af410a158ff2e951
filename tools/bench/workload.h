#pragma once

#include <array>
#include <chrono>
#include <stdexcept>
#include <string>
#include <vector>

#include "plugin/query/query.h"
#include "storage/store.h"

namespace biwalk::bench {

using query::NodeId;
using query::NodeSet;

struct Pair {
  NodeId source;
  NodeId target;
  double truth;
};

struct NotConverged : std::runtime_error {
  NotConverged() : std::runtime_error("a timed query did not converge") {}
};

template <class Answer>
Answer converged(Answer answer) {
  if (!answer.report.converged) throw NotConverged();
  return answer;
}

// Times of single runs.
class Timings {
 public:
  template <class Run>
  auto time(const Run& run) {
    const auto start = std::chrono::steady_clock::now();
    auto result = run();
    const std::chrono::duration<double, std::milli> took = std::chrono::steady_clock::now() - start;
    ms_.push_back(took.count());
    return result;
  }
  double mean() const;
  double percentile(double share) const;

 private:
  std::vector<double> ms_;
};

// A store with all its lists cached, asked on one thread unless a setting says otherwise.
class Workload {
 public:
  static constexpr size_t kTargetsPerSource = 40;

  explicit Workload(const std::string& store, bool writable = false);

  Workload writable_copy(const std::string& path) const;
  void add_edges(size_t count, uint64_t seed);

  query::Setting setting(const Measure& measure, const Accuracy& accuracy) const;
  query::Scores score(const Measure& measure, const Accuracy& accuracy, NodeId source,
                      NodeId target) const;
  const storage::Summary& summary() const { return snapshot_.summary(); }
  uint64_t cache_bytes() const { return snapshot_.cache_stats().used_bytes; }

  // Nodes with an edge, drawn uniformly. The set has each once, so it may have fewer.
  std::vector<NodeId> some_nodes(size_t count, uint64_t seed) const;
  NodeSet some_set(size_t count, uint64_t seed) const;

  // Uniform sources, each with uniform targets among those worth at least a tenth of the average
  // node. The exact solves that this takes are timed in `exact`.
  std::vector<Pair> pairs(const Measure& measure, size_t sources, Timings& exact) const;
  NodeId largest_hub() const;

 private:
  storage::Store store_;
  storage::Snapshot snapshot_;
};

// Prints one figure as a line of the results file.
void report(const std::string& name, double value);

// Reports how many times as fast `run(2)` is as `run(1)`. Its values must not depend on the
// threads.
void compare_threads(const std::string& name, const auto& run) {
  std::array<Timings, 2> timings;
  for (int repeat = 0; repeat < 5; ++repeat) {
    if (timings[0].time([&] { return run(1U); }) != timings[1].time([&] { return run(2U); })) {
      throw std::runtime_error("two threads gave other values than one");
    }
  }
  report("two_threads." + name + "_ratio", timings[0].percentile(0.5) / timings[1].percentile(0.5));
}

}  // namespace biwalk::bench
