#include "plugin/query/ranking/walk_trial.h"

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "plugin/query/ranking/rescoring.h"

namespace biwalk::query {
namespace {

Estimate certain_sum(const Problem& problem, const Approximation& approximation, double known) {
  const Estimate open{0, 0, approximation.unknown};
  return bounded_sum(problem, approximation, known, open,
                     approximation.is_signed ? open : Estimate());
}

class WalkTrial {
 public:
  WalkTrial(QueryContext& context, Selection& selection, const Problem& problem,
            const Approximation& approximation, const TrialPlan& plan, RiskBudget risk)
      : selection_(selection),
        problem_(problem),
        approximation_(approximation),
        plan_(plan),
        walks_(context, problem, approximation, plan.walks, plan.seed) {
    const double signs = approximation.is_signed ? 2 : 1;
    const auto nodes = static_cast<double>(context.shape().node_count);
    const auto strata = static_cast<double>(walks_.strata());
    divisor_nats_ = risk.take(kDivisorRisk).split(2 * signs).spend();
    RiskBudget step_back_risk = risk.take(plan.max_step_back_cost > 0 ? kStepBackRisk : 0);
    // Only nodes that can expect a walk can be above their bound, and those with less together are
    // below theirs no more often than so many nodes would be.
    nats_ =
        risk.split(2 * signs * (context.shape().finite ? std::min(nodes, 2 * strata) : 2 * strata))
            .spend();
    if (plan.max_step_back_cost > 0)
      rescoring_.emplace(context, selection, problem, approximation, walks_,
                         std::move(step_back_risk), nats_);
  }

  std::optional<Trial> run(const Leaders& leaders) {
    if (!walks_.run()) return std::nullopt;
    const Estimate divisor = problem_.restart ? walks_.divisor(divisor_nats_) : kNoDivisor;
    Trial trial;
    const double rest = list_candidates(leaders, trial.candidates);
    trial.verdict = selection_.judge(trial.candidates, rest, divisor);
    if (!trial.verdict.converged) narrow(trial);
    return trial;
  }

 private:
  // Leaves a forecast, unless the trial converges.
  void narrow(Trial& trial) {
    const auto narrows = [&](size_t most, bool must_go_deep) {
      const Verdict& verdict = trial.verdict;
      if (!rescoring_ || verdict.converged ||
          !rescoring_->narrow(trial.candidates, verdict, most, plan_.max_step_back_cost,
                              must_go_deep))
        return false;
      trial.verdict = selection_.judge(trial.candidates, verdict.rest, Estimate(verdict.divisor));
      return true;
    };
    // A few nodes show whether steps back can be enough, before all the others are paid for.
    constexpr size_t kSample = 8;
    if (narrows(kSample, false) && !trial.verdict.converged) {
      forecast(trial, true);
      const double shortfall = trial.forecast.walks_for(approximation_.unknown) / plan_.walks;
      if (shortfall > 1.3 &&
          (!approximation_.residual_at || shortfall > 3 || !narrows(SIZE_MAX, true)))
        return;
      while (narrows(SIZE_MAX, false)) {
      }
    }
    if (!trial.verdict.converged) forecast(trial, false);
  }

  Estimate sum_of(double known, double plus, double minus = 0) const {
    return walks_.sum_of(known, plus, minus, nats_);
  }
  std::optional<double> range_of(NodeId node) const {
    return rescoring_ ? rescoring_->range(node) : std::nullopt;
  }

  // Lists the leaders and every node that may be near them. Returns the most that another can have.
  double list_candidates(const Leaders& leaders, std::vector<Candidate>& candidates) const {
    constexpr double kFew = 2;  // most nodes get no more walks, and are too many to look up
    const double floor = std::max(0.8 * leaders.last, 2 * sum_of(0, 0).upper);
    const double cutoff = std::max(0.0, floor - sum_of(0, kFew).upper);
    const LayeredSparseVector& ends = walks_.ends();
    const auto bounded = [&](NodeId node, double known) {
      std::array<double, 2> counts{};
      ends.follow(ends.mark(node),
                  [&](const auto& layer, double count) { counts[layer.level] = count; });
      return selection_.candidate(node, sum_of(known, counts[0], counts[1]));
    };
    double rest = sum_of(std::min(cutoff, leaders.next), kFew).upper;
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

  // Finds the margin that would take the most walks to close.
  void forecast(Trial& trial, bool only_stepped_back) const {
    const Verdict& verdict = trial.verdict;
    const double unknown = approximation_.unknown;
    const auto tolerance = [&](double sum) {
      return selection_.tolerance(sum, verdict.divisor.lower);
    };
    const double unseen = sum_of(0, 0).upper;
    WalkForecast& worst = trial.forecast = {.edges_back = rescoring_ ? rescoring_->edges() : 0};
    const auto margin = [&](double linear, double whole, double allowed) {
      linear = std::min(linear, whole);
      const WalkForecast one{linear / allowed * plan_.walks / unknown,
                             (whole - linear) / allowed * std::sqrt(plan_.walks) / unknown,
                             worst.edges_back};
      if (one.walks_for(unknown) > worst.walks_for(unknown)) worst = one;
    };
    margin(unseen, 2 * unseen - unseen / 2, (verdict.last + tolerance(verdict.last)) * 0.6);
    // Until they are stepped back from, the winners' lower ends say little.
    double least = verdict.last;
    for (const Candidate& one : std::span(trial.candidates).first(verdict.winners)) {
      if (!only_stepped_back || range_of(one.node)) least = std::min(least, one.sum.lower);
    }
    const double divisor_error =
        (verdict.divisor.upper - verdict.divisor.lower) / verdict.divisor.value / 2;
    for (size_t place = 0; place < trial.candidates.size(); ++place) {
      const auto [value, lower, upper] = trial.candidates[place].sum;
      const auto range = range_of(trial.candidates[place].node);
      if (only_stepped_back && !range) continue;
      const double linear =
          unseen * selection_.factor(trial.candidates[place].node) * range.value_or(1);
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

  Selection& selection_;
  const Problem& problem_;
  const Approximation& approximation_;
  const TrialPlan& plan_;
  CountedWalks walks_;
  std::optional<Rescoring> rescoring_;
  double nats_ = 0;
  double divisor_nats_ = 0;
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
  const double pending = approximation.is_signed ? 0 : approximation.unknown + approximation.cut;
  trial.verdict = selection.judge(
      trial.candidates, certain_sum(problem, approximation, leaders.next).upper,
      problem.divisor(certain_sum(problem, approximation, approximation.total), pending));
  return trial;
}

std::optional<Trial> walk_trial(QueryContext& context, Selection& selection, const Problem& problem,
                                const Approximation& approximation, const Leaders& leaders,
                                const TrialPlan& plan, RiskBudget risk) {
  return WalkTrial(context, selection, problem, approximation, plan, std::move(risk)).run(leaders);
}

}  // namespace biwalk::query
