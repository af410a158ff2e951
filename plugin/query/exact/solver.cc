#include "plugin/query/exact/solver.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/exact/power_iteration.h"

namespace biwalk::query {
namespace {

// Each of these is the weighted sum of a chances over a set, where an empty set is uniform.
class Readings {
 public:
  Readings(const Series& series, std::span<const NodeSet> sets, uint64_t node_count)
      : series_(series),
        sets_(sets),
        node_count_(node_count),
        sums_(sets.size() * series.outputs()) {}

  StepVisitor visitor() {
    return [this](size_t step, const SparseAccumulator& chances, double times) {
      if (!series_.by_step() && series_.weight(step) == 0) return;
      for (size_t set = 0; set < sets_.size(); ++set) {
        series_.credit(step, times * read(chances, sets_[set]), [&](size_t output, double amount) {
          sums_[set * series_.outputs() + output] += amount;
        });
      }
    };
  }
  // Counts the rounding of `read`, whose long doubles have 11 more bits.
  IterationResult completed(IterationResult sweep) const {
    uint64_t terms = 0;
    for (const NodeSet& set : sets_)
      terms = std::max(terms, set.empty() ? node_count_ : set.size());
    sweep.rounding.count(terms / 1024);
    return sweep;
  }
  double sum(size_t set, size_t output) const { return sums_[set * series_.outputs() + output]; }

 private:
  double read(const SparseAccumulator& chances, const NodeSet& set) const {
    long double sum = 0;
    for (const WeightedNode& member : set) sum += member.weight * chances[member.node];
    if (!set.empty()) return static_cast<double>(sum);
    chances.for_each([&](NodeId node) { sum += chances[node]; });
    return static_cast<double>(sum / static_cast<long double>(node_count_));
  }

  const Series& series_;
  std::span<const NodeSet> sets_;
  uint64_t node_count_;
  std::vector<double> sums_;
};

class Solver {
 public:
  Solver(const Problem& problem, std::span<const NodeSet> sources, std::span<const NodeSet> targets)
      : problem_(problem),
        series_(problem.series),
        answers_(problem, sources.size(), targets.size()) {
    for (const NodeSet& source : sources) sources_.push_back(as_source(source));
    for (const NodeSet& target : targets) {
      targets_.push_back(as_target(target));
      heaviest_.push_back(heaviest_weight({&target, 1}));
    }
  }

  Answers forward(QueryContext& context, double cost) {
    const size_t per_source = series_.absorbing() ? targets_.size() : 1;
    const size_t together = targets_.size() / per_source;
    context.run_parts(sources_.size() * per_source, cost, [&](size_t part, QueryContext& own) {
      from_source(own, part / per_source, part % per_source, together);
    });
    return std::move(answers_);
  }

  Answers backward(QueryContext& context, double cost) {
    if (problem_.restart) {
      Readings readings(series_, sources_, context.shape().node_count);
      const IterationResult sweep = readings.completed(
          iterate_backward(context, problem_, {}, {problem_.negligible}, readings.visitor()));
      for (size_t source = 0; source < sources_.size(); ++source) {
        answers_.survivals[source] = problem_.divisor(
            sweep.bounds(readings.sum(source, 0), series_, 0), sweep.missed(series_, 0));
      }
    }
    context.run_parts(targets_.size(), cost, [&](size_t target, QueryContext& own) {
      Readings readings(series_, sources_, own.shape().node_count);
      const IterationResult sweep = readings.completed(iterate_backward(
          own, problem_, targets_[target], {problem_.negligible}, readings.visitor()));
      for (size_t source = 0; source < sources_.size(); ++source) {
        for (size_t output = 0; output < series_.outputs(); ++output) {
          answers_.of(source, target)[output] =
              problem_.conclude(sweep.bounds(readings.sum(source, output), series_, output),
                                answers_.survivals[source], output, heaviest_[target]);
        }
      }
    });
    return std::move(answers_);
  }

