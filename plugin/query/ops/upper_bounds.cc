#include "plugin/query/ops/upper_bounds.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "plugin/query/bidirectional/exact_prefix.h"
#include "plugin/query/bidirectional/reverse_push.h"
#include "plugin/query/bidirectional/walk_block.h"
#include "plugin/query/exact/power_iteration.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

StepVisitor summing(const Series& series, SparseAccumulator& sums) {
  return [&series, &sums](size_t step, const SparseAccumulator& chances, double times) {
    const double weight = series.weight(step) * times;
    if (weight == 0) return;
    for (const NodeId node : chances.nodes()) sums.add(node, weight * chances[node]);
  };
}

// Runs walks whose lengths are drawn from the series, and adds 1 at the node where each ends.
// Returns how many ran.
uint64_t count_walk_ends(QueryContext& context, const Series& series, const ExactPrefix& prefix,
                         uint64_t count, uint64_t seed, LayeredSparseVector& ends) {
  const size_t first_step = prefix.steps() + 1;
  const size_t longest = series.length() + 1 - first_step;
  Chain& chain = context.chain();
  WalkBlock walkers;
  std::array<double, WalkBlock::kSize> lives{};
  uint64_t done = 0;
  while (done < count && !context.expired()) {
    const size_t block = std::min({count - done, WalkBlock::kSize, context.work_left() / longest});
    if (block == 0) break;
    Random random(Random::branch(seed, done));
    walkers.start(prefix, block, random);
    for (double& life : lives) life = random.unit() * series.tail(first_step);
    for (size_t step = first_step; walkers.size() > 0; ++step) {
      context.record({.steps = walkers.size()});
      walkers.step(
          chain, chain.phase(step - 1), random, [](uint32_t) {},
          [&](NodeId node) { __builtin_prefetch(&ends.mark(node)); });
      walkers.keep_if([&](size_t place) {
        if (lives[walkers.number(place)] < series.tail(step + 1)) return true;
        ends.add(walkers.node(place), 1);
        return false;
      });
    }
    context.record({.walks = block});
    done += block;
  }
  return done;
}

}  // namespace

UpperBounds screen_by_walks(QueryContext& context, const Problem& problem, const NodeSet& source,
                            double cost, RiskBudget risk, uint64_t seed) {
  const Series& series = problem.series;
  // Walks alone never list a uniform source, whose nodes all score at step 0.
  const bool listed = source.empty() && problem.method == Method::kWalks;
  ExactPrefix prefix(context.chain(), listed ? unweighted(context.chain().all_nodes()) : source);
  if (problem.method != Method::kWalks) {
    const auto most_entries =
        static_cast<double>(context.max_bytes()) / LayeredSparseVector::kBytesPerEntry / 2;
    context.record(prefix.extend(context, context.chain(), series, {},
                                 std::min(cost / 2, most_entries), context.work_left() / 4));
  }
  const Borrowed<LayeredSparseVector> ledger(context.shape());
  ledger->open({});
  size_t step = 0;
  for (const auto& [nodes, chances] : prefix.distributions()) {
    const double weight = series.weight(step++);
    for (size_t index = 0; index < nodes.size() && weight > 0; ++index) {
      ledger->add(nodes[index], weight * chances[index]);
    }
  }

  const size_t first_step = prefix.steps() + 1;
  const double unknown = prefix.mass() * series.tail(first_step);
  uint64_t walks = 0;
  uint64_t wanted = 0;
  const size_t first_count = ledger->size();
  ledger->open({});
  if (unknown > 0) {
    double mean_steps = 0.5;
    for (step = first_step; step <= series.length(); ++step) {
      mean_steps += series.tail(step) / series.tail(first_step);
    }
    wanted = static_cast<uint64_t>(cost / (mean_steps * context.costs().step)) + WalkBlock::kSize;
    walks = count_walk_ends(context, series, prefix, wanted, seed, *ledger);
  }

  // Chernoff's bound, over the nodes that can expect at least one walk, of which there are no more
  // than walks. Half the risk is for a full run, and half for all the ways to stop early.
  const double ways = static_cast<double>(wanted) + 2;
  const double nats = risk.split(ways * (walks == wanted ? 1 : ways) * 2).spend();
  const double per_walk = unknown / static_cast<double>(std::max<uint64_t>(walks, 1));
  const double everywhere =
      prefix.uniform() ? series.weight(0) / static_cast<double>(context.shape().node_count) : 0;
  const auto bounds = [&](double known, double count) {
    const double most = std::min(unknown, per_walk * (count + nats + std::sqrt(2 * count * nats)));
    known += everywhere;
    // Each weighted step is drawn with a 32-bit coin, so its chances are off by up to 2^-32.
    const double skew = unknown * static_cast<double>(series.length() + 1) * 0x1p-31;
    const double upper = known + std::min(unknown, most + skew) + prefix.mass() * series.cut();
    return prefix.rounding().widen(widened({known + per_walk * count, known, upper}, 1e-6),
                                   series.tail(0));
  };
  const Estimate survival = problem.survival({0, 0, 1});
  UpperBounds screen{{}, 0, survival.lower, walks < wanted || unknown == 0};
  // Most nodes get one walk or two, and are too many to score. They pass for unseen.
  const double few = screen.exhausted ? 0 : 2;
  screen.unseen_sum = bounds(0, few).upper;
  const auto entries = ledger->entries();
  for (size_t place = ledger->size(); place-- > 0;) {
    const LayeredSparseVector::Entry& entry = entries[place];
    double known = place < first_count ? entry.value : 0;
    const double count = place < first_count ? 0 : entry.value;
    if (ledger->leads_to_entry(entry.earlier)) {
      known = std::exchange(entries[ledger->place(entry.earlier)].value, 0);
    }
    if (known + per_walk * count <= per_walk * few) continue;
    screen.seen.push_back({ledger->nodes()[place], bounds(known, count), survival});
  }
  return screen;
}

