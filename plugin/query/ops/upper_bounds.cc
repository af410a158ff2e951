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

SweepVisitor summing(const Series& series, Field& sums) {
  return [&series, &sums](size_t step, const Field& chances, double times) {
    const double weight = series.weight(step) * times;
    if (weight == 0) return;
    for (const NodeId node : chances.nodes()) sums.add(node, weight * chances[node]);
  };
}

// Runs walks whose lengths are drawn from the series, and adds 1 at the node where each ends.
// Returns how many ran.
uint64_t count_walk_ends(Session& session, const Series& series, const Opening& opening,
                         uint64_t count, uint64_t seed, Ledger& ends) {
  const size_t first_step = opening.steps() + 1;
  const size_t longest = series.length() + 1 - first_step;
  Chain& chain = session.chain();
  Walkers walkers;
  std::array<double, Walkers::kBlock> lives{};
  uint64_t done = 0;
  while (done < count && !session.expired()) {
    const size_t block = std::min({count - done, Walkers::kBlock, session.work_left() / longest});
    if (block == 0) break;
    Random random(Random::branch(seed, done));
    walkers.start(opening, block, random);
    for (double& life : lives) life = random.unit() * series.tail(first_step);
    for (size_t step = first_step; walkers.size() > 0; ++step) {
      session.record({.steps = walkers.size()});
      walkers.step(
          chain, chain.phase(step - 1), random, [](uint32_t) {},
          [&](NodeId node) { __builtin_prefetch(&ends.mark(node)); });
      walkers.keep_if([&](size_t place) {
        if (lives[walkers.number(place)] < series.tail(step + 1)) return true;
        ends.add(walkers.node(place), 1);
        return false;
      });
    }
    session.record({.walks = block});
    done += block;
  }
  return done;
}

}  // namespace

