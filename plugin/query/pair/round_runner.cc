#include "plugin/query/pair/round_runner.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/kernels/walk_block.h"

namespace biwalk::query {

RoundRunner::RoundRunner(QueryContext& context, const Problem& problem, const RiskBudget& risk,
                         std::span<const NodeSet> sources, std::span<const NodeSet> targets,
                         uint64_t seed)
    : context_(context),
      problem_(problem),
      series_(problem.series),
      ends_(series_.absorbing() ? NodeLookup(targets.front()) : NodeLookup()),
      seed_(seed),
      pushes_(targets.size()),
      residuals_(context.shape()),
      walk_scratch_(context.threads()) {
  for (const NodeSet& target : targets) {
    open_targets_.push_back(static_cast<uint32_t>(targets_.size()));
    targets_.push_back(as_target(target));
    heaviest_.push_back(heaviest_weight({&target, 1}));
  }
  for (const NodeSet& nodes : sources) {
    const auto index = static_cast<uint32_t>(sources_.size());
    open_sources_.push_back(index);
    sources_.push_back(
        {ExactPrefix(context.chain(), nodes), StoppingRule(problem, risk.another(), heaviest_)});
    if (nodes.empty()) uniform_sources_.push_back(index);
    for (const WeightedNode& member : as_source(nodes)) starts_.push_back({member, index});
  }
  std::ranges::stable_sort(starts_, {}, &Start::node);
}

void RoundRunner::begin_round(plan::RoundPlanner& planner) {
  const plan::RoundPlan& plan = planner.plan();
  std::erase_if(open_sources_, [&](uint32_t source) { return !results(source).open(); });
  for (const uint32_t source : open_sources_) sources_[source].rule.begin_round(plan.kind);
  extend_prefixes(plan.prefix_cost);
  push(plan);
  push_rounding_ = {};
  for (const uint32_t target : open_targets_) {
    const PushResult& push = pushes_[target];
    context_.record(push.effort);
    planner.observe(target, context_.costs().of(push.effort), push.worth, push.throttled);
    push_rounding_ = {std::max(push_rounding_.relative, push.rounding.relative),
                      std::max(push_rounding_.underflow, push.rounding.underflow)};
  }
  filter_ = EntryFilter(*residuals_);
  roulettes_.clear();
  for (const uint32_t source : open_sources_) bound_walks(sources_[source]);
  context_.run(open_sources_.size(), plan.prefix_cost,
               [&](size_t index, size_t, MarkovChain& chain) {
                 score_prefix(sources_[open_sources_[index]], chain);
               });
}

void RoundRunner::close_finished_targets(const plan::Demand& demand) {
  std::erase_if(open_targets_, [&](uint32_t target) { return demand.walks[target] == 0; });
}

void RoundRunner::extend_prefixes(double cost) {
  const size_t count = open_sources_.size();
  const double cost_each =
      std::min(cost, static_cast<double>(max_entries())) / static_cast<double>(count);
  const uint64_t max_edges = context_.work_left() / 4 / count;
  std::vector<Effort> efforts(count);
  context_.run(count, cost / 3, [&](size_t index, size_t, MarkovChain& chain) {
    efforts[index] = sources_[open_sources_[index]].prefix.extend(context_, chain, series_, ends_,
                                                                  cost_each, max_edges);
  });
  for (const Effort& effort : efforts) context_.record(effort);
}

void RoundRunner::push(const plan::RoundPlan& plan) {
  size_t exact_steps = SIZE_MAX;
  for (const uint32_t source : open_sources_) {
    exact_steps = std::min(exact_steps, sources_[source].prefix.steps());
  }
  const auto push_into = [&](uint32_t target, MarkovChain& chain, LayeredSparseVector& residuals) {
    PushRule rule = plan.rules[target];
    rule.first_step = exact_steps + 1;
    rule.max_edges = context_.work_left() / 3 * 2 / open_targets_.size();
    rule.max_entries = max_entries() / open_targets_.size();
    pushes_[target] = reverse_push(context_, chain, series_, targets_[target], rule, target,
                                   residuals, [&](size_t level, auto nodes, auto values) {
                                     credit_settled(target, level, nodes, values);
                                   });
  };
  if (open_targets_.size() == 1) {
    return push_into(open_targets_.front(), context_.chain(), *residuals_);
  }
  // One thread gathers each push while it is still in the processor's cache.
  const bool at_once = context_.threads() == 1;
  std::vector<LayeredSparseVector::Extract> extracts(at_once ? 1 : open_targets_.size());
  residuals_->clear();
  context_.run(open_targets_.size(), plan.push_cost, [&](size_t index, size_t, MarkovChain& chain) {
    const Borrowed<LayeredSparseVector> own(chain.shape());
    push_into(open_targets_[index], chain, *own);
    own->extract(extracts[at_once ? 0 : index]);
    if (at_once) residuals_->append(extracts.front());
  });
  if (at_once) return;
  for (const LayeredSparseVector::Extract& extract : extracts) residuals_->append(extract);
}

void RoundRunner::credit_settled(uint32_t target, size_t level, std::span<const NodeId> nodes,
                                 std::span<const double> values) {
  const auto credit = [&](uint32_t source, double probability) {
    series_.credit(level, probability, [&](size_t output, double amount) {
      sources_[source].rule.tally(target * series_.outputs() + output).known += amount;
    });
  };
  double total = 0;
  for (size_t index = 0; index < nodes.size(); ++index) {
    total += values[index];
    for (auto start = std::ranges::lower_bound(starts_, nodes[index], {}, &Start::node);
         start != starts_.end() && start->node == nodes[index]; ++start) {
      credit(start->source, start->weight * values[index]);
    }
  }
  for (const uint32_t source : uniform_sources_) credit(source, total * per_node());
}

void RoundRunner::bound_walks(Source& source) {
  const size_t first_step = source.prefix.steps() + 1;
  // Where every edge has a reverse, only the first step can find a dead end.
  const bool loses = problem_.restart && (first_step == 1 || !context_.shape().symmetric);
  source.roulette =
      &roulettes_.try_emplace(first_step, series_, pushes_, open_targets_, first_step, loses)
           .first->second;
  size_t cell = 0;
  for (const double range : source.roulette->ranges())
    source.rule.tally(cell++).range = range * source.prefix.mass();
}

void RoundRunner::score_prefix(Source& source, const MarkovChain& chain) const {
  const LayeredSparseVector& residuals = *residuals_;
  source.additions = 0;
  const auto add = [&](size_t cell, double amount) {
    source.rule.tally(cell).known += amount;
    ++source.additions;
  };
  if (source.prefix.uniform()) {
    for (const LayeredSparseVector::Entry& entry : residuals.entries()) {
      score_residual(series_, residuals.layer(entry), entry.value * per_node(), 0, 0, add);
    }
  }
  size_t step = 0;
  for (const auto& [nodes, probabilities] : source.prefix.distributions()) {
    for (size_t index = 0; index < nodes.size(); ++index) {
      if (!filter_.may_hold(nodes[index])) continue;
      score_visit(series_, residuals, residuals.mark(nodes[index]), step, chain.phase(step),
                  probabilities[index], add);
    }
    ++step;
  }
  source.rule.loss().known = source.prefix.loss();
}

bool RoundRunner::walk(std::span<const double> counts, double cost) {
  constexpr double kStepsPerTask = 32'768;
  struct Task {
    uint32_t source;
    uint64_t walks;
    uint64_t seed;
    WalkScores scores = {};
  };
  std::vector<Task> tasks;
  for (size_t index = 0; index < counts.size(); ++index) {
    const uint32_t source = open_sources_[index];
    const double blocks = kStepsPerTask / sources_[source].steps_per_walk() / WalkBlock::kSize;
    const uint64_t most = WalkBlock::kSize *
                          static_cast<uint64_t>(std::ceil(std::max(blocks, counts[index] / 65536)));
    for (auto left = static_cast<uint64_t>(counts[index]); left > 0; left -= tasks.back().walks) {
      tasks.push_back({source, std::min(left, most), Random::branch(seed_, tasks_run_++)});
    }
  }
  // The range of a walk that ends at its target may allow for scoring only once.
  const uint32_t siblings = series_.absorbing() ? 1 : plan::siblings(open_targets_.size());
  context_.run(tasks.size(), cost, [&](size_t index, size_t worker, MarkovChain& chain) {
    Task& task = tasks[index];
    const Source& source = sources_[task.source];
    const WalkPlan plan{series_,     source.prefix, *source.roulette, ends_,
                        *residuals_, filter_,       siblings};
    task.scores =
        forward_walks(context_, chain, plan, task.walks, task.seed, walk_scratch_[worker]);
  });
  // The bound holds for every prefix of the walks, but not for those that happened to be quick.
  bool unbroken = true;
  for (const Task& task : tasks) {
    context_.record({.walks = task.scores.walks, .steps = task.scores.steps});
    if (unbroken) sources_[task.source].rule.add_walks(task.scores.walks, task.scores.moments);
    unbroken = unbroken && task.scores.walks == task.walks;
  }
  return !tasks.empty();
}

plan::Demand RoundRunner::review() {
  plan::Demand demand{.sources = {}, .walks = std::vector<double>(targets_.size())};
  for (const uint32_t index : open_sources_) {
    Source& source = sources_[index];
    StoppingRule& rule = source.rule;
    if (rule.open() || rule.walks() > 0) {
      Rounding rounding = push_rounding_;
      rounding += source.prefix.rounding();
      rounding.count(series_.length() * 8 + 64 + source.additions);
      rule.review(open_targets_, rounding);
    }
    const plan::Demand::Source& own = demand.sources.emplace_back(demand_of(source));
    if (!rule.open()) continue;
    for (const uint32_t target : open_targets_) {
      demand.walks[target] = std::max(demand.walks[target], rule.walks_needed(target));
    }
    demand.whole_cost += own.needed * own.cost_each;
    demand.remaining_cost += (own.needed - own.done) * own.cost_each;
  }
  return demand;
}

plan::Demand::Source RoundRunner::demand_of(const Source& source) const {
  constexpr double kMostStepsAtOnce = 1e8;
  const size_t longest = source.roulette->end_step() - source.roulette->first_step();
  const bool useful = source.prefix.mass() > 0 && (longest > 0 || problem_.push_threshold);
  const uint64_t within_work =
      context_.work_left() / open_sources_.size() / std::max<size_t>(longest, 1);
  const double affordable = std::min(static_cast<double>(within_work),
                                     std::ceil(kMostStepsAtOnce / source.steps_per_walk()));
  return {.done = static_cast<double>(source.rule.walks()),
          .needed = source.rule.most_walks_needed(),
          .cost_each =
              plan::pair_walk_cost(context_.costs(), source.steps_per_walk(), open_targets_.size()),
          .affordable = useful ? affordable : 0};
}

}  // namespace biwalk::query
