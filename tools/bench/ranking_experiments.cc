#include <array>

#include "tools/bench/experiments.h"
#include "tools/bench/scratch_folder.h"

namespace biwalk::bench {
namespace {

struct RankingCase {
  size_t k;
  size_t seeds;

  std::string name() const {
    return "k" + std::to_string(k) + "_seeds" + std::to_string(seeds) + ".";
  }
};

constexpr std::array<RankingCase, 5> kRankingCases = {
    {{10, 1}, {100, 1}, {1000, 1}, {100, 50}, {100, 20'000}}};
constexpr size_t kQuestionsPerCase = 6;

// A batch of one.
std::array<NodeSet, 1> anchor_for(const Workload& workload, const RankingCase& one, uint64_t draw) {
  return {workload.some_set(one.seeds, draw)};
}

Timings time_case(const Workload& workload, const RankingCase& one, const Measure& measure,
                  const Accuracy& accuracy = {}, bool toward = false) {
  Timings timings;
  for (uint64_t draw = 0; draw < kQuestionsPerCase; ++draw) {
    const auto anchor = anchor_for(workload, one, draw);
    timings.time([&] {
      return converged(query::top(workload.setting(measure, accuracy), anchor, {toward, one.k}));
    });
  }
  return timings;
}

// The first sweep in each direction packs the lists.
void warm_up(const Workload& workload) {
  for (const bool toward : {false, true}) {
    query::top(workload.setting({}, {.method = Method::kSweeps}),
               anchor_for(workload, kRankingCases[0], 0), {toward});
  }
}

query::ScoreVector every_score(const Workload& workload, uint64_t draw, unsigned threads = 1) {
  query::Setting setting = workload.setting({}, {});
  setting.resources.threads = threads;
  return converged(query::score_vector(setting, workload.some_set(1, draw), {}));
}

}  // namespace

void time_rankings(const Workload& workload) {
  warm_up(workload);
  for (const RankingCase& one : kRankingCases) {
    const std::string prefix = "top." + one.name();
    report(prefix + "pagerank_ms", time_case(workload, one, {}).mean());
    report(prefix + "heat_ms", time_case(workload, one, kHeat).mean());
    report(prefix + "toward_ms", time_case(workload, one, {}, {}, true).mean());
  }
}

void time_whole_graph(const Workload& workload) {
  // Preloading packs the lists for sweeps from a source, so those towards a target show their size.
  const uint64_t before_packing = workload.cache_bytes();
  warm_up(workload);
  // An earlier experiment may have packed them already.
  if (const uint64_t packed = workload.cache_bytes() - before_packing; packed > 0) {
    report("packed.bytes_per_edge",
           static_cast<double>(packed) / static_cast<double>(workload.summary().edges));
  }
  Timings vector;
  for (uint64_t draw = 0; draw < 3; ++draw)
    vector.time([&] { return every_score(workload, draw); });
  report("vector.ms", vector.mean());
}

void time_ranking_threads(const Workload& workload) {
  warm_up(workload);
  const auto anchor = anchor_for(workload, {1000, 50}, 0);
  compare_threads("top", [&](unsigned threads) {
    query::Setting setting = workload.setting({}, {});
    setting.resources.threads = threads;
    std::vector<std::pair<NodeId, double>> values;
    const query::Rankings found = converged(query::top(setting, anchor, {.k = 1000}));
    for (const auto& [node, score] : found.rankings.front().results) {
      values.emplace_back(node, score.value);
    }
    return values;
  });
  compare_threads("vector",
                  [&](unsigned threads) { return every_score(workload, 0, threads).values; });
}

void time_after_edits(const Workload& original) {
  const ScratchFolder folder;
  Workload workload = original.writable_copy(folder / "copy");
  uint64_t edits = 1000;
  for (const RankingCase& one : {kRankingCases[0], kRankingCases[2]}) {
    Timings first;
    Timings edited;
    Timings warm;
    // Whole passes alternate, since a ranking asked again at once finds its nodes in the
    // processor's cache, with or without edits.
    for (Timings* const pass : {&first, &edited, &warm, &edited, &warm, &edited, &warm}) {
      for (uint64_t draw = 0; draw < 2 * kQuestionsPerCase; ++draw) {
        const auto anchor = anchor_for(workload, one, draw);
        if (pass == &edited) workload.add_edges(10, ++edits);
        pass->time(
            [&] { return converged(query::top(workload.setting({}, {}), anchor, {.k = one.k})); });
      }
    }
    report("after_10_edits." + one.name() + "ratio", edited.mean() / warm.mean());
  }
}

void time_auto_rankings(const Workload& workload) {
  warm_up(workload);
  for (const RankingCase& one : kRankingCases) {
    for (const auto& named : {std::pair("heat", kHeat), std::pair("pagerank", Measure())}) {
      compare_with_auto(workload, "top." + one.name() + named.first, [&](const Accuracy& accuracy) {
        return time_case(workload, one, named.second, accuracy);
      });
    }
    compare_with_auto(workload, "top." + one.name() + "toward", [&](const Accuracy& accuracy) {
      // These rank only targets.
      if (accuracy.method == Method::kPush || accuracy.method == Method::kWalks)
        throw NotConverged();
      return time_case(workload, one, {}, accuracy, true);
    });
  }
}

}  // namespace biwalk::bench
