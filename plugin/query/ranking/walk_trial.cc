#include "plugin/query/ranking/walk_trial.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>
#include <unordered_set>

#include "plugin/query/ranking/step_back.h"
#include "plugin/query/ranking/walk_ends.h"
#include "plugin/query/runtime/layered_sparse_vector.h"
#include "plugin/query/runtime/random.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

constexpr double kStepBackCost = 0.3;  // for each edge

// A sum, from what is known of it and from bounds on what the positive and the negative residuals
// add to it.
Estimate bounded_sum(const Problem& problem, const Approximation& approximation, double known,
                     Estimate plus, Estimate minus) {
  const double relative = approximation.rounding.relative;
  const auto certain = [&](Estimate part) {
    part.upper = std::min(part.upper, approximation.unknown);
    return widened(part, relative);
  };
  plus = certain(plus);
  minus = certain(minus);
  Estimate sum{known + plus.value - minus.value, std::max(0.0, known + plus.lower - minus.upper),
               std::max(0.0, known + plus.upper - minus.lower) + approximation.cut};
  sum = approximation.rounding.widen(sum, problem.series.tail(0));
  sum.lower = std::min(sum.lower, sum.upper);
  sum.value = std::clamp(sum.value, sum.lower, sum.upper);
  return sum;
}

Estimate certain_sum(const Problem& problem, const Approximation& approximation, double known) {
  const Estimate open{0, 0, approximation.unknown};
  return bounded_sum(problem, approximation, known, open,
                     approximation.is_signed ? open : Estimate());
}

class WalkTrial {
 public:
  WalkTrial(QueryContext& context, Selection& selection, const Problem& problem,
            const Approximation& approximation, const TrialPlan& plan, RiskBudget risk)
      : context_(context),
        selection_(selection),
        problem_(problem),
        approximation_(approximation),
        plan_(plan),
        each_(approximation.unknown / plan.walks),
        drawn_(context, problem.series, approximation, each_, Random::branch(plan.seed, 0)),
        ends_(context.shape()),
        previous_(context.shape()) {
    const double signs = approximation.is_signed ? 2 : 1;
    const auto nodes = static_cast<double>(context.shape().node_count);
    const auto strata = static_cast<double>(drawn_.strata);
    divisor_nats_ = risk.take(kDivisorRisk).split(2 * signs).spend();
    if (plan.max_step_back_cost > 0) step_back_risk_.emplace(risk.take(kStepBackRisk));
    // Only nodes that can expect a walk can be above their bound, and those with less together are
    // below theirs no more often than so many nodes would be.
    nats_ =
        risk.split(2 * signs * (context.shape().finite ? std::min(nodes, 2 * strata) : 2 * strata))
            .spend();
    // Each weighted step is drawn with a 32-bit coin, so its chances are off by up to 2^-32.
    double steps = 0;
    for (const auto& residual : approximation.residuals) {
      steps = std::max(steps, mean_steps_after(problem.series, residual.step));
    }
    skew_ = approximation.unknown * (steps + 1) * 0x1p-31;
  }

  std::optional<Trial> run(const Leaders& leaders) {
    auto walked = run_walks(context_, problem_.series, drawn_.groups, Random::branch(plan_.seed, 1),
                            approximation_.is_signed);
    if (!walked) return std::nullopt;
    walked_ = std::move(*walked);
    const Estimate divisor = count_ends();
    Trial trial;
    const double rest = list_candidates(leaders, trial.candidates);
    trial.verdict = selection_.judge(trial.candidates, rest, divisor);
    // A few nodes show whether steps back can be enough, before all the others are paid for.
    constexpr size_t kSample = 8;
    for (size_t most = kSample; !trial.verdict.converged && step_back_risk_ &&
                                narrow_the_doubtful(trial, most, leaders.last, *step_back_risk_);
         most = SIZE_MAX) {
      trial.verdict = selection_.judge(trial.candidates, trial.verdict.rest, divisor);
      if (trial.verdict.converged) return trial;
      forecast(trial, true);
      if (trial.forecast.walks_for(approximation_.unknown) > 1.3 * plan_.walks) return trial;
    }
    if (!trial.verdict.converged) forecast(trial, false);
    return trial;
  }

 private:
  // In the units of the sum.
  Estimate walked_part(const Estimate& walks, double range = 1) const {
    const double skew = skew_ * range;
    const Estimate part = widened(walks, 1e-9);
    return {part.value * each_, std::max(0.0, part.lower * each_ - skew),
            part.upper * each_ + skew};
  }
  Estimate sum_of(double known, double plus, double minus, double nats) const {
    return bounded_sum(
        problem_, approximation_, known, walked_part(count_bounds(plus, nats)),
        approximation_.is_signed ? walked_part(count_bounds(minus, nats)) : Estimate());
  }

