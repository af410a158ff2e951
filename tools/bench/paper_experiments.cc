#include <array>
#include <cmath>
#include <cstdio>
#include <functional>

#include "plugin/query/iteration/power_iteration.h"
#include "tools/bench/experiments.h"
#include "tools/bench/paper_algorithm.h"

namespace biwalk::bench {
namespace {

constexpr double kEqualError = 0.1;
constexpr size_t kSources = 4;

// Estimates the targets of one source. A forward method gets them all for the price of one.
using ForSource = std::function<std::vector<double>(std::span<const Pair>, double)>;

// Divides `knob` by `factor` until the mean relative error is low enough, and reports that run.
void tighten(const std::string& name, std::span<const Pair> pairs, size_t together, double knob,
             double factor, const ForSource& estimate) {
  for (;; knob /= factor) {
    Timings timings;
    double error = 0;
    for (size_t first = 0; first < pairs.size(); first += together) {
      const auto some = pairs.subspan(first, together);
      const auto values = timings.time([&] { return estimate(some, knob); });
      for (size_t index = 0; index < together; ++index) {
        error +=
            std::abs(values[index] / some[index].truth - 1) / static_cast<double>(pairs.size());
      }
    }
    if (error <= kEqualError) {
      report("equal_error." + name + ".ms", timings.mean());
      report("equal_error." + name + ".error", error);
      return;
    }
    // Far from the goal, skip settings that cannot reach it.
    if (error > 1.6 * kEqualError) knob /= factor * factor;
  }
}

std::vector<double> monte_carlo(const Workload& workload, std::span<const Pair> pairs,
                                double steps) {
  const NodeSet source{{pairs.front().source, 1}};
  std::vector<NodeSet> targets;
  for (const Pair& pair : pairs) targets.push_back({{pair.target, 1}});
  const Accuracy accuracy{.epsilon = 1e-6,
                          .delta = 1e-9,
                          .max_work = static_cast<uint64_t>(steps),
                          .method = Method::kWalks};
  std::vector<double> values;
  for (const Score& score :
       query::score(workload.setting(kHeat, accuracy), {&source, 1}, targets).results) {
    values.push_back(score.value);
  }
  return values;
}

// One pass at one threshold, where the `push` method would go on until it had a guarantee.
std::vector<double> forward_push(const Workload& workload, std::span<const Pair> pairs,
                                 double threshold) {
  const query::Setting setting = workload.setting(kHeat, {});
  query::QueryContext context(setting, DeadEnds::kStop);
  const query::Problem problem(kHeat, {}, context.shape(), false, 1);
  std::vector<double> values(pairs.size());
  query::PowerIteration(context, problem, query::Flow::kForward, {{pairs.front().source, 1}}, {},
                        {.negligible = problem.negligible, .threshold = threshold},
                        [&](size_t step, const query::SparseAccumulator& probabilities, double) {
                          for (size_t index = 0; index < pairs.size(); ++index) {
                            values[index] +=
                                problem.series.weight(step) * probabilities[pairs[index].target];
                          }
                        })
      .finish();
  return values;
}

}  // namespace

void compare_methods(const Workload& workload) {
  Timings exact;
  const auto pairs = workload.pairs(kHeat, kSources, exact);
  const auto nodes = static_cast<double>(workload.summary().nodes);
  const auto edges = static_cast<double>(workload.summary().edges);
  constexpr size_t kTogether = Workload::kTargetsPerSource;
  report("equal_error.exact.ms", exact.mean());

  // It starts from the default delta, so the guarantee is never weaker than the default one.
  tighten("bidirectional", pairs, 1, std::min(1e-6, 1 / nodes), 1.3, [&](auto some, double delta) {
    const Accuracy accuracy{.delta = delta, .method = Method::kBidirectional};
    return std::vector{
        workload.score(kHeat, accuracy, some[0].source, some[0].target).results[0].value};
  });
  PaperAlgorithm paper(workload);
  const query::Series series(kHeat, false, 1e-11);
  std::vector<Pair> fewer;
  for (size_t index = 0; index < pairs.size(); index += 3) fewer.push_back(pairs[index]);
  tighten("paper", fewer, 1, 8 / nodes, 1.3, [&](auto some, double delta) {
    return std::vector{paper.estimate(series, some[0].source, some[0].target, delta)};
  });
  tighten("push", pairs, kTogether, 0.3 / edges, 1.3,
          [&](auto some, double threshold) { return forward_push(workload, some, threshold); });
  tighten("walks", pairs, kTogether, 0.02 / nodes, 1.4,
          [&](auto some, double knob) { return monte_carlo(workload, some, 1 / knob); });
}

void vary_delta(const Workload& workload) {
  Timings exact;
  const auto pairs = workload.pairs(kHeat, 2, exact);
  const auto nodes = static_cast<double>(workload.summary().nodes);
  // The first queries of a size pay for their scratch memory.
  for (const Pair& pair : pairs) {
    workload.score(kHeat, {.epsilon = 1e-6, .delta = 0.05 / nodes}, pair.source, pair.target);
  }
  for (const double per_node : {100.0, 30.0, 10.0, 3.0, 1.0, 0.3, 0.1}) {
    for (const Method method : {Method::kBidirectional, Method::kWalks}) {
      if (method == Method::kWalks && per_node < 1) continue;
      // With epsilon out of the way, delta alone sets the error.
      const Accuracy accuracy{.epsilon = 1e-6, .delta = per_node / nodes, .method = method};
      Timings timings;
      for (size_t index = 0; index < pairs.size(); index += method == Method::kWalks ? 20 : 1) {
        timings.time([&] {
          return workload.score(kHeat, accuracy, pairs[index].source, pairs[index].target);
        });
      }
      std::array<char, 64> name{};
      std::snprintf(name.data(), name.size(), "delta.%s.%.3g",
                    method == Method::kWalks ? "walks" : "bidirectional", per_node / nodes);
      report(name.data(), timings.mean());
    }
  }
}

}  // namespace biwalk::bench