 private:
  void from_source(QueryContext& context, size_t source, size_t first, size_t count) {
    const auto targets = std::span(targets_).subspan(first, count);
    const NodeLookup ends = series_.absorbing() ? NodeLookup(targets.front()) : NodeLookup();
    double threshold = problem_.method == Method::kPush ? 1e-5 : 0;
    std::vector<double> volumes;
    for (const NodeSet& target : targets) {
      volumes.push_back(threshold > 0 ? volume(context.chain(), target) : INFINITY);
    }
    for (bool first_round = true;; first_round = false) {
      Readings readings(series_, targets, 0);
      const IterationResult sweep = readings.completed(iterate_forward(
          context, problem_, sources_[source], ends,
          {.negligible = problem_.negligible, .threshold = threshold}, readings.visitor()));
      const Estimate survival =
          problem_.divisor(sweep.bounds(sweep.found_total, series_, 0), sweep.missed(series_, 0));
      if (first == 0) answers_.survivals[source] = survival;
      double excess = 0;
      for (size_t target = 0; target < count; ++target) {
        for (size_t output = 0; output < series_.outputs(); ++output) {
          const Outcome now = problem_.conclude(
              sweep.bounds(readings.sum(target, output), series_, output, volumes[target]),
              survival, output, heaviest_[first + target]);
          Outcome& best = answers_.of(source, first + target)[output];
          if (first_round || now.converged || width(now) < width(best)) best = now;
          if (!best.converged) {
            excess = std::max({excess, 1.0, width(best) / problem_.tolerance.at(best.value)});
          }
        }
      }
      if (excess == 0 || sweep.interrupted || sweep.left.size() == 1) return;
      threshold /= std::clamp(2 * excess, 4.0, 1000.0);
    }
  }

  static double width(const Estimate& estimate) { return estimate.upper - estimate.lower; }

  static double volume(Chain& chain, const NodeSet& target) {
    if (!chain.shape().symmetric) return INFINITY;
    double volume = 0;
    for (const WeightedNode& member : target) {
      volume += std::max(DBL_MIN, member.weight * chain.out_weights(0, {&member.node, 1}).front());
    }
    return volume * (1 + 1e-9 + kRounding * static_cast<double>(target.size()));
  }

  const Problem& problem_;
  const Series& series_;
  std::vector<NodeSet> sources_;
  std::vector<NodeSet> targets_;
  std::vector<double> heaviest_;
  Answers answers_;
};

struct Sweeps {
  Sweeps(const QueryContext& context, const Problem& problem, size_t sources, size_t targets)
      : forward(static_cast<double>(sources * (problem.series.absorbing() ? targets : 1))),
        backward(1.3 * context.period() *
                 static_cast<double>(targets + (problem.restart ? 1 : 0))) {
    // Restarts would need a sweep from every node.
    if (problem.restart && !context.shape().finite) backward = INFINITY;
  }
  double forward;
  double backward;
};

}  // namespace

double solving_cost(const QueryContext& context, const Problem& problem, size_t sources,
                    size_t targets) {
  const Sweeps sweeps(context, problem, sources, targets);
  auto steps = static_cast<double>(problem.series.length());
  // PageRank's solver, or the forecast of its series, ends much sooner.
  if (problem.series.memoryless() && context.period() == 1) steps = std::min(steps / 2, 300.0);
  return std::min(sweeps.forward, sweeps.backward) * context.costs().sweep * steps;
}

Answers solve(QueryContext& context, const Problem& problem, std::span<const NodeSet> sources,
              std::span<const NodeSet> targets) {
  const Sweeps sweeps(context, problem, sources.size(), targets.size());
  const double cost = solving_cost(context, problem, sources.size(), targets.size());
  Solver solver(problem, sources, targets);
  const bool backward = problem.method != Method::kPush && sweeps.backward < sweeps.forward;
  return backward ? solver.backward(context, cost) : solver.forward(context, cost);
}

}  // namespace biwalk::query