  static void count(LayeredSparseVector& counts, std::span<const NodeId> nodes) {
    const EdgeList list{nodes.data(), static_cast<uint32_t>(nodes.size())};
    const double one = 1;
    counts.scatter({&list, 1}, {&one, 1});
  }

  // Counts the walks of a sign in a new layer. Returns how many there were.
  double count_ends(uint32_t sign) const {
    ends_->open({.level = sign});
    double total = 0;
    std::vector<NodeId> nodes;
    for (const std::vector<WalkEnd>& some : walked_) {
      nodes.resize(some.size());
      size_t size = 0;
      for (const WalkEnd& end : some) {
        nodes[size] = end.node;
        size += end.tag == sign ? 1 : 0;
      }
      count(*ends_, std::span(nodes).first(size));
      total += static_cast<double>(size);
    }
    return total;
  }

  // PageRank's are in one layer, and others' in a layer for each step.
  void count_previous() const {
    std::vector<std::vector<NodeId>> by_step;
    for (const std::vector<WalkEnd>& some : walked_) {
      for (const WalkEnd& end : some) {
        const size_t step = problem_.series.memoryless() ? 0 : end.step - 1;
        if (by_step.size() <= step) by_step.resize(step + 1);
        by_step[step].push_back(end.previous);
      }
    }
    for (uint32_t step = 0; step < by_step.size(); ++step) {
      previous_->open({.level = step});
      count(*previous_, by_step[step]);
    }
  }

  // Returns the divisor for restarts: the sum over all nodes.
  Estimate count_ends() {
    const double plus = count_ends(0);
    const double minus = approximation_.is_signed ? count_ends(1) : 0;
    if (!problem_.restart) return kNoDivisor;
    if (approximation_.is_signed) {
      return problem_.divisor(sum_of(approximation_.total, plus, minus, divisor_nats_));
    }
    // Few walks are lost, as a rule, so that count is the surer one.
    const Estimate lost =
        walked_part(count_bounds(static_cast<double>(drawn_.starts) - plus, divisor_nats_));
    return problem_.divisor(bounded_sum(problem_, approximation_,
                                        approximation_.total + approximation_.unknown, {}, lost));
  }

  // Lists the leaders and every node that may be near them. Returns the most that another can have.
  double list_candidates(const Leaders& leaders, std::vector<Candidate>& candidates) const {
    constexpr double kFew = 2;  // most nodes get no more walks, and are too many to look up
    const double floor = std::max(0.8 * leaders.last, 2 * sum_of(0, 0, 0, nats_).upper);
    const double cutoff = std::max(0.0, floor - sum_of(0, kFew, 0, nats_).upper);
    const LayeredSparseVector& ends = *ends_;
    const auto bounded = [&](NodeId node, double known) {
      std::array<double, 2> counts{};
      ends.follow(ends.mark(node),
                  [&](const auto& layer, double count) { counts[layer.level] = count; });
      return selection_.candidate(node, sum_of(known, counts[0], counts[1], nats_));
    };
    double rest = sum_of(std::min(cutoff, leaders.next), kFew, 0, nats_).upper;
    std::unordered_set<NodeId> leading;
    for (const NodeId node : leaders.best) {
      leading.insert(node);
      candidates.push_back(bounded(node, approximation_.known_at(node)));
    }
    const auto consider = [&](NodeId node, double known) {
      if (leading.contains(node)) return;
      const Candidate candidate = bounded(node, known);
      // Until there are k, any node with a value is wanted.
      if (candidate.sum.upper > floor || leaders.last == 0) {
        candidates.push_back(candidate);
      } else {
        rest = std::max(rest, candidate.sum.upper);
      }
    };
    if (leaders.next > cutoff) {
      for (const auto& [node, known] : selection_.above(approximation_.known, cutoff)) {
        consider(node, known);
      }
    }
    for (size_t place = 0; place < ends.size(); ++place) {
      const LayeredSparseVector::Entry& entry = ends.entries()[place];
      if (entry.value <= kFew || ends.layer(entry).level != 0) continue;
      const NodeId node = ends.nodes()[place];
      const double known = approximation_.known_at(node);
      if (known * selection_.factor(node) <= cutoff && selection_.allows(node))
        consider(node, known);
    }
    return rest;
  }

