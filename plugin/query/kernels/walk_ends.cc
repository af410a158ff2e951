#include "plugin/query/kernels/walk_ends.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/kernels/colouring.h"
#include "plugin/query/kernels/walk_block.h"

namespace biwalk::query {
namespace {

constexpr size_t kWalksPerTask = 8192;

struct WalkTask {
  size_t step;
  std::span<const WalkStart> starts;
  uint64_t steps = 0;
  bool whole = false;
};

// All the walks take each step together, so that the blocks stay full.
void run_task(const QueryContext& context, MarkovChain& chain, const Series& series, WalkTask& task,
              uint64_t max_steps, Random random, bool stale_only, std::vector<WalkEnd>& ends) {
  std::vector<WalkStart> walks(task.starts.begin(), task.starts.end());
  ends.resize(walks.size() + 1);
  size_t ended = 0;
  WalkBlock block;
  const Colouring colouring(chain.shape().id_bound);
  for (size_t step = task.step + 1; !walks.empty(); ++step) {
    if (walks.size() > max_steps - task.steps) return;
    task.steps += walks.size();
    const double ending =
        series.memoryless() ? 1 - series.damping() : series.weight(step) / series.tail(step);
    const bool filtered = stale_only && step == task.step + 1;
    size_t kept = 0;
    const bool in_time = in_batches(
        walks.size(),
        [&](size_t first, size_t count) {
          block.start(count, [&](size_t place) { return walks[first + place].node; });
          block.step(chain, chain.phase(step - 1), random, [](uint32_t) {});
          for (size_t place = 0; place < block.size(); ++place) {
            const auto [previous, tag] = walks[first + block.number(place)];
            const NodeId node = block.node(place);
            const size_t goes_on = !filtered || colouring.reads_stale(previous, node) ? 1 : 0;
            const size_t stops = random.unit() < ending ? 1 : 0;
            ends[ended] = {node, previous, tag, static_cast<uint32_t>(step)};
            ended += goes_on & stops;
            walks[kept] = {node, tag};
            kept += goes_on & (stops ^ 1);
          }
          return first % (2 * WalkBlock::kSize) != 0 || !context.expired();
        },
        WalkBlock::kSize);
    if (!in_time) return;
    walks.resize(kept);
  }
  ends.resize(ended);
  task.whole = true;
}

}  // namespace

std::optional<std::vector<std::vector<WalkEnd>>> run_walks(QueryContext& context,
                                                           const Series& series,
                                                           std::span<const WalkGroup> groups,
                                                           uint64_t seed, bool stale_only) {
  std::vector<WalkTask> tasks;
  uint64_t walks = 0;
  for (const WalkGroup& group : groups) {
    const std::span starts(group.starts);
    for (size_t first = 0; first < starts.size(); first += kWalksPerTask) {
      tasks.push_back(
          {group.step, starts.subspan(first, std::min(kWalksPerTask, starts.size() - first))});
    }
    walks += starts.size();
  }
  std::vector<std::vector<WalkEnd>> ends(tasks.size());
  const uint64_t steps_each = context.work_left() / std::max<uint64_t>(walks, 1);
  context.run(tasks.size(), 4 * context.costs().step * static_cast<double>(walks),
              [&](size_t index, size_t, MarkovChain& chain) {
                if (context.expired()) return;
                run_task(context, chain, series, tasks[index],
                         steps_each * tasks[index].starts.size(),
                         Random(Random::branch(seed, index)), stale_only, ends[index]);
              });
  for (const WalkTask& task : tasks) {
    context.record({.walks = task.whole ? task.starts.size() : 0, .steps = task.steps});
  }
  if (!std::ranges::all_of(tasks, &WalkTask::whole)) return std::nullopt;
  return ends;
}

StratifiedStarts::StratifiedStarts(QueryContext& context, const Series& series,
                                   const Approximation& approximation, double each, uint64_t seed) {
  std::vector<NodeSet> buffers(context.threads());
  for (const auto& residual : approximation.residuals) {
    const NodeValues& probabilities = residual.probabilities;
    const double strata_per_probability = series.onward(residual.step) / each;
    const uint64_t own_seed = Random::branch(seed, residual.step);
    std::vector<std::vector<WalkStart>> by_chunk(probabilities.chunks());
    context.run(
        by_chunk.size(), static_cast<double>(probabilities.size) / 2,
        [&](size_t chunk, size_t worker, MarkovChain&) {
          Random random(Random::branch(own_seed, chunk));
          std::vector<WalkStart> drawn;
          double stratum = 0;
          double point = random.unit();
          double reached = 0;
          for (const auto& [node, probability] : probabilities.chunk(chunk, buffers[worker])) {
            reached += std::abs(probability) * strata_per_probability;
            for (; point < reached; point = ++stratum + random.unit()) {
              drawn.push_back({node, probability < 0 ? 1U : 0U});
            }
          }
          by_chunk[chunk] = std::move(drawn);
        });
    WalkGroup& group = groups.emplace_back(WalkGroup{residual.step});
    for (const auto& drawn : by_chunk) {
      group.starts.insert(group.starts.end(), drawn.begin(), drawn.end());
    }
    starts += group.starts.size();
  }
  // A chunk has at most one stratum more than its weight fills. This count does not depend on luck.
  strata = static_cast<uint64_t>(approximation.residual_mass / each * (1 + 1e-6)) + 1;
  for (const auto& residual : approximation.residuals) strata += residual.probabilities.chunks();
}

Estimate count_bounds(double count, double log_inverse_risk) {
  const double deviation = std::sqrt(2 * count * log_inverse_risk);
  return {count, std::max(0.0, count - deviation), count + log_inverse_risk + deviation};
}

// At a result of n, each end of a count that expects m < n fails with probability at most
// exp(-n) m / n, as docs/accuracy.md proves. So there are in effect `walks` / n counts.
double log_inverse_risk_of_counts(RiskBudget risk, double counts, double walks) {
  constexpr double kLeast = 10;  // n is at least this, so `walks / kLeast` bounds `walks / n`
  const double of_one = risk.split(2).spend();
  return std::min(of_one + std::log(counts), std::max(kLeast, of_one + std::log(walks / kLeast)));
}

}  // namespace biwalk::query
