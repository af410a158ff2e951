#include "plugin/query/ranking/walk_trial.h"

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "plugin/query/plan/steps_back.h"
#include "plugin/query/ranking/rescoring.h"

namespace biwalk::query {
namespace {

Estimate certain_sum(const Problem& problem, const Approximation& approximation, double known) {
  const Estimate open{0, 0, approximation.residual_mass};
  return bounded_sum(problem, approximation, known, open,
                     approximation.is_signed ? open : Estimate());
}

class WalkTrial {
 public:
  WalkTrial(QueryContext& context, TopSelection& selection, const Problem& problem,
            const Approximation& approximation, const TrialPlan& plan, RiskBudget risk)
      : selection_(selection),
        problem_(problem),
        approximation_(approximation),
        plan_(plan),
        walks_(context, problem, approximation, plan.walks, plan.seed) {
    const double signs = approximation.is_signed ? 2 : 1;
    const auto nodes = static_cast<double>(context.shape().node_count);
    const auto strata = static_cast<double>(walks_.strata());
    normalizer_log_inverse_risk_ = risk.take(kNormalizerRisk).split(2 * signs).spend();
    RiskBudget step_back_risk = risk.take(plan.max_step_back_cost > 0 ? kStepBackRisk : 0);
    log_inverse_risk_ = log_inverse_risk_of_counts(
        std::move(risk), context.shape().finite ? signs * nodes : INFINITY, strata);
    if (plan.max_step_back_cost > 0)
      rescoring_.emplace(context, selection, problem, approximation, walks_,
                         std::move(step_back_risk), log_inverse_risk_);
  }

  std::optional<RankingTrial> run(const Leaders& leaders) {
    if (!walks_.run()) return std::nullopt;
    const Estimate normalizer =
        problem_.restart ? walks_.normalizer(normalizer_log_inverse_risk_) : kNoNormalizer;
    RankingTrial trial;
    const double rest = list_candidates(leaders, trial.candidates);
    trial.verdict = selection_.judge(trial.candidates, rest, normalizer);
    while (!trial.verdict.converged && rescoring_ &&
           rescoring_->narrow(trial.candidates, trial.verdict, plan_.max_step_back_cost)) {
      trial.verdict = selection_.judge(trial.candidates, trial.verdict.rest, normalizer);
    }
    if (!trial.verdict.converged) forecast(trial);
    return trial;
  }

 private:
  Estimate sum_of(double known, double plus, double minus = 0) const {
    return walks_.sum_of(known, plus, minus, log_inverse_risk_);
  }
  std::optional<double> range_of(NodeId node) const {
    return rescoring_ ? rescoring_->range(node) : std::nullopt;
  }

  // Lists the leaders and every node that may be near them. Returns the most that another can have.
  double list_candidates(const Leaders& leaders, std::vector<Candidate>& candidates) const {
    const double floor = std::max(plan::kCandidateShare * leaders.last, 2 * sum_of(0, 0).upper);
    const double cutoff = std::max(0.0, floor - sum_of(0, plan::kFewWalks).upper);
    const LayeredSparseVector& ends = walks_.ends();
    const auto bounded = [&](NodeId node, double known) {
      std::array<double, 2> counts{};
      ends.follow(ends.mark(node),
                  [&](const auto& layer, double count) { counts[layer.level] = count; });
      return selection_.candidate(node, sum_of(known, counts[0], counts[1]));
    };
    double rest = sum_of(std::min(cutoff, leaders.next), plan::kFewWalks).upper;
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
      if (entry.value <= plan::kFewWalks || ends.layer(entry).level != 0) continue;
      const NodeId node = ends.nodes()[place];
      const double known = approximation_.known_at(node);
      if (known * selection_.factor(node) <= cutoff && selection_.allows(node))
        consider(node, known);
    }
    return rest;
  }

  // Finds the margin that would take the most walks to close.
  void forecast(RankingTrial& trial) const {
    const TopVerdict& verdict = trial.verdict;
    const double residual_mass = approximation_.residual_mass;
    const auto tolerance = [&](double sum) {
      return selection_.tolerance(sum, verdict.normalizer.lower);
    };
    const double unseen = sum_of(0, 0).upper;
    plan::WalkForecast& worst =
        trial.forecast = {.edges_back = rescoring_ ? rescoring_->edges() : 0};
    const auto margin = [&](double linear, double whole, double allowed) {
      linear = std::min(linear, whole);
      const plan::WalkForecast one{
          linear / allowed * plan_.walks / residual_mass,
          (whole - linear) / allowed * std::sqrt(plan_.walks) / residual_mass, worst.edges_back};
      if (one.walks_for(residual_mass) > worst.walks_for(residual_mass)) worst = one;
    };

    margin(unseen, plan::kRestOverUnseen * unseen,
           plan::kRestShareOfBar * (verdict.last + tolerance(verdict.last)));

    double least = verdict.last;
    for (const Candidate& one : std::span(trial.candidates).first(verdict.winners)) {
      least = std::min(least, one.sum.lower);
    }
    const double normalizer_error =
        (verdict.normalizer.upper - verdict.normalizer.lower) / verdict.normalizer.value / 2;
    for (size_t place = 0; place < trial.candidates.size(); ++place) {
      const auto [value, lower, upper] = trial.candidates[place].sum;
      const auto range = range_of(trial.candidates[place].node);

      const double linear =
          unseen * selection_.factor(trial.candidates[place].node) * range.value_or(1);
      if (place < verdict.winners) {
        margin(linear, upper - value + normalizer_error * value, tolerance(value));
        margin(0, value - lower + normalizer_error * value,
               tolerance(value) / (1 + problem_.tolerance.epsilon));
      } else if (upper > verdict.bar) {
        margin(linear, upper - value + (1 + problem_.tolerance.epsilon) * (verdict.last - least),
               tolerance(verdict.last) + verdict.last - value);
      }
    }
  }

  TopSelection& selection_;
  const Problem& problem_;
  const Approximation& approximation_;
  const TrialPlan& plan_;
  CountedWalks walks_;
  std::optional<Rescoring> rescoring_;
  double log_inverse_risk_ = 0;
  double normalizer_log_inverse_risk_ = 0;
};

}  // namespace

RankingTrial certain_trial(TopSelection& selection, const Problem& problem,
                           const Approximation& approximation, const Leaders& leaders) {
  RankingTrial trial;
  trial.candidates.reserve(leaders.best.size());
  for (const NodeId node : leaders.best) {
    trial.candidates.push_back(selection.candidate(
        node, certain_sum(problem, approximation, approximation.known_at(node))));
  }
  const double pending =
      approximation.is_signed ? 0 : approximation.residual_mass + approximation.cut;
  trial.verdict =
      selection.judge(trial.candidates, certain_sum(problem, approximation, leaders.next).upper,
                      problem.normalizer_from_total(
                          certain_sum(problem, approximation, approximation.total), pending));
  return trial;
}

std::optional<RankingTrial> walk_trial(QueryContext& context, TopSelection& selection,
                                       const Problem& problem, const Approximation& approximation,
                                       const Leaders& leaders, const TrialPlan& plan,
                                       RiskBudget risk) {
  return WalkTrial(context, selection, problem, approximation, plan, std::move(risk)).run(leaders);
}

}  // namespace biwalk::query