  // Bounds again up to `most` of the candidates that stand in the way, those nearest to the k-th
  // first. False if there were none to be had. `level` is the k-th value from before the walks.
  bool narrow_the_doubtful(Trial& trial, size_t most, double level, const RiskBudget& risk) {
    const Verdict& verdict = trial.verdict;
    if (verdict.rest > verdict.last + selection_.tolerance(verdict.last, verdict.divisor.lower)) {
      return false;
    }
    const double low = verdict.last - selection_.tolerance(verdict.last, verdict.divisor.lower) / 4;
    const double bar = low + selection_.tolerance(low, verdict.divisor.lower);
    std::vector<Candidate*> doubtful;
    for (size_t place = 0; place < trial.candidates.size(); ++place) {
      Candidate& one = trial.candidates[place];
      const bool in_the_way =
          place >= verdict.winners
              ? one.sum.upper > (ranges_.empty() ? bar : std::min(bar, verdict.bar))
              : one.sum.lower < low || !selection_.outcome(one.sum, verdict.divisor).converged;
      if (in_the_way && !ranges_.contains(one.node)) doubtful.push_back(&one);
    }
    std::ranges::sort(doubtful, {}, [&](const Candidate* one) {
      return std::pair(std::abs(one->sum.value - verdict.last), one->node);
    });
    doubtful.resize(std::min(most, doubtful.size()));
    std::vector<NodeId> nodes(doubtful.size());
    std::ranges::transform(doubtful, nodes.begin(), &Candidate::node);
    std::vector<uint32_t> sizes;
    std::vector<uint32_t> waiting;
    const bool in_time = in_batches(nodes.size(), [&](size_t first, size_t count) {
      const auto batch = std::span(nodes).subspan(first, count);
      for (const EdgeList& list : context_.chain().predecessors(0, batch, waiting))
        sizes.push_back(list.size);
      return !context_.expired();
    });
    const uint64_t edges = std::accumulate(sizes.begin(), sizes.end(), uint64_t{0});
    const double cost = kStepBackCost * static_cast<double>(edges) +
                        4 * context_.costs().push * static_cast<double>(nodes.size());
    trial.forecast.step_back_cost += cost;

    // A push goes on until what is unseen is a small part of the tolerance, or it has had its share
    // of the walks' cost. The walks may choose the nodes, but nothing of how each is scored.
    const double threshold = std::min(0.9, 0.3 * selection_.tolerance(level, 1) / (nats_ * each_));
    const double sharers = std::sqrt(8 * static_cast<double>(std::max<size_t>(selection_.k(), 8)));
    const uint64_t spare_edges =
        static_cast<uint64_t>(static_cast<double>(drawn_.strata) / sharers) + 1024;
    const auto pushes_back = [&](uint32_t size) {
      return approximation_.residual_at && (size <= kLongList || size < drawn_.strata / 16);
    };
    if (nodes.empty() || !in_time ||
        3 * edges + spare_edges * nodes.size() > context_.work_left() ||
        trial.forecast.step_back_cost > plan_.max_step_back_cost) {
      return false;
    }
    const bool memoryless = problem_.series.memoryless();
    if (previous_->size() == 0 && !(memoryless && std::ranges::all_of(sizes, pushes_back)))
      count_previous();
    std::vector<ScoresBack> backs(nodes.size(), {.range = 1});
    context_.run(nodes.size(), cost, [&](size_t index, size_t, Chain& chain) {
      if (context_.expired()) return;
      const PushRule rule{.threshold = threshold,
                          .raw = true,
                          .max_edges = uint64_t{3} * sizes[index] + spare_edges};
      backs[index] = pushes_back(sizes[index])
                         ? push_back(context_, chain, problem_.series, approximation_, nodes[index],
                                     rule, memoryless ? *ends_ : *previous_)
                         : step_back(chain, nodes[index], *previous_);
      narrow(*doubtful[index], backs[index], risk);
    });
    for (size_t index = 0; index < nodes.size(); ++index) {
      ranges_[nodes[index]] = backs[index].range;
      context_.record(backs[index].effort);
    }
    return true;
  }

  void narrow(Candidate& candidate, const ScoresBack& back, const RiskBudget& risk) const {
    // Half of the risk follows what was known before the walks, and half goes to all nodes alike.
    const double known = approximation_.known_at(candidate.node);
    const double share = known / (approximation_.total * 1.001 + DBL_MIN) +
                         1 / static_cast<double>(context_.shape().node_count);
    const ConfidenceSequence confidence(risk.sibling().take(share / 2));
    const Estimate mean = confidence.interval(back.scores, drawn_.strata, back.range * (1 + 1e-9));
    const auto strata = static_cast<double>(drawn_.strata);
    const Estimate walked = walked_part(
        {mean.value * strata, mean.lower * strata, mean.upper * strata}, std::max(back.range, 1.0));
    const Estimate added = back.rounding.widen(
        {back.exact + walked.value, back.exact + walked.lower, back.exact + walked.upper}, 1);
    const Estimate again =
        selection_
            .candidate(candidate.node, bounded_sum(problem_, approximation_, known, added, {}))
            .sum;
    Estimate& sum = candidate.sum;
    // Two intervals can miss each other only if the unlikely has happened.
    if (again.lower > sum.upper || again.upper < sum.lower) return;
    sum.lower = std::max(sum.lower, again.lower);
    sum.upper = std::min(sum.upper, again.upper);
    sum.value = std::clamp(again.value, sum.lower, sum.upper);
  }