Screen screen_by_walks(Session& session, const Question& question, const NodeSet& source,
                       double cost, double risk, uint64_t seed) {
  const Series& series = question.series;
  // Walks alone never list a uniform source, whose nodes all score at step 0.
  const bool listed = source.empty() && question.method == Method::kWalks;
  Opening opening(session.chain(), listed ? unweighted(session.chain().all_nodes()) : source);
  if (question.method != Method::kWalks) {
    const auto most_entries = static_cast<double>(session.max_bytes()) / Ledger::kBytesPerEntry / 2;
    session.record(opening.extend(session, session.chain(), series, {},
                                  std::min(cost / 2, most_entries), session.work_left() / 4));
  }
  const Borrowed<Ledger> ledger(session.shape());
  ledger->open({});
  size_t step = 0;
  for (const auto& [nodes, chances] : opening.spreads()) {
    const double weight = series.weight(step++);
    for (size_t index = 0; index < nodes.size() && weight > 0; ++index) {
      ledger->add(nodes[index], weight * chances[index]);
    }
  }

  const size_t first_step = opening.steps() + 1;
  const double unknown = opening.mass() * series.tail(first_step);
  uint64_t walks = 0;
  uint64_t wanted = 0;
  const size_t first_count = ledger->size();
  ledger->open({});
  if (unknown > 0) {
    double mean_steps = 0.5;
    for (step = first_step; step <= series.length(); ++step) {
      mean_steps += series.tail(step) / series.tail(first_step);
    }
    wanted = static_cast<uint64_t>(cost / (mean_steps * session.costs().step)) + Walkers::kBlock;
    walks = count_walk_ends(session, series, opening, wanted, seed, *ledger);
  }

  // Chernoff's bound, over the nodes that can expect at least one walk, of which there are no more
  // than walks. Half the risk is for a full run, and half for all the ways to stop early.
  const double ways = static_cast<double>(wanted) + 2;
  const double nats = std::log(ways * (walks == wanted ? 1 : ways) * 2 / risk);
  const double per_walk = unknown / static_cast<double>(std::max<uint64_t>(walks, 1));
  const double everywhere =
      opening.uniform() ? series.weight(0) / static_cast<double>(session.shape().node_count) : 0;
  const auto bounds = [&](double known, double count) {
    const double most = std::min(unknown, per_walk * (count + nats + std::sqrt(2 * count * nats)));
    known += everywhere;
    // Each weighted step is drawn with a 32-bit coin, so its chances are off by up to 2^-32.
    const double skew = unknown * static_cast<double>(series.length() + 1) * 0x1p-31;
    const double upper = known + std::min(unknown, most + skew) + opening.mass() * series.cut();
    return opening.rounding().widen(widened({known + per_walk * count, known, upper}, 1e-6),
                                    series.tail(0));
  };
  const Estimate survival = question.survival({0, 0, 1});
  Screen screen{{}, 0, survival.lower, walks < wanted || unknown == 0};
  // Most nodes get one walk or two, and are too many to score. They pass for unseen.
  const double few = screen.exhausted ? 0 : 2;
  screen.unseen_sum = bounds(0, few).upper;
  const auto entries = ledger->entries();
  for (size_t place = ledger->size(); place-- > 0;) {
    const Ledger::Entry& entry = entries[place];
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

Screen screen_by_reverse_push(Session& session, const Question& question, const NodeSet& target,
                              double threshold) {
  const Series& series = question.series;
  const Borrowed<Ledger> residuals(session.shape());
  const Borrowed<Ledger> sums(session.shape());
  sums->open({});
  const PushRule rule{.threshold = threshold,
                      .max_edges = session.work_left() / 2,
                      .max_entries = session.max_bytes() / Ledger::kBytesPerEntry / 2};
  const PushResult push =
      reverse_push(session, session.chain(), series, as_target(target), rule, 0, *residuals,
                   [&](size_t level, auto nodes, auto values) {
                     for (size_t index = 0; index < nodes.size(); ++index) {
                       sums->add(nodes[index], series.weight(level) * values[index]);
                     }
                   });
  session.record(push.effort);
  for (size_t place = 0; place < residuals->size(); ++place) {
    const Ledger::Entry& entry = residuals->entries()[place];
    const Ledger::Layer& layer = residuals->layer(entry);
    if (layer.phase == 0)
      sums->add(residuals->nodes()[place], series.weight(layer.level) * entry.value);
  }

  double unknown = series.cut();
  for (const double bound : push.step_bounds) unknown += bound;
  // Where every edge has a reverse, a walk that can leave its source is never lost.
  const Estimate widest = question.survival({0, 0, 1});
  Screen screen{{},
                push.rounding.widen({0, 0, unknown * (1 + 1e-6)}, series.tail(0)).upper,
                session.shape().symmetric ? 1 : widest.lower,
                push.capped || push.worth == 0};
  const EndSet members(target);
  for (size_t place = 0; place < sums->size(); ++place) {
    const NodeId node = sums->nodes()[place];
    const double sum = sums->entries()[place].value;
    const bool never_lost = session.shape().symmetric && !members.contains(node);
    screen.seen.push_back(
        {node, push.rounding.widen(widened({sum, sum, sum + unknown}, 1e-11), series.tail(0)),
         never_lost ? Estimate{1, 1, 1} : widest});
  }
  return screen;
}

Screen screen_by_forward_sweep(Session& session, const Question& question, const NodeSet& source,
                               double threshold) {
  const Series& series = question.series;
  const Borrowed<Field> sums(session.shape());
  const SweepResult sweep =
      sweep_forward(session, question, source, {}, threshold, summing(series, *sums));
  const Estimate survival = question.survival(sweep.loss(series));
  const double missed = sweep.missed(series, 0);
  Screen screen{{},
                sweep.around(0, missed, series).upper,
                survival.lower,
                sweep.interrupted || sweep.left.size() == 1};
  screen.seen.reserve(sums->nodes().size());
  for (const NodeId node : sums->nodes()) {
    screen.seen.push_back({node, sweep.around((*sums)[node], missed, series), survival});
  }
  return screen;
}

Screen screen_by_backward_sweep(Session& session, const Question& question, const NodeSet& target) {
  const Series& series = question.series;
  const Borrowed<Field> sums(session.shape());
  const Borrowed<Field> survivals(session.shape());
  const SweepResult sweep = sweep_backward(session, question, target, summing(series, *sums));
  const bool divides = question.restart && session.shape().finite;
  SweepResult survival_sweep;
  if (divides) survival_sweep = sweep_backward(session, question, {}, summing(series, *survivals));

  const Estimate widest = question.survival({0, 0, 1});
  Screen screen{{}, sweep.bounds(0, series, 0).upper, widest.lower, true};
  for (const NodeId node : sums->nodes()) {
    screen.seen.push_back(
        {node, sweep.bounds((*sums)[node], series, 0),
         divides ? survival_sweep.bounds((*survivals)[node], series, 0) : widest});
  }
  return screen;
}

}  // namespace biwalk::query
