#include "plugin/query/pair/estimator.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/pair/round_runner.h"
#include "plugin/query/plan/method.h"

namespace biwalk::query {
namespace {

// None, unless the request fixes the push.
std::vector<PushRule> fixed_rules(const Problem& problem, std::span<const NodeSet> targets) {
  std::vector<PushRule> rules;
  if (!problem.push_threshold && problem.method != Method::kWalks) return rules;
  for (const NodeSet& target : targets) {
    const double threshold = problem.push_threshold.value_or(INFINITY);
    // Damping does not shrink the smallest numbers, so a push would never get below them.
    const double scaled = std::max(threshold / heaviest_weight({&target, 1}), DBL_MIN);
    rules.push_back({.threshold = scaled, .raw = true});
  }
  return rules;
}

// The main loop. False if it gave up.
bool run_rounds(QueryContext& context, const Series& series, plan::RoundPlanner& planner,
                RoundRunner& runner, double give_up_cost) {
  while (true) {
    runner.begin_round(planner);
    plan::Demand demand = runner.review();
    for (auto walks = planner.first_walks(demand);; walks = planner.next_walks(demand)) {
      double cost = 0;
      for (size_t source = 0; source < walks.size(); ++source) {
        cost += walks[source] * demand.sources[source].cost_each;
      }
      if (context.cost_so_far() + cost > give_up_cost) return false;
      const bool walked = runner.walk(walks, cost);
      demand = runner.review();
      if (demand.whole_cost == 0 || context.expired()) return true;

      const uint64_t most_edges = std::min(context.work_left() / 2, runner.max_entries());
      const double max_cost = plan::round_allowance(context.costs(), most_edges);
      if (planner.favours_pushing(demand, max_cost)) {
        planner.advance(demand, max_cost);
        break;
      }
      if (!walked && context.work_left() < (series.length() + 1) * walks.size()) return true;
    }
    if (context.cost_so_far() + planner.plan().push_cost > give_up_cost) return false;
    runner.close_finished_targets(demand);
  }
}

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
void leave_unanswered(const Problem& problem, size_t first_source, size_t sources,
                      size_t first_target, std::span<const NodeSet> targets, Answers& answers) {
  for (size_t source = first_source; source < first_source + sources; ++source) {
    if (first_target == 0) answers.normalizers[source] = problem.normalizer_from_loss({0, 0, 1});
    for (size_t target = 0; target < targets.size(); ++target) {
      const double heaviest = heaviest_weight(targets.subspan(target, 1));
      size_t output = 0;
      for (Outcome& outcome : answers.of(source, first_target + target)) {
        outcome = problem.trivial_outcome(output++, heaviest);
      }
    }
  }
}

}  // namespace

std::optional<Answers> estimate(QueryContext& context, const Problem& problem,
                                const RiskBudget& risk, std::span<const NodeSet> sources,
                                std::span<const NodeSet> targets, double give_up_cost) {
  const Series& series = problem.series;
  // Each target keeps a bound for every step. Walks that end at one are of no use to another.
  const size_t fitting = context.max_bytes() / (4 * sizeof(double) * (series.length() + 1));
  const size_t together =
      series.absorbing()
          ? 1
          : std::max<size_t>(1, std::min(fitting, plan::kGroupCells / series.outputs()));
  const Groups by_source(sources.size(), plan::kGroupSources);
  const Groups by_target(targets.size(), together);
  const size_t parts = by_source.count * by_target.count;

  Answers answers(problem, sources.size(), targets.size());
  if (answers.method == Method::kAuto) answers.method = Method::kBidirectional;
  std::atomic<bool> gave_up = false;

  context.run_parts(
      parts, plan::kTypicalPartCost * static_cast<double>(parts),
      [&](size_t part, QueryContext& own) {
        const size_t row = part / by_target.count;
        const size_t column = part % by_target.count;
        const auto own_sources = by_source.of(sources, row);
        const auto own_targets = by_target.of(targets, column);
        if (part > 0 && own.expired()) {
          leave_unanswered(problem, by_source.first(row), own_sources.size(),
                           by_target.first(column), own_targets, answers);
          return;
        }
        plan::RoundPlanner planner(own_sources.size(), own_targets.size(),
                                   fixed_rules(problem, own_targets));
        RoundRunner runner(own, problem, risk, own_sources, own_targets,
                           Random::branch(problem.seed, part));
        if (!run_rounds(own, series, planner, runner, give_up_cost / static_cast<double>(parts))) {
          gave_up = true;
        }
        for (size_t source = 0; source < own_sources.size(); ++source) {
          const StoppingRule& results = runner.results(source);
          const size_t place = by_source.first(row) + source;
          if (column == 0) answers.normalizers[place] = results.normalizer();
          for (size_t target = 0; target < own_targets.size(); ++target) {
            std::ranges::copy(results.outcomes(target),
                              answers.of(place, by_target.first(column) + target).begin());
          }
        }
      });
  if (gave_up) return std::nullopt;
  return answers;
}

}  // namespace biwalk::query