  // Finds the margin that would take the most walks to close.
  void forecast(Trial& trial, bool only_stepped_back) const {
    const Verdict& verdict = trial.verdict;
    const double unknown = approximation_.unknown;
    const auto tolerance = [&](double sum) {
      return selection_.tolerance(sum, verdict.divisor.lower);
    };
    const double unseen = sum_of(0, 0, 0, nats_).upper;
    WalkForecast& worst = trial.forecast = {.step_back_cost = trial.forecast.step_back_cost};
    const auto margin = [&](double linear, double whole, double allowed) {
      linear = std::min(linear, whole);
      const WalkForecast one{linear / allowed * plan_.walks / unknown,
                             (whole - linear) / allowed * std::sqrt(plan_.walks) / unknown,
                             worst.step_back_cost};
      if (one.walks_for(unknown) > worst.walks_for(unknown)) worst = one;
    };
    margin(unseen, 2 * unseen - unseen / 2, (verdict.last + tolerance(verdict.last)) * 0.6);
    // Until they are stepped back from, the winners' lower ends say little.
    double least = verdict.last;
    for (const Candidate& one : std::span(trial.candidates).first(verdict.winners)) {
      if (!only_stepped_back || ranges_.contains(one.node)) least = std::min(least, one.sum.lower);
    }
    const double divisor_error =
        (verdict.divisor.upper - verdict.divisor.lower) / verdict.divisor.value / 2;
    for (size_t place = 0; place < trial.candidates.size(); ++place) {
      const auto [value, lower, upper] = trial.candidates[place].sum;
      const auto range = ranges_.find(trial.candidates[place].node);
      if (only_stepped_back && range == ranges_.end()) continue;
      const double linear = unseen * selection_.factor(trial.candidates[place].node) *
                            (range == ranges_.end() ? 1 : range->second);
      if (place < verdict.winners) {
        margin(linear, upper - value + divisor_error * value, tolerance(value));
        margin(0, value - lower + divisor_error * value,
               tolerance(value) / (1 + problem_.tolerance.epsilon));
      } else if (upper > verdict.bar) {
        margin(linear, upper - value + 1.1 * (verdict.last - least),
               tolerance(verdict.last) + verdict.last - value);
      }
    }
  }

  QueryContext& context_;
  Selection& selection_;
  const Problem& problem_;
  const Approximation& approximation_;
  const TrialPlan& plan_;
  const double each_;  // the weight of the series that one walk stands for
  const StratifiedStarts drawn_;
  double nats_ = 0;
  double divisor_nats_ = 0;
  double skew_ = 0;
  std::optional<RiskBudget> step_back_risk_;

  std::vector<std::vector<WalkEnd>> walked_;
  const Borrowed<LayeredSparseVector> ends_;      // counts, in a layer for each sign
  const Borrowed<LayeredSparseVector> previous_;  // counts of the nodes one step before the ends
  std::unordered_map<NodeId, double> ranges_;     // of the nodes that were stepped back from
};

}  // namespace

double WalkForecast::walks_for(double unknown) const {
  const double half = root * unknown / 2;
  const double square_root = half + std::sqrt(half * half + linear * unknown);
  return square_root * square_root;
}

Trial certain_trial(Selection& selection, const Problem& problem,
                    const Approximation& approximation, const Leaders& leaders) {
  Trial trial;
  trial.candidates.reserve(leaders.best.size());
  for (const NodeId node : leaders.best) {
    trial.candidates.push_back(selection.candidate(
        node, certain_sum(problem, approximation, approximation.known_at(node))));
  }
  trial.verdict =
      selection.judge(trial.candidates, certain_sum(problem, approximation, leaders.next).upper,
                      problem.divisor(certain_sum(problem, approximation, approximation.total)));
  return trial;
}

std::optional<Trial> walk_trial(QueryContext& context, Selection& selection, const Problem& problem,
                                const Approximation& approximation, const Leaders& leaders,
                                const TrialPlan& plan, RiskBudget risk) {
  return WalkTrial(context, selection, problem, approximation, plan, std::move(risk)).run(leaders);
}

}  // namespace biwalk::query
