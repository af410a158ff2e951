// A score split by where its walks start, or by where they go first. A part is the probability of
// that beginning times the score of the rest of the walk, so the parts are pairs with one target
// and share its push. Each round asks only about those that may be among the largest.
#include <algorithm>
#include <cmath>

#include "plugin/query/pair/answer.h"
#include "plugin/query/query.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {
namespace {

// The score is found once, and again more closely if its normalizer would blur the parts.
constexpr double kScoreRisk = 0.25;
constexpr double kCloserScore = 0.25;
// The share of a part's tolerance that is left to its sum, without and with a normalizer to divide
// by. A round that falls short of its aim halves it.
constexpr double kShareOfSum = 0.9;
constexpr double kShareBesideNormalizer = 0.6;
// The first round takes the k-th part to be this many times smaller than an equal share of k.
constexpr size_t kFirstGuess = 4;
// A round's estimate of the k-th part is rough, so the next aims at most this much lower.
constexpr double kLargestAdvance = 16;
constexpr int kMostPartRounds = 24;

// What a walk adds to the series' sum after its beginning: `factor` times its score under
// `measure`, and at most `cut` more.
struct Remainder {
  Measure measure;
  double factor = 1;
  double cut = 0;
};

Remainder remainder_of(Measure measure, const Series& series, ExplainBy by) {
  // The parts are divided by the whole score's normalizer, not each by its own.
  if (dead_end_rule(measure) == DeadEnds::kRestart) measure.dead_ends = DeadEnds::kStop;
  if (by == ExplainBy::kSource) return {measure, 1 / series.scale()};
  if (series.memoryless()) return {measure, series.damping()};
  if (series.absorbing()) {
    measure.steps = measure.steps.value_or(1) - 1;
    return {measure, 1 / series.scale()};
  }
  Measure later = {.kind = Measure::Kind::kDiffusion, .dead_ends = dead_end_rule(measure)};
  for (size_t steps = 1; steps <= series.length(); ++steps) {
    later.weights.push_back(series.weight(steps));
  }
  return {later, 1, series.cut()};
}

// Where walks are after one step. Nothing if a limit does not allow reading the lists.
std::optional<NodeSet> first_steps(QueryContext& context, const NodeSet& source) {
  NodeSet reached;
  const std::vector<NodeId> members = ids_of(source);
  const bool whole = in_batches(members.size(), [&](size_t first, size_t count) {
    const auto lists = context.chain().successors(0, std::span(members).subspan(first, count));
    const uint64_t edges = total_size(lists);
    if (edges > context.work_left() || (first > 0 && context.expired())) return false;
    context.record({.pushes = count, .edges = edges});
    for (size_t row = 0; row < count; ++row) {
      const EdgeList& list = lists[row];
      for (size_t edge = 0; edge < list.size; ++edge) {
        reached.push_back(
            {list.nodes[edge], source[first + row].weight * (list.weight(edge) / list.total())});
      }
    }
    return true;
  });
  if (!whole) return std::nullopt;
  merge_parallel(reached);
  return reached;
}

class LargestParts {
 public:
  LargestParts(const Problem& problem, Remainder remainder, const NodeSet& target,
               const Estimate& normalizer, const Rounding& rounding)
      : problem_(problem),
        remainder_(std::move(remainder)),
        target_(as_target(target)),
        heaviest_(heaviest_weight({&target, 1})),
        normalizer_(normalizer),
        rounding_(rounding) {}

  // With `known`, that is all that a walk adds after this beginning.
  void add(const WeightedNode& beginning, std::optional<double> known) {
    Candidate& candidate = candidates_.emplace_back(Candidate{beginning});
    set_sum(candidate,
            known ? Estimate{*known, *known, *known} : Estimate{0, 0, problem_.ceiling(0)});
    candidate.known = known.has_value();
  }

