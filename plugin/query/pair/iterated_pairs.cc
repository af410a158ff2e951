#include "plugin/query/pair/iterated_pairs.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/iteration/power_iteration.h"
#include "plugin/query/plan/method.h"

namespace biwalk::query {
namespace {

// Each of these is the weighted sum of the probabilities over a set, where an empty set is uniform.
class Readings {
 public:
  Readings(const Series& series, std::span<const NodeSet> sets, uint64_t node_count)
      : series_(series),
        sets_(sets),
        node_count_(node_count),
        sums_(sets.size() * series.outputs()) {}

  StepVisitor visitor() {
    return [this](size_t step, const SparseAccumulator& probabilities, double times) {
      if (!series_.by_step() && series_.weight(step) == 0) return;
      for (size_t set = 0; set < sets_.size(); ++set) {
        series_.credit(step, times * read(probabilities, sets_[set]),
                       [&](size_t output, double amount) {
                         sums_[set * series_.outputs() + output] += amount;
                       });
      }
    };
  }
  // Counts the rounding of `read`, whose long doubles have 11 more bits.
  IterationResult completed(IterationResult result) const {
    uint64_t terms = 0;
    for (const NodeSet& set : sets_)
      terms = std::max(terms, set.empty() ? node_count_ : set.size());
    result.rounding.count(terms / 1024);
    return result;
  }
  double sum(size_t set, size_t output) const { return sums_[set * series_.outputs() + output]; }

 private:
  double read(const SparseAccumulator& probabilities, const NodeSet& set) const {
    long double sum = 0;
    for (const WeightedNode& member : set) sum += member.weight * probabilities[member.node];
    if (!set.empty()) return static_cast<double>(sum);
    probabilities.for_each([&](NodeId node) { sum += probabilities[node]; });
    return static_cast<double>(sum / static_cast<long double>(node_count_));
  }

  const Series& series_;
  std::span<const NodeSet> sets_;
  uint64_t node_count_;
  std::vector<double> sums_;
};

class IteratedPairs {
 public:
  IteratedPairs(const Problem& problem, std::span<const NodeSet> sources,
                std::span<const NodeSet> targets)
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
      const IterationResult result =
          readings.completed(PowerIteration(context, problem_, Flow::kBackward, {}, {},
                                            {problem_.negligible}, readings.visitor())
                                 .finish());
      for (size_t source = 0; source < sources_.size(); ++source) {
        answers_.normalizers[source] = problem_.normalizer_from_total(
            result.bounds(readings.sum(source, 0), series_, 0), result.missed(series_, 0));
      }
    }
    context.run_parts(targets_.size(), cost, [&](size_t target, QueryContext& own) {
      Readings readings(series_, sources_, own.shape().node_count);
      const IterationResult result =
          readings.completed(PowerIteration(own, problem_, Flow::kBackward, targets_[target], {},
                                            {problem_.negligible}, readings.visitor())
                                 .finish());
      for (size_t source = 0; source < sources_.size(); ++source) {
        for (size_t output = 0; output < series_.outputs(); ++output) {
          answers_.of(source, target)[output] =
              problem_.conclude(result.bounds(readings.sum(source, output), series_, output),
                                answers_.normalizers[source], output, heaviest_[target]);
        }
      }
    });
    return std::move(answers_);
  }

 private:
  void from_source(QueryContext& context, size_t source, size_t first, size_t count) {
    const auto targets = std::span(targets_).subspan(first, count);
    const NodeLookup ends = series_.absorbing() ? NodeLookup(targets.front()) : NodeLookup();
    double threshold = problem_.method == Method::kPush ? plan::kFirstPairThreshold : 0;
    std::vector<double> volumes;
    for (const NodeSet& target : targets) {
      volumes.push_back(threshold > 0 ? volume(context.chain(), target) : INFINITY);
    }
    for (bool first_round = true;; first_round = false) {
      Readings readings(series_, targets, 0);
      const IterationResult result = readings.completed(
          PowerIteration(context, problem_, Flow::kForward, sources_[source], ends,
                         {.negligible = problem_.negligible, .threshold = threshold},
                         readings.visitor())
              .finish());
      const Estimate normalizer = problem_.normalizer_from_total(
          result.bounds(result.found_total, series_, 0), result.missed(series_, 0));
      if (first == 0) answers_.normalizers[source] = normalizer;
      double excess = 0;
      for (size_t target = 0; target < count; ++target) {
        for (size_t output = 0; output < series_.outputs(); ++output) {
          const Outcome now = problem_.conclude(
              result.bounds(readings.sum(target, output), series_, output, volumes[target]),
              normalizer, output, heaviest_[first + target]);
          Outcome& best = answers_.of(source, first + target)[output];
          if (first_round || now.converged || width(now) < width(best)) best = now;
          if (!best.converged) {
            excess = std::max({excess, 1.0, width(best) / problem_.tolerance.at(best.value)});
          }
        }
      }
      if (excess == 0 || result.interrupted || result.left.size() == 1) return;
      threshold = plan::next_pair_threshold(threshold, excess);
    }
  }

  static double width(const Estimate& estimate) { return estimate.upper - estimate.lower; }

  static double volume(MarkovChain& chain, const NodeSet& target) {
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

}  // namespace

Answers iterate_pairs(QueryContext& context, const Problem& problem,
                      std::span<const NodeSet> sources, std::span<const NodeSet> targets) {
  const plan::PairCounts counts{sources.size(), targets.size()};
  const double cost = plan::exact_cost(context.plan_input(), problem, counts);
  IteratedPairs pairs(problem, sources, targets);
  return plan::iterates_backward(context.plan_input(), problem, counts)
             ? pairs.backward(context, cost)
             : pairs.forward(context, cost);
}

}  // namespace biwalk::query
