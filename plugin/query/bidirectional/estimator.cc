#include "plugin/query/bidirectional/estimator.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "plugin/query/bidirectional/forward_walks.h"
#include "plugin/query/bidirectional/reverse_push.h"
#include "plugin/query/bidirectional/round_planner.h"
#include "plugin/query/bidirectional/stopping_rule.h"
#include "plugin/query/bidirectional/walk_block.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

// The most sources, and outputs of targets, that are worked on together.
constexpr size_t kGroupSources = 512;
constexpr size_t kGroupCells = 256;

constexpr double kLeastWalks = 32;
constexpr double kCrowding = 0.2;
constexpr double kStepsPerTask = 32'768;

// Estimates every pair of one group of sources and one of targets.
class Estimator {
 public:
  Estimator(QueryContext& context, const Problem& problem, std::span<const NodeSet> sources,
            std::span<const NodeSet> targets, uint64_t seed)
      : context_(context),
        problem_(problem),
        series_(problem.series),
        ends_(series_.absorbing() ? NodeLookup(targets.front()) : NodeLookup()),
        fixed_push_(problem.push_threshold || problem.method == Method::kWalks),
        seed_(seed),
        planner_(sources.size(), targets.size()),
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
      sources_.push_back({ExactPrefix(context.chain(), nodes), StoppingRule(problem, heaviest_)});
      if (nodes.empty()) uniform_sources_.push_back(index);
      for (const WeightedNode& member : as_source(nodes)) starts_.push_back({member, index});
    }
    std::ranges::stable_sort(starts_, {}, &Start::node);
  }

  // False if it gave up.
  bool run(double give_up_cost) {
    while (true) {
      begin_round();
      std::vector<double> goals = first_goals();
      while (true) {
        if (context_.cost_so_far() + cost_of(goals) > give_up_cost) return false;
        const bool walked = walk_to(goals);
        const Demand demand = review();
        if (demand.whole_cost == 0 || context_.expired()) return true;
        if (!fixed_push_ && planner_.favours_pushing(demand, affordable_cost())) {
          planner_.advance(demand, affordable_cost());
          std::erase_if(open_targets_, [&](uint32_t target) { return demand.walks[target] == 0; });
          break;
        }
        if (!walked && context_.work_left() < most_steps()) return true;
        goals = next_goals();
      }
      if (context_.cost_so_far() + planner_.push_cost() > give_up_cost) return false;
    }
  }

  const StoppingRule& table(size_t source) const { return sources_[source].table; }

 private:
  struct Source {
    ExactPrefix prefix;
    StoppingRule table;
    const RussianRoulette* roulette = nullptr;
    uint64_t additions = 0;  // that scoring the prefix took
  };
  struct Start : WeightedNode {
    uint32_t source;
  };
  // What a walk of mass 1 can score, from a given first step on.
  struct Reach {
    RussianRoulette roulette;
    std::vector<Tally> bounds;  // by cell, and last for the loss
  };

  void begin_round() {
    std::erase_if(open_sources_, [&](uint32_t source) { return !table(source).open(); });
    for (const uint32_t source : open_sources_) sources_[source].table.begin_round();
    if (!fixed_push_) extend_prefixes();
    push();
    reaches_.clear();
    for (const uint32_t source : open_sources_) bound_walks(sources_[source]);
    context_.run(open_sources_.size(), planner_.prefix_cost(),
                 [&](size_t index, size_t, Chain& chain) {
                   score_prefix(sources_[open_sources_[index]], chain);
                 });
    review();
  }

  void extend_prefixes() {
    const size_t count = open_sources_.size();
    const double max_cost = std::min(planner_.prefix_cost(), static_cast<double>(max_entries())) /
                            static_cast<double>(count);
    const uint64_t max_edges = context_.work_left() / 4 / count;
    std::vector<Effort> efforts(count);
    context_.run(count, planner_.prefix_cost() / 3, [&](size_t index, size_t, Chain& chain) {
      efforts[index] = sources_[open_sources_[index]].prefix.extend(context_, chain, series_, ends_,
                                                                    max_cost, max_edges);
    });
    for (const Effort& effort : efforts) context_.record(effort);
  }

  PushRule push_rule(uint32_t target, size_t first_step) const {
    PushRule rule = planner_.rule(target);
    if (fixed_push_) {
      rule = {.threshold = problem_.push_threshold.value_or(INFINITY) / heaviest_[target],
              .raw = true};
    }
    rule.first_step = first_step;
    rule.max_edges = context_.work_left() / 3 * 2 / open_targets_.size();
    rule.max_entries = max_entries() / open_targets_.size();
    return rule;
  }

  void push() {
    size_t exact_steps = SIZE_MAX;
    for (const uint32_t source : open_sources_) {
      exact_steps = std::min(exact_steps, sources_[source].prefix.steps());
    }
    const auto push_into = [&](uint32_t target, Chain& chain, LayeredSparseVector& ledger) {
      pushes_[target] = reverse_push(context_, chain, series_, targets_[target],
                                     push_rule(target, exact_steps + 1), target, ledger,
                                     [&](size_t level, auto nodes, auto values) {
                                       credit_settled(target, level, nodes, values);
                                     });
    };
    if (open_targets_.size() == 1) {
      push_into(open_targets_.front(), context_.chain(), *residuals_);
    } else if (context_.threads() == 1) {
      // The same as below, while each push is still in the processor's cache.
      const Borrowed<LayeredSparseVector> ledger(context_.shape());
      LayeredSparseVector::Extract extract;
      residuals_->clear();
      for (const uint32_t target : open_targets_) {
        push_into(target, context_.chain(), *ledger);
        ledger->extract(extract);
        residuals_->append(extract);
      }
    } else {
      std::vector<LayeredSparseVector::Extract> extracts(open_targets_.size());
      context_.run(extracts.size(), planner_.push_cost(), [&](size_t index, size_t, Chain& chain) {
        const Borrowed<LayeredSparseVector> ledger(chain.shape());
        push_into(open_targets_[index], chain, *ledger);
        ledger->extract(extracts[index]);
      });
      residuals_->clear();
      for (const LayeredSparseVector::Extract& extract : extracts) residuals_->append(extract);
    }
    push_rounding_ = {};
    for (const uint32_t target : open_targets_) {
      const PushResult& push = pushes_[target];
      context_.record(push.effort);
      planner_.observe(target, push, context_.costs().of(push.effort));
      push_rounding_ = {std::max(push_rounding_.relative, push.rounding.relative),
                        std::max(push_rounding_.underflow, push.rounding.underflow)};
    }
  }

  void credit_settled(uint32_t target, size_t level, std::span<const NodeId> nodes,
                      std::span<const double> values) {
    const auto credit = [&](uint32_t source, double chance) {
      series_.credit(level, chance, [&](size_t output, double amount) {
        sources_[source].table.tally(target * series_.outputs() + output).known += amount;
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

  void score_prefix(Source& source, const Chain& chain) const {
    const LayeredSparseVector& residuals = *residuals_;
    source.additions = 0;
    const auto add = [&](size_t cell, double amount) {
      source.table.tally(cell).known += amount;
      ++source.additions;
    };
    if (source.prefix.uniform()) {
      for (const LayeredSparseVector::Entry& entry : residuals.entries()) {
        score_residual(series_, residuals.layer(entry), entry.value * per_node(), 0, 0, add);
      }
    }
    size_t step = 0;
    for (const auto& [nodes, chances] : source.prefix.distributions()) {
      for (size_t index = 0; index < nodes.size(); ++index) {
        __builtin_prefetch(&residuals.mark(nodes[std::min(index + 16, nodes.size() - 1)]));
        score_visit(series_, residuals, residuals.mark(nodes[index]), step, chain.phase(step),
                    chances[index], add);
      }
      ++step;
    }
    source.table.loss().known = source.prefix.loss();
  }

  void bound_walks(Source& source) {
    const size_t first_step = source.prefix.steps() + 1;
    auto [place, added] = reaches_.try_emplace(first_step);
    Reach& reach = place->second;
    if (added) reach = reach_from(first_step);
    source.roulette = &reach.roulette;
    for (size_t cell = 0; cell < reach.bounds.size(); ++cell) {
      Tally& tally = source.table.tally(cell);
      tally.most_unknown = reach.bounds[cell].most_unknown * source.prefix.mass();
      tally.range = reach.bounds[cell].range * source.prefix.mass();
    }
  }

  Reach reach_from(size_t first_step) const {
    // Where every edge has a reverse, only the first step can find a dead end.
    const bool loses = problem_.restart && (first_step == 1 || !context_.shape().symmetric);
    std::vector<double> importance(series_.length() + 1, series_.by_step() ? 1 : 0);
    for (size_t step = first_step; step < importance.size() && !series_.by_step(); ++step) {
      for (const uint32_t target : open_targets_) {
        importance[step] += pushes_[target].step_bounds[step];
      }
      if (loses && importance[step] == 0) importance[step] = series_.weight(step);
    }
    const size_t outputs = series_.outputs();
    Reach reach{RussianRoulette(importance, first_step),
                std::vector<Tally>(targets_.size() * outputs + 1)};
    const auto bound = [&](Tally& tally, bool once, const auto& most_at) {
      for (size_t step = first_step; step < reach.roulette.end_step(); ++step) {
        const double most = most_at(step);
        const double boosted = most * reach.roulette.boost(step);
        tally.most_unknown = once ? std::max(tally.most_unknown, most) : tally.most_unknown + most;
        tally.range = once ? std::max(tally.range, boosted) : tally.range + boosted;
      }
    };
    for (const uint32_t target : open_targets_) {
      const PushResult& push = pushes_[target];
      // A walk that ends at the target scores only there, if nothing has been pushed.
      const bool once = series_.absorbing() && push.level_maxima.size() == 1;
      bound(reach.bounds[target * outputs + outputs - 1], once,
            [&](size_t step) { return push.step_bounds[step]; });
      for (size_t length = first_step; length + 1 < outputs; ++length) {
        Tally& tally = reach.bounds[target * outputs + length];
        const size_t levels = std::min(push.level_maxima.size(), length - first_step + 1);
        for (size_t level = 0; level < levels; ++level) tally.range += push.level_maxima[level];
        tally.most_unknown = tally.range;  // walks by step are not thinned
      }
    }
    if (loses) bound(reach.bounds.back(), true, [&](size_t step) { return series_.reach(step); });
    return reach;
  }

  Demand review() {
    Demand demand{std::vector<double>(targets_.size())};
    for (const uint32_t index : open_sources_) {
      Source& source = sources_[index];
      StoppingRule& table = source.table;
      if (!table.open() && table.walks() == 0) continue;
      Rounding rounding = push_rounding_;
      rounding += source.prefix.rounding();
      rounding.count(series_.length() * 8 + 64 + source.additions);
      table.review(open_targets_, fixed_push_ ? 1 : planner_.risk_share(), rounding);
      if (!table.open()) continue;
      for (const uint32_t target : open_targets_) {
        demand.walks[target] = std::max(demand.walks[target], table.walks_needed(target));
      }
      const double needed = table.most_walks_needed();
      demand.whole_cost += needed * walk_cost(source);
      demand.remaining_cost += (needed - static_cast<double>(table.walks())) * walk_cost(source);
    }
    return demand;
  }

  // Even a result that the push alone has settled gets a few walks: without them its value would be
  // the interval's lower end.
  std::vector<double> first_goals() const {
    const double allowance =
        planner_.first_walks_cost() / static_cast<double>(open_sources_.size());
    return goals([&](const Source& source) {
      const double needed = source.table.most_walks_needed();
      return std::max(kLeastWalks, std::min(needed, allowance / walk_cost(source)));
    });
  }

  std::vector<double> next_goals() const {
    return goals([&](const Source& source) {
      const auto walks = static_cast<double>(source.table.walks());
      const double needed = source.table.most_walks_needed();
      return std::min(needed, (fixed_push_ ? 4 : 16) * walks + kLeastWalks);
    });
  }

  // How many more walks each open source gets, given how many it would like to have had in all.
  template <class Wish>
  std::vector<double> goals(const Wish& wish) const {
    constexpr double kMostStepsAtOnce = 1e8;
    const uint64_t work_each = context_.work_left() / open_sources_.size();
    std::vector<double> more;
    for (const uint32_t index : open_sources_) {
      const Source& source = sources_[index];
      const size_t longest = source.roulette->end_step() - source.roulette->first_step();
      const bool useful = source.prefix.mass() > 0 && (longest > 0 || problem_.push_threshold);
      const uint64_t affordable = work_each / std::max<size_t>(longest, 1);
      const double wanted = std::ceil(wish(source)) - static_cast<double>(source.table.walks());
      const double most = std::min(static_cast<double>(affordable),
                                   std::ceil(kMostStepsAtOnce / steps_per_walk(source)));
      more.push_back(useful ? std::clamp(wanted, 0.0, most) : 0);
    }
    return more;
  }

  double cost_of(std::span<const double> goals) const {
    double cost = 0;
    for (size_t index = 0; index < goals.size(); ++index) {
      cost += goals[index] * walk_cost(sources_[open_sources_[index]]);
    }
    return cost;
  }

  // The split into tasks, their seeds and the order of their sums do not depend on the threads.
  bool walk_to(std::span<const double> goals) {
    struct Task {
      uint32_t source;
      uint64_t walks;
      uint64_t seed;
      WalkScores scores = {};
    };
    std::vector<Task> tasks;
    for (size_t index = 0; index < goals.size(); ++index) {
      const uint32_t source = open_sources_[index];
      const double blocks = kStepsPerTask / steps_per_walk(sources_[source]) / WalkBlock::kSize;
      const uint64_t most =
          WalkBlock::kSize *
          static_cast<uint64_t>(std::ceil(std::max(blocks, goals[index] / 65536)));
      for (auto left = static_cast<uint64_t>(goals[index]); left > 0; left -= tasks.back().walks) {
        tasks.push_back({source, std::min(left, most), Random::branch(seed_, tasks_run_++)});
      }
    }
    context_.run(tasks.size(), cost_of(goals), [&](size_t index, size_t worker, Chain& chain) {
      Task& task = tasks[index];
      const Source& source = sources_[task.source];
      const WalkPlan plan{series_, source.prefix, *source.roulette,
                          ends_,   *residuals_,   targets_.size()};
      task.scores =
          forward_walks(context_, chain, plan, task.walks, task.seed, walk_scratch_[worker]);
    });
    // The bound holds for every prefix of the walks, but not for those that happened to be quick.
    bool unbroken = true;
    for (const Task& task : tasks) {
      context_.record({.walks = task.scores.walks, .steps = task.scores.steps});
      if (unbroken) sources_[task.source].table.add_walks(task.scores.walks, task.scores.moments);
      unbroken = unbroken && task.scores.walks == task.walks;
    }
    return !tasks.empty();
  }

  // The work that must be left for every open source to take one more walk.
  uint64_t most_steps() const { return (series_.length() + 1) * open_sources_.size(); }
  double affordable_cost() const {
    const double by_work = static_cast<double>(context_.work_left()) / 2;
    return std::min(by_work, static_cast<double>(max_entries())) * (1 + context_.costs().push / 32);
  }
  size_t max_entries() const {
    return context_.max_bytes() / 2 / LayeredSparseVector::kBytesPerEntry;
  }
  double per_node() const { return 1 / static_cast<double>(context_.shape().node_count); }
  static double steps_per_walk(const Source& source) { return source.roulette->mean_steps() + 0.5; }
  double walk_cost(const Source& source) const {
    // The more targets, the more residuals a step meets.
    const double crowding = kCrowding * std::log2(static_cast<double>(open_targets_.size()));
    return steps_per_walk(source) * (context_.costs().step + crowding);
  }

  QueryContext& context_;
  const Problem& problem_;
  const Series& series_;
  const NodeLookup ends_;
  const bool fixed_push_;
  const uint64_t seed_;
  RoundPlanner planner_;

  std::vector<NodeSet> targets_;
  std::vector<double> heaviest_;
  std::vector<Source> sources_;
  std::vector<Start> starts_;  // by node
  std::vector<uint32_t> uniform_sources_;
  std::vector<uint32_t> open_targets_;
  std::vector<uint32_t> open_sources_;

  std::vector<PushResult> pushes_;
  Rounding push_rounding_;
  Borrowed<LayeredSparseVector> residuals_;
  std::map<size_t, Reach> reaches_;
  std::vector<std::vector<double>> walk_scratch_;
  uint64_t tasks_run_ = 0;
};

// Cuts `count` items into the fewest groups of at most `most`, of about equal size.
struct Groups {
  Groups(size_t items, size_t most)
      : items(items), count((items + most - 1) / most), size((items + count - 1) / count) {
    count = (items + size - 1) / size;
  }
  size_t first(size_t group) const { return group * size; }
  std::span<const NodeSet> of(std::span<const NodeSet> all, size_t group) const {
    return all.subspan(first(group), std::min(size, items - first(group)));
  }

  size_t items;
  size_t count;
  size_t size;
};

// For a part that is reached only when time has run out: even setting it up takes a while.
void leave_unknown(const Problem& problem, size_t first_source, size_t sources, size_t first_target,
                   std::span<const NodeSet> targets, Answers& answers) {
  for (size_t source = first_source; source < first_source + sources; ++source) {
    if (first_target == 0) answers.survivals[source] = problem.survival({0, 0, 1});
    for (size_t target = 0; target < targets.size(); ++target) {
      const double heaviest = heaviest_weight(targets.subspan(target, 1));
      size_t output = 0;
      for (Outcome& outcome : answers.of(source, first_target + target)) {
        outcome = problem.unknown(output++, heaviest);
      }
    }
  }
}

}  // namespace

std::optional<Answers> estimate(QueryContext& context, const Problem& problem,
                                std::span<const NodeSet> sources, std::span<const NodeSet> targets,
                                double give_up_cost) {
  const Series& series = problem.series;
  // Each target keeps a bound for every step. Walks that end at one are of no use to another.
  const size_t fitting = context.max_bytes() / (4 * sizeof(double) * (series.length() + 1));
  const size_t together =
      series.absorbing() ? 1
                         : std::max<size_t>(1, std::min(fitting, kGroupCells / series.outputs()));
  const Groups by_source(sources.size(), kGroupSources);
  const Groups by_target(targets.size(), together);
  const size_t parts = by_source.count * by_target.count;

  Answers answers(problem, sources.size(), targets.size());
  if (answers.method == Method::kAuto) answers.method = Method::kBidirectional;
  std::atomic<bool> gave_up = false;
  constexpr double kTypicalPartCost = 50'000;
  context.run_parts(
      parts, kTypicalPartCost * static_cast<double>(parts), [&](size_t part, QueryContext& own) {
        const size_t row = part / by_target.count;
        const size_t column = part % by_target.count;
        const auto own_sources = by_source.of(sources, row);
        const auto own_targets = by_target.of(targets, column);
        if (part > 0 && own.expired()) {
          leave_unknown(problem, by_source.first(row), own_sources.size(), by_target.first(column),
                        own_targets, answers);
          return;
        }
        Estimator estimator(own, problem, own_sources, own_targets,
                            Random::branch(problem.seed, part));
        if (!estimator.run(give_up_cost / static_cast<double>(parts))) gave_up = true;
        for (size_t source = 0; source < own_sources.size(); ++source) {
          const StoppingRule& table = estimator.table(source);
          const size_t place = by_source.first(row) + source;
          if (column == 0) answers.survivals[place] = table.survival();
          for (size_t target = 0; target < own_targets.size(); ++target) {
            std::ranges::copy(table.outcomes(target),
                              answers.of(place, by_target.first(column) + target).begin());
          }
        }
      });
  if (gave_up) return std::nullopt;
  return answers;
}

}  // namespace biwalk::query