  // True if the k largest are as accurate as was asked, and no other can be much larger.
  bool find(QueryContext& context, const Accuracy& asked, RiskBudget whole_risk, size_t k,
            double score) {
    if (candidates_.empty() || k == 0) return true;
    k = std::min(k, candidates_.size());
    RiskByRound risk(std::move(whole_risk));
    const Tolerance& tolerance = problem_.tolerance;
    double share =
        normalizer_.upper - normalizer_.lower > 1e-3 * tolerance.epsilon * normalizer_.lower
            ? kShareBesideNormalizer
            : kShareOfSum;
    double aim =
        tolerance.at(score / static_cast<double>(std::min(candidates_.size(), kFirstGuess * k)));
    std::vector<Candidate*> open;
    for (Candidate& candidate : candidates_) {
      if (!candidate.known) open.push_back(&candidate);
    }
    for (int round = 0;; ++round) {
      const bool reached = estimate(context, asked, risk.next(RoundKind::kAimed), open, share, aim);
      std::ranges::sort(candidates_, [](const Candidate& left, const Candidate& right) {
        return std::pair(-left.part.value, left.node) < std::pair(-right.part.value, right.node);
      });
      const double kth = candidates_[k - 1].part.value;
      open = unsettled(k);
      if (open.empty()) return true;
      if (!reached || context.expired() || round == kMostPartRounds) return false;
      std::erase_if(open, [](const Candidate* candidate) { return candidate->known; });
      if (tolerance.at(kth) > aim / 2) share /= 2;
      aim = std::clamp(tolerance.at(kth), aim / kLargestAdvance, aim);
    }
  }

  std::vector<Part> largest(size_t k) const {
    std::vector<Part> parts;
    for (const Candidate& candidate : candidates_) {
      if (parts.size() == k || candidate.part.value == 0) break;
      parts.push_back({candidate.node, candidate.part});
    }
    return parts;
  }

 private:
  struct Candidate : WeightedNode {
    Estimate sum = {};  // of the series, for a walk that begins so
    Outcome part = {};
    bool known = false;
  };

  // The first k that are not accurate enough, and any two on either side of the k-th place of which
  // the one that is left out may beat the other by more than its tolerance.
  std::vector<Candidate*> unsettled(size_t k) {
    const auto beaten_above = [&](const Outcome& part) {
      return part.lower + problem_.tolerance.at(part.lower);
    };
    double bar = INFINITY;
    double rival = 0;
    for (size_t place = 0; place < candidates_.size(); ++place) {
      const Outcome& part = candidates_[place].part;
      if (place < k) bar = std::min(bar, beaten_above(part));
      if (place >= k) rival = std::max(rival, part.upper);
    }
    std::vector<Candidate*> open;
    for (size_t place = 0; place < candidates_.size(); ++place) {
      const Outcome& part = candidates_[place].part;
      if (place < k ? !part.converged || beaten_above(part) < rival : part.upper > bar) {
        open.push_back(&candidates_[place]);
      }
    }
    return open;
  }

  void set_sum(Candidate& candidate, const Estimate& sum) const {
    candidate.sum = sum;
    const double weight = candidate.weight;
    candidate.part = problem_.conclude(
        rounding_.widen({weight * sum.value, weight * sum.lower, weight * sum.upper}, 1),
        normalizer_, 0, heaviest_);
  }

