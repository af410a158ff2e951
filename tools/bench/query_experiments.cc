#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>
#include <thread>

#include "plugin/query/runtime/random.h"
#include "tools/bench/experiments.h"

namespace biwalk::bench {
namespace {

const Measure kPageRank{};
const Measure kHit{.kind = Measure::Kind::kHit, .steps = 10};
const Accuracy kExact{.method = Method::kExact};

template <class Answer>
Answer converged(Answer answer) {
  if (!answer.report.converged) throw std::runtime_error("a timed query did not converge");
  return answer;
}

void report_spread(const std::string& name, const Timings& timings) {
  report(name + ".mean_ms", timings.mean());
  report(name + ".p99_ms", timings.percentile(0.99));
}

// Nodes with an edge, drawn uniformly.
std::vector<NodeId> some_nodes(const Workload& workload, size_t count, uint64_t seed) {
  const query::Setting setting = workload.setting({}, {});
  query::Random random(seed);
  std::vector<NodeId> nodes;
  while (nodes.size() < count) {
    const NodeId node = random.below(workload.summary().id_bound).index;
    double weight = 0;
    setting.path.front()->out_weights({&node, 1}, {&weight, 1});
    if (weight > 0) nodes.push_back(node);
  }
  return nodes;
}

Timings time_scores(const Workload& workload, const Measure& measure, const Accuracy& accuracy,
                    size_t count, std::optional<NodeId> target = {}) {
  const auto sources = some_nodes(workload, count, 1);
  const auto targets = some_nodes(workload, count, 2);
  Timings timings;
  for (size_t index = 0; index < count; ++index) {
    timings.time([&] {
      return converged(
          workload.score(measure, accuracy, sources[index], target.value_or(targets[index])));
    });
  }
  return timings;
}

Timings time_top(const Workload& workload, const Measure& measure, const Accuracy& accuracy,
                 size_t count, bool toward = false) {
  Timings timings;
  for (const NodeId node : some_nodes(workload, count, 3)) {
    timings.time([&] {
      return converged(query::top(workload.setting(measure, accuracy), {{{node, 1}}, toward}));
    });
  }
  return timings;
}

void time_threads(const Workload& workload) {
  const auto run_clients = [&](size_t clients) {
    std::vector<std::jthread> threads;
    for (size_t client = 0; client < clients; ++client) {
      threads.emplace_back([&] { time_scores(workload, kHeat, {.seed = 1}, 600); });
    }
    return clients;
  };
  std::vector<NodeSet> targets;
  for (const NodeId node : some_nodes(workload, 1000, 4)) targets.push_back({{node, 1}});
  const NodeSet source{{some_nodes(workload, 1, 5).front(), 1}};
  const auto run_request = [&](unsigned threads) {
    query::Setting setting = workload.setting(kHeat, {.method = Method::kBidirectional});
    setting.resources.threads = threads;
    return query::score(setting, {&source, 1}, targets).results;
  };
  std::array<Timings, 2> clients;
  std::array<Timings, 2> request;
  for (int repeat = 0; repeat < 5; ++repeat) {
    clients[0].time([&] { return run_clients(1); });
    clients[1].time([&] { return run_clients(2); });
    if (request[0].time([&] { return run_request(1); }) !=
        request[1].time([&] { return run_request(2); })) {
      throw std::runtime_error("two threads gave other values than one");
    }
  }
  report("two_threads.throughput_ratio",
         2 * clients[0].percentile(0.5) / clients[1].percentile(0.5));
  report("two_threads.request_ratio", request[0].percentile(0.5) / request[1].percentile(0.5));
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
  for (const NodeId node : some_nodes(workload, 30, 6)) {
    const NodeSet source{{node, 1}};
    std::vector<NodeSet> targets;
    for (const NodeId target : some_nodes(workload, 100, node)) targets.push_back({{target, 1}});
    candidates.time([&] {
      return converged(query::score(workload.setting(kHeat, {}), {&source, 1}, targets));
    });
  }
  report("uniform.100_candidates.mean_ms", candidates.mean());
}

void time_questions(const Workload& workload) {
  for (const auto& [name, measure] : {std::pair("heat", kHeat), std::pair("pagerank", kPageRank)}) {
    const std::string prefix = std::string("top.") + name;
    report_spread(prefix, time_top(workload, measure, {}, 200));
    report_spread(prefix + ".toward", time_top(workload, measure, {}, 200, true));
    report(prefix + ".exact_ms", time_top(workload, measure, kExact, 1).mean());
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

void time_auto(const Workload& workload) {
  const std::string prefix = "auto." + std::to_string(workload.summary().nodes) + "_nodes.";
  const auto compare = [&](const std::string& name, const auto& run) {
    constexpr size_t kRuns = 60;
    run(Accuracy{}, kRuns);
    const double chosen = run(Accuracy{}, kRuns).mean();
    double best = INFINITY;
    for (const Method method :
         {Method::kBidirectional, Method::kExact, Method::kPush, Method::kWalks}) {
      // A method that is far behind would take hours to time, so work alone rules it out.
      const auto max_work = static_cast<uint64_t>(std::min(best, 1e3) * 2e7);
      try {
        best = std::min(best, run(Accuracy{.max_work = max_work, .method = method}, kRuns).mean());
      } catch (const std::runtime_error&) {
        if (method == Method::kBidirectional) throw;
      }
    }
    report(prefix + name + ".ms", chosen);
    report(prefix + name + ".ratio_to_best", chosen / best);
  };
  for (const auto& named : {std::pair("heat", kHeat), std::pair("pagerank", kPageRank)}) {
    compare(named.first, [&](const Accuracy& accuracy, size_t runs) {
      return time_scores(workload, named.second, accuracy, runs);
    });
    compare(std::string("top_") + named.first, [&](const Accuracy& accuracy, size_t runs) {
      return time_top(workload, named.second, accuracy, runs);
    });
  }
}

}  // namespace biwalk::bench