UpperBounds screen_by_reverse_push(QueryContext& context, const Problem& problem,
                                   const NodeSet& target, double threshold) {
  const Series& series = problem.series;
  const Borrowed<LayeredSparseVector> residuals(context.shape());
  const Borrowed<LayeredSparseVector> sums(context.shape());
  sums->open({});
  const PushRule rule{.threshold = threshold,
                      .max_edges = context.work_left() / 2,
                      .max_entries = context.max_bytes() / LayeredSparseVector::kBytesPerEntry / 2};
  const PushResult push =
      reverse_push(context, context.chain(), series, as_target(target), rule, 0, *residuals,
                   [&](size_t level, auto nodes, auto values) {
                     for (size_t index = 0; index < nodes.size(); ++index) {
                       sums->add(nodes[index], series.weight(level) * values[index]);
                     }
                   });
  context.record(push.effort);
  for (size_t place = 0; place < residuals->size(); ++place) {
    const LayeredSparseVector::Entry& entry = residuals->entries()[place];
    const LayeredSparseVector::Layer& layer = residuals->layer(entry);
    if (layer.phase == 0)
      sums->add(residuals->nodes()[place], series.weight(layer.level) * entry.value);
  }

  double unknown = series.cut();
  for (const double bound : push.step_bounds) unknown += bound;
  // Where every edge has a reverse, a walk that can leave its source is never lost.
  const Estimate widest = problem.survival({0, 0, 1});
  UpperBounds screen{{},
                     push.rounding.widen({0, 0, unknown * (1 + 1e-6)}, series.tail(0)).upper,
                     context.shape().symmetric ? 1 : widest.lower,
                     push.capped || push.worth == 0};
  const NodeLookup members(target);
  for (size_t place = 0; place < sums->size(); ++place) {
    const NodeId node = sums->nodes()[place];
    const double sum = sums->entries()[place].value;
    const bool never_lost = context.shape().symmetric && !members.contains(node);
    screen.seen.push_back(
        {node, push.rounding.widen(widened({sum, sum, sum + unknown}, 1e-11), series.tail(0)),
         never_lost ? Estimate{1, 1, 1} : widest});
  }
  return screen;
}

UpperBounds screen_by_forward_sweep(QueryContext& context, const Problem& problem,
                                    const NodeSet& source, double threshold) {
  const Series& series = problem.series;
  const Borrowed<SparseAccumulator> sums(context.shape());
  const IterationResult sweep =
      iterate_forward(context, problem, source, {}, threshold, summing(series, *sums));
  const Estimate survival = problem.survival(sweep.loss(series));
  const double missed = sweep.missed(series, 0);
  UpperBounds screen{{},
                     sweep.around(0, missed, series).upper,
                     survival.lower,
                     sweep.interrupted || sweep.left.size() == 1};
  screen.seen.reserve(sums->nodes().size());
  for (const NodeId node : sums->nodes()) {
    screen.seen.push_back({node, sweep.around((*sums)[node], missed, series), survival});
  }
  return screen;
}

UpperBounds screen_by_backward_sweep(QueryContext& context, const Problem& problem,
                                     const NodeSet& target) {
  const Series& series = problem.series;
  const Borrowed<SparseAccumulator> sums(context.shape());
  const Borrowed<SparseAccumulator> survivals(context.shape());
  const IterationResult sweep = iterate_backward(context, problem, target, summing(series, *sums));
  const bool divides = problem.restart && context.shape().finite;
  IterationResult survival_sweep;
  if (divides) survival_sweep = iterate_backward(context, problem, {}, summing(series, *survivals));

  const Estimate widest = problem.survival({0, 0, 1});
  UpperBounds screen{{}, sweep.bounds(0, series, 0).upper, widest.lower, true};
  for (const NodeId node : sums->nodes()) {
    screen.seen.push_back(
        {node, sweep.bounds((*sums)[node], series, 0),
         divides ? survival_sweep.bounds((*survivals)[node], series, 0) : widest});
  }
  return screen;
}

}  // namespace biwalk::query