  // Brings each part to within `share` of `aim` or of the relative error. False if a limit did not
  // allow that.
  bool estimate(QueryContext& context, Accuracy accuracy, RiskBudget risk,
                std::span<Candidate* const> open, double share, double aim) {
    if (open.empty()) return true;
    std::vector<NodeSet> sources;
    double likeliest = 0;
    for (const Candidate* candidate : open) {
      sources.push_back({{candidate->node, 1}});
      likeliest = std::max(likeliest, candidate->weight);
    }
    const double factor = remainder_.factor;
    const double to_part =
        likeliest * factor * problem_.series.scale() * heaviest_ / normalizer_.lower;
    accuracy.epsilon *= share;
    accuracy.delta = std::clamp(share * aim / to_part, DBL_MIN, 1.0);
    accuracy.seed = Random::branch(accuracy.seed, ++rounds_);
    const Answers answers =
        answer(context, remainder_.measure, accuracy, risk.split(static_cast<double>(open.size())),
               sources, {&target_, 1});
    for (size_t place = 0; place < open.size(); ++place) {
      const Outcome& rest = answers.outcomes[place];
      const Estimate sum = {factor * rest.value, factor * rest.lower,
                            factor * rest.upper + remainder_.cut};
      set_sum(*open[place], intersection(open[place]->sum, widened(sum, 4 * kRounding)));
    }
    return std::ranges::all_of(answers.outcomes, &Outcome::converged);
  }

  const Problem& problem_;
  Remainder remainder_;
  NodeSet target_;
  double heaviest_;
  Estimate normalizer_;
  Rounding rounding_;
  std::vector<Candidate> candidates_;
  uint64_t rounds_ = 0;
};

Answers score_with_close_normalizer(QueryContext& context, const Setting& setting,
                                    const Tolerance& tolerance, RiskBudget& risk,
                                    const NodeSet& source, const NodeSet& target) {
  Accuracy accuracy = setting.accuracy;
  const auto ask = [&] {
    return answer(context, setting.measure, accuracy, risk.take(kScoreRisk), {&source, 1},
                  {&target, 1});
  };
  Answers first = ask();
  const Outcome& score = first.outcomes.front();
  const Estimate& normalizer = first.normalizers.front();
  const double blur = score.upper * (normalizer.upper / normalizer.lower - 1);
  if (!score.converged || blur <= 2 * kCloserScore * tolerance.at(score.lower)) return first;
  accuracy.epsilon *= kCloserScore;
  accuracy.delta = tolerance.delta * kCloserScore;
  Answers second = ask();
  return second.outcomes.front().converged ? std::move(second) : std::move(first);
}

}  // namespace

Explanation explain_parts(const Setting& setting, const NodeSet& source, const NodeSet& target,
                          size_t k, ExplainBy by) {
  const Measure& measure = setting.measure;
  QueryContext context(setting, dead_end_rule(measure));
  const Problem problem(measure, setting.accuracy, context.shape(), false,
                        heaviest_weight({&target, 1}));
  const Series& series = problem.series;
  RiskBudget risk(setting.accuracy);
  Explanation explanation;
  std::optional<Answers> whole;
  context.run_parts(2, 0, [&](size_t part, QueryContext& own) {
    if (part == 0) {
      whole = score_with_close_normalizer(own, setting, problem.tolerance, risk, source, target);
      return;
    }
    std::optional<NodeSet> beginnings =
        as_source(source.empty() ? unweighted(own.chain().all_nodes()) : source);
    Rounding rounding;
    rounding.count(8 + (1 + own.shape().multiplicity) * beginnings->size());
    const bool steps = by == ExplainBy::kFirstStep;
    if (steps) {
      if (series.length() == 0) return;
      beginnings = first_steps(own, *beginnings);
      own.chain().rotate();
    }
    explanation.complete = beginnings.has_value();
    if (!beginnings) return;

    LargestParts parts(problem, remainder_of(measure, series, by), target,
                       whole->normalizers.front(), rounding);
    const NodeLookup ends = steps && series.absorbing() ? NodeLookup(target) : NodeLookup();
    for (const WeightedNode& beginning : *beginnings) {
      parts.add(beginning,
                ends.contains(beginning.node) ? std::optional(series.weight(1)) : std::nullopt);
    }
    explanation.complete =
        parts.find(own, setting.accuracy, risk.split(1), k, whole->outcomes.front().value);
    explanation.parts = parts.largest(k);
  });
  explanation.score = as_score(measure, whole->outcomes.front());
  explanation.report =
      context.report(whole->method, explanation.score.converged && explanation.complete);
  return explanation;
}

}  // namespace biwalk::query
