#include "plugin/query/kernels/forward_walks.h"

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "plugin/query/kernels/walk_block.h"

namespace biwalk::query {
namespace {

class BlockRunner {
 public:
  BlockRunner(const QueryContext& context, MarkovChain& chain, const WalkPlan& plan,
              std::vector<double>& scratch)
      : context_(context),
        chain_(chain),
        plan_(plan),
        width_(plan.roulette.ranges().size()),
        scores_(scratch) {
    if (scores_.size() < width_ * block_size()) scores_.resize(width_ * block_size());
    result_.moments.resize(width_);
  }

  // Each walk of a block has a score for every cell.
  size_t block_size() const { return WalkBlock::kSize / (width_ > 512 ? 4 : 1); }

  // False if time ran out, and then the block does not count.
  bool run(size_t count, Random random) {
    const RussianRoulette& roulette = plan_.roulette;
    std::array<NodeId, WalkBlock::kSize> starts;
    plan_.prefix.draw(random, std::span(starts).first(count));
    walkers_.start(count, [&](size_t place) { return starts[place]; });
    for (RouletteState& state : std::span(roulette_states_).first(count))
      state = {random.unit(), 1, 0};
    bool in_time = true;
    for (size_t step = roulette.first_step(); step < roulette.end_step(); ++step) {
      if (roulette.weight(step, 1, 0) > 1) {
        walkers_.keep_if([&](size_t place) {
          auto& [ticket, weight, spent] = roulette_states_[walkers_.number(place)];
          weight = roulette.weight(step, weight, spent);
          return ticket * weight < 1;
        });
      }
      if (walkers_.size() == 0) break;
      if ((step - roulette.first_step()) % 2 == 0) in_time = !context_.expired();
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
    result_.steps += walkers_.size();
    walkers_.step(chain_, chain_.phase(step - 1), random,
                  [&](uint32_t number) { add(number, width_ - 1, plan_.series.reach(step)); });
    size_t seen = 0;
    walkers_.for_each_sibling(plan_.siblings, [&](uint32_t number, NodeId node) {
      hits_[seen] = {node, number};
      seen += plan_.filter.may_hold(node) ? 1 : 0;
    });
    const auto passed = std::span(hits_).first(seen);
    for (const Hit& hit : passed) residuals.prefetch(hit.mark);
    size_t hits = 0;
    for (const auto [node, number] : passed) {
      hits_[hits] = {residuals.mark(node), number};
      hits += residuals.leads_to_entry(hits_[hits].mark) ? 1 : 0;
    }
    score_hits(hits, step);
    if (!plan_.ends.empty()) {
      walkers_.keep_if([&](size_t place) { return !plan_.ends.contains(walkers_.node(place)); });
    }
  }

  // A node's residuals are linked, so all the walks follow one link at a time, to overlap the
  // waits.
  void score_hits(size_t hits, size_t step) {
    const LayeredSparseVector& residuals = plan_.residuals;
    const auto entries = residuals.entries();
    const uint32_t phase = chain_.phase(step);
    const double share = 1.0 / plan_.siblings;
    while (hits > 0) {
      const auto pending = std::span(hits_).first(hits);
      for (const Hit& hit : pending) __builtin_prefetch(&entries[residuals.place(hit.mark)]);
      // With many targets the scores outgrow the processor's first cache.
      for (const Hit& hit : pending.first(width_ > 16 ? hits : 0)) {
        const size_t column = residuals.layer(entries[residuals.place(hit.mark)]).column;
        __builtin_prefetch(&scores_[hit.number * width_ + column * plan_.series.outputs()]);
      }
      hits = 0;
      for (const Hit hit : pending) {
        const LayeredSparseVector::Entry& entry = entries[residuals.place(hit.mark)];
        score_residual(plan_.series, residuals.layer(entry), entry.value * share, step, phase,
                       [&](size_t cell, double amount) { add(hit.number, cell, amount); });
        hits_[hits] = {entry.earlier, hit.number};
        hits += residuals.leads_to_entry(entry.earlier) ? 1 : 0;
      }
    }
  }

  void add(uint32_t number, size_t cell, double amount) {
    RouletteState& state = roulette_states_[number];
    double& score = scores_[number * width_ + cell];
    const double before = score;
    score += amount * state.weight;
    if (listed_ == scored_.size()) scored_.resize(2 * listed_ + WalkBlock::kSize);
    // Without a branch on whether the cell is new, which would be mispredicted.
    scored_[listed_] = {number, static_cast<uint32_t>(cell)};
    listed_ += ((before == 0) & (score != 0)) ? 1 : 0;
    // Of a range of 0 nothing is scored, and std::max passes over the NaN.
    state.spent = std::max(state.spent, score / plan_.roulette.ranges()[cell]);
  }

  void collect(bool counts) {
    for (const auto [number, cell] : std::span(scored_).first(std::exchange(listed_, 0))) {
      const double score = std::exchange(scores_[number * width_ + cell], 0);
      if (counts) result_.moments[cell].add(score * plan_.prefix.mass());
    }
  }

  struct Scored {
    uint32_t number;
    uint32_t cell;
  };
  struct RouletteState {
    double ticket;
    double weight;
    double spent;  // the largest share of any cell's range
  };
  struct Hit {
    uint32_t mark;  // at first, the node
    uint32_t number;
  };

  const QueryContext& context_;
  MarkovChain& chain_;
  const WalkPlan& plan_;
  const size_t width_;
  std::vector<double>& scores_;  // by walk and cell
  std::vector<Scored> scored_;
  size_t listed_ = 0;  // how much of `scored_` is in use
  WalkScores result_;
  WalkBlock walkers_;
  std::array<RouletteState, WalkBlock::kSize> roulette_states_;  // by number
  std::array<Hit, kMostSiblings * WalkBlock::kSize> hits_;
};

}  // namespace

WalkScores forward_walks(const QueryContext& context, MarkovChain& chain, const WalkPlan& plan,
                         uint64_t count, uint64_t seed, std::vector<double>& scratch) {
  // Too large for the stack of someone else's thread.
  const auto runner = std::make_unique<BlockRunner>(context, chain, plan, scratch);
  for (uint64_t done = 0; done < count; done += runner->block_size()) {
    const Random random(Random::branch(seed, done));
    if (!runner->run(std::min(count - done, runner->block_size()), random)) break;
  }
  return runner->finish();
}

}  // namespace biwalk::query
