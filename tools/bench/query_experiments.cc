#include <algorithm>
#include <cmath>
#include <thread>

#include "tools/bench/experiments.h"

namespace biwalk::bench {
namespace {

const Measure kPageRank{};
const Measure kHit{.kind = Measure::Kind::kHit, .steps = 10};
const Accuracy kExact{.method = Method::kExact};

void report_spread(const std::string& name, const Timings& timings) {
  report(name + ".mean_ms", timings.mean());
  report(name + ".p99_ms", timings.percentile(0.99));
}

Timings time_scores(const Workload& workload, const Measure& measure, const Accuracy& accuracy,
                    size_t count, std::optional<NodeId> target = {}) {
  const auto sources = workload.some_nodes(count, 1);
  const auto targets = workload.some_nodes(count, 2);
  Timings timings;
  for (size_t index = 0; index < count; ++index) {
    timings.time([&] {
      return converged(
          workload.score(measure, accuracy, sources[index], target.value_or(targets[index])));
    });
  }
  return timings;
}

void time_threads(const Workload& workload) {
  compare_threads("throughput", [&](unsigned clients) {
    constexpr size_t kQueries = 600;
    std::vector<std::jthread> threads;
    for (unsigned client = 0; client < clients; ++client) {
      threads.emplace_back([&] {
        for (unsigned round = 0; round < 2 / clients; ++round)
          time_scores(workload, kHeat, {.seed = 1}, kQueries);
      });
    }
    return 2 * kQueries;
  });
  std::vector<NodeSet> targets;
  for (const NodeId node : workload.some_nodes(1000, 4)) targets.push_back({{node, 1}});
  const NodeSet source{{workload.some_nodes(1, 5).front(), 1}};
  compare_threads("request", [&](unsigned threads) {
    query::Setting setting = workload.setting(kHeat, {.method = Method::kBidirectional});
    setting.resources.threads = threads;
    return query::score(setting, {&source, 1}, targets).results;
  });
}

}  // namespace

void time_pairs(const Workload& workload) {
  for (const auto& named : {std::pair("heat", kHeat), std::pair("pagerank", kPageRank)}) {
    const Measure& measure = named.second;
    Timings exact;
    const auto pairs = workload.pairs(measure, measure.kind == kHeat.kind ? 5 : 2, exact);
    Timings timings;
    double error = 0;
    double outside = 0;
    constexpr uint64_t kSeeds = 5;
    for (uint64_t seed = 0; seed < kSeeds; ++seed) {
      for (const Pair& pair : pairs) {
        const Score score = timings.time([&] {
          return converged(workload.score(measure, {.seed = seed}, pair.source, pair.target))
              .results[0];
        });
        error += std::abs(score.value / pair.truth - 1);
        outside += pair.truth < score.lower - 1e-10 || pair.truth > score.upper + 1e-10 ? 1 : 0;
      }
    }
    const auto runs = static_cast<double>(kSeeds * pairs.size());
    const std::string prefix = std::string("pair.") + named.first;
    report_spread(prefix, timings);
    report(prefix + ".error", error / runs);
    report(prefix + ".share_outside_interval", outside / runs);
    report(prefix + ".exact_ms", exact.mean());
  }
}

void time_uniform(const Workload& workload) {
  report("uniform.first_query_ms", time_scores(workload, kHeat, {}, 1).mean());
  report_spread("uniform.heat", time_scores(workload, kHeat, {}, 1000));
  report_spread("uniform.pagerank", time_scores(workload, kPageRank, {}, 500));
  Timings candidates;
  for (const NodeId node : workload.some_nodes(30, 6)) {
    const NodeSet source{{node, 1}};
    std::vector<NodeSet> targets;
    for (const NodeId target : workload.some_nodes(100, node)) targets.push_back({{target, 1}});
    candidates.time([&] {
      return converged(query::score(workload.setting(kHeat, {}), {&source, 1}, targets));
    });
  }
  report("uniform.100_candidates.mean_ms", candidates.mean());
}

void time_questions(const Workload& workload) {
  for (const auto& [name, measure] : {std::pair("heat", kHeat), std::pair("pagerank", kPageRank)}) {
    report_spread(std::string("hub.") + name,
                  time_scores(workload, measure, {}, 100, workload.largest_hub()));
  }
  report_spread("hit", time_scores(workload, kHit, {}, 300));
  report("hit.exact_ms", time_scores(workload, kHit, kExact, 4).mean());
  report_spread("damping_0.99", time_scores(workload, {.damping = 0.99}, {}, 100));
  report_spread("hub.damping_0.99",
                time_scores(workload, {.damping = 0.99}, {}, 20, workload.largest_hub()));
  time_threads(workload);
}

void compare_with_auto(const Workload& workload, const std::string& name,
                       const std::function<Timings(const Accuracy&)>& run) {
  run({});
  const Timings chosen = run({});
  double best = INFINITY;
  for (const Method method :
       {Method::kSweeps, Method::kBidirectional, Method::kExact, Method::kPush, Method::kWalks}) {
    try {
      // A method that is far behind would take hours to time.
      const double timeout_ms = 4 * chosen.percentile(1) + 5;
      best = std::min(best, run({.timeout_ms = timeout_ms, .method = method}).mean());
    } catch (const NotConverged&) {
      continue;
    }
  }
  const std::string prefix = "auto." + std::to_string(workload.summary().nodes) + "_nodes." + name;
  report(prefix + ".ms", chosen.mean());
  report(prefix + ".ratio_to_best", chosen.mean() / best);
}

void time_auto(const Workload& workload) {
  for (const auto& named : {std::pair("heat", kHeat), std::pair("pagerank", kPageRank)}) {
    compare_with_auto(workload, named.first, [&](const Accuracy& accuracy) {
      return time_scores(workload, named.second, accuracy, 60);
    });
  }
  time_auto_rankings(workload);
}

}  // namespace biwalk::bench
