#include "plugin/query/pair/stopping_rule.h"

#include <algorithm>
#include <cmath>

#include "plugin/query/plan/pair_rounds.h"

namespace biwalk::query {
namespace {

double deviation(const Tally& tally, uint64_t walks) {
  return walks == 0 ? 0 : std::sqrt(tally.moments.variance(walks));
}

}  // namespace

StoppingRule::StoppingRule(const Problem& problem, RiskBudget risk,
                           std::span<const double> heaviest)
    : problem_(problem),
      risk_(std::move(risk)),
      heaviest_(heaviest),
      tallies_(heaviest.size() * problem.series.outputs() + 1),
      outcomes_(tallies_.size() - 1),
      walks_needed_(heaviest.size(), 1) {
  for (size_t cell = 0; cell < outcomes_.size(); ++cell) {
    tallies_[cell].best.upper = problem.ceiling(cell % problem.series.outputs());
  }
  loss().best.upper = problem.series.reach(1) * (1 + 1e-9);
}

void StoppingRule::begin_round(RoundKind kind) {
  RiskBudget risk = risk_.next(kind);
  round_ = {ConfidenceSequence(risk.take(problem_.restart ? kNormalizerRisk : 0)),
            ConfidenceSequence(risk.split(static_cast<double>(problem_.series.outputs())))};
  walks_ = 0;
  for (Tally& tally : tallies_) {
    tally = {.moments = {}, .best = tally.best, .best_width = tally.best_width};
  }
}

void StoppingRule::add_walks(uint64_t walks, std::span<const Moments> moments) {
  walks_ += walks;
  for (size_t cell = 0; cell < moments.size(); ++cell) tallies_[cell].moments += moments[cell];
}

void StoppingRule::narrow(Tally& tally, const ConfidenceSequence& confidence,
                          const Rounding& rounding) const {
  const double cut = problem_.series.cut();
  Estimate walked{0, 0, tally.range};
  if (walks_ > 0 && tally.range > 0) {
    walked = confidence.interval(tally.moments, walks_, tally.range * (1 + 1e-9));

    const double skew = tally.range * static_cast<double>(problem_.series.length() + 1) * kCoinSkew;
    walked = widened(walked, 1e-7);
    walked.lower = std::clamp(walked.lower - skew, 0.0, tally.range);
    walked.upper = std::min(walked.upper + skew, tally.range);
  }
  const Estimate now = rounding.widen(
      {tally.known + walked.value, tally.known + walked.lower, tally.known + walked.upper + cut},
      problem_.series.tail(0));

  Estimate& best = tally.best;
  if (now.upper - now.lower <= tally.best_width) {
    tally.best_width = now.upper - now.lower;
    best.value = now.value;
  }
  // Two intervals can miss each other only if the unlikely has happened. Trust the newer.
  const bool overlap = now.lower <= best.upper && best.lower <= now.upper;
  best.lower = overlap ? std::max(best.lower, now.lower) : now.lower;
  best.upper = overlap ? std::min(best.upper, now.upper) : now.upper;
  best.value = std::clamp(best.value, best.lower, best.upper);
}

void StoppingRule::review(std::span<const uint32_t> pushed, const Rounding& rounding) {
  if (!round_) return;
  const size_t outputs = problem_.series.outputs();
  const ConfidenceSequence& confidence = round_->output;
  if (problem_.restart) narrow(loss(), round_->loss, rounding);
  const Estimate normalizer = this->normalizer();

  most_needed_ = 0;
  for (const size_t target : pushed) {
    double needed = 0;
    for (size_t output = 0; output < outputs; ++output) {
      const size_t cell = target * outputs + output;
      narrow(tallies_[cell], confidence, rounding);
      const Outcome outcome =
          problem_.conclude(tallies_[cell].best, normalizer, output, heaviest_[target]);
      if (outcome.converged || !outcomes_[cell].converged) outcomes_[cell] = outcome;
      needed = std::max(needed, walks_for(cell, confidence));
    }
    walks_needed_[target] = needed;
    most_needed_ = std::max(most_needed_, needed);
  }
}

double StoppingRule::walks_for(size_t cell, const ConfidenceSequence& confidence) const {
  const Tally& tally = tallies_[cell];
  const Outcome& outcome = outcomes_[cell];
  if (outcome.converged) return 0;

  // In the units of the sum, with the normalizer's error counted as the sum's own.
  const double normalizer = this->normalizer().value;
  const double scale = problem_.series.scale() * heaviest_[cell / problem_.series.outputs()];
  const double ratio = problem_.restart ? tally.best.value / normalizer : 0;
  const double range = tally.range + ratio * tallies_.back().range;
  const double spread = deviation(tally, walks_) + ratio * deviation(tallies_.back(), walks_);
  const Tolerance aim = plan::aimed_tolerance(problem_, heaviest_.size());
  const double margin = aim.at(outcome.value) / scale * normalizer;
  // Then what is left is rounding, or a series that had to be cut, and no walk will help.
  if (range <= (tally.best.upper - tally.best.lower) * 1e-3 && range < margin / 4) return 0;
  if (range == 0) return 0;
  return plan::walks_to_finish(confidence.count_for(margin, range, spread), walks_);
}

std::span<const Outcome> StoppingRule::outcomes(size_t target) const {
  const size_t outputs = problem_.series.outputs();
  return std::span(outcomes_).subspan(target * outputs, outputs);
}

Estimate StoppingRule::normalizer() const {
  return problem_.normalizer_from_loss(tallies_.back().best);
}

}  // namespace biwalk::query
