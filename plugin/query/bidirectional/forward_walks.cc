#include "plugin/query/bidirectional/forward_walks.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "plugin/query/bidirectional/walk_block.h"
#include "plugin/query/model/invariant.h"

namespace biwalk::query {
namespace {

class BlockRunner {
 public:
  BlockRunner(const QueryContext& context, Chain& chain, const WalkPlan& plan,
              std::vector<double>& scratch)
      : context_(context),
        chain_(chain),
        plan_(plan),
        width_(plan.columns * plan.series.outputs() + 1),
        scores_(scratch) {
    if (scores_.size() < width_ * WalkBlock::kSize) scores_.resize(width_ * WalkBlock::kSize);
    result_.moments.resize(width_);
  }

  // False if time ran out, and then the block does not count.
  bool run(size_t count, Random random) {
    const RussianRoulette& roulette = plan_.roulette;
    walkers_.start(count, [&](size_t) { return plan_.prefix.draw(random); });
    for (size_t number = 0; number < count; ++number) {
      tickets_[number] = static_cast<uint32_t>(random.next() >> 32);
    }
    bool in_time = true;
    for (size_t step = roulette.first_step(); step < roulette.end_step(); ++step) {
      if (const uint64_t taken = roulette.tickets(step); taken <= UINT32_MAX) {
        walkers_.keep_if([&](size_t place) { return tickets_[walkers_.number(place)] < taken; });
      }
      if (walkers_.size() == 0) break;
      if ((step - roulette.first_step()) % 8 == 0) in_time = !context_.expired();
      if (!in_time) break;
      take_step(step, random);
    }
    collect(in_time);
    if (in_time) result_.walks += count;
    return in_time;
  }

  WalkScores finish() { return std::move(result_); }

 private:
  void take_step(size_t step, Random& random) {
    const LayeredSparseVector& residuals = plan_.residuals;
    const double chance = plan_.prefix.mass() * plan_.roulette.boost(step);
    result_.steps += walkers_.size();
    walkers_.step(
        chain_, chain_.phase(step - 1), random,
        [&](uint32_t number) { add(number, width_ - 1, chance * plan_.series.reach(step)); },
        [&](NodeId node) { __builtin_prefetch(&residuals.mark(node), 0, 2); });

    size_t hits = 0;
    for (size_t place = 0; place < walkers_.size(); ++place) {
      const uint32_t mark = residuals.mark(walkers_.node(place));
      hits_[hits] = {mark, walkers_.number(place)};
      hits += residuals.leads_to_entry(mark) ? 1 : 0;
    }
    score_hits(hits, step, chance);
    if (!plan_.ends.empty()) {
      walkers_.keep_if([&](size_t place) { return !plan_.ends.contains(walkers_.node(place)); });
    }
  }

  // A node's residuals are linked, so all the walks follow one link at a time, to overlap the
  // waits.
  void score_hits(size_t hits, size_t step, double chance) {
    const LayeredSparseVector& residuals = plan_.residuals;
    const auto entries = residuals.entries();
    const uint32_t phase = chain_.phase(step);
    while (hits > 0) {
      const auto pending = std::span(hits_).first(hits);
      for (const Hit& hit : pending) __builtin_prefetch(&entries[residuals.place(hit.mark)]);
      hits = 0;
      for (const Hit hit : pending) {
        const LayeredSparseVector::Entry& entry = entries[residuals.place(hit.mark)];
        score_residual(plan_.series, residuals.layer(entry), entry.value * chance, step, phase,
                       [&](size_t cell, double amount) { add(hit.number, cell, amount); });
        hits_[hits] = {entry.earlier, hit.number};
        hits += residuals.leads_to_entry(entry.earlier) ? 1 : 0;
      }
    }
  }

  void add(uint32_t number, size_t cell, double amount) {
    if (amount == 0) return;
    const size_t place = cell * WalkBlock::kSize + number;
    if (scores_[place] == 0) scored_.push_back(static_cast<uint32_t>(place));
    scores_[place] += amount;
  }

  void collect(bool counts) {
    for (const uint32_t place : scored_) {
      const double score = std::exchange(scores_[place], 0);
      if (counts) result_.moments[place / WalkBlock::kSize].add(score);
    }
    scored_.clear();
  }

  struct Hit {
    uint32_t mark;
    uint32_t number;
  };

  const QueryContext& context_;
  Chain& chain_;
  const WalkPlan& plan_;
  const size_t width_;
  std::vector<double>& scores_;  // by cell and walk
  std::vector<uint32_t> scored_;
  WalkScores result_;
  WalkBlock walkers_;
  std::array<uint32_t, WalkBlock::kSize> tickets_;
  std::array<Hit, WalkBlock::kSize> hits_;
};

}  // namespace

// The range of a walk's score times its cost is least when the share of walks that take a step goes
// with the square root of what they can score there, or later.
RussianRoulette::RussianRoulette(std::span<const double> importance, size_t first_step)
    : first_step_(first_step) {
  size_t end = importance.size();
  while (end > first_step && importance[end - 1] == 0) --end;
  if (end <= first_step) return;
  const double most = std::ranges::max(importance.subspan(first_step));
  tickets_.resize(end - first_step);
  double ahead = 0;
  for (size_t step = end; step-- > first_step;) {
    ahead = std::max(ahead, importance[step]);
    const double tickets = std::max(1.0, std::ceil(std::sqrt(ahead / most) * 0x1p32));
    tickets_[step - first_step] = static_cast<uint64_t>(tickets);
    invariant(step + 1 == end || this->tickets(step) >= this->tickets(step + 1));
    mean_steps_ += tickets * 0x1p-32;
  }
}

WalkScores forward_walks(const QueryContext& context, Chain& chain, const WalkPlan& plan,
                         uint64_t count, uint64_t seed, std::vector<double>& scratch) {
  BlockRunner runner(context, chain, plan, scratch);
  for (uint64_t done = 0; done < count; done += WalkBlock::kSize) {
    const Random random(Random::branch(seed, done));
    if (!runner.run(std::min(count - done, WalkBlock::kSize), random)) break;
  }
  return runner.finish();
}

}  // namespace biwalk::query
