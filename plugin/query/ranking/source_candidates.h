// The sources that may be among the best for a target. A score is a sum over a normalizer for
// restarts, and this narrows the normalizers of those that stand in the way of a verdict.
#pragma once

#include <functional>
#include <unordered_map>
#include <vector>

#include "plugin/query/ranking/rankers.h"

namespace biwalk::query {

// What is known of the sums: each is at least `found`. It is at most `bounds(found).upper`, plus
// `per_normalizer` times its source's normalizer.
struct SourceSums {
  NodeValues found;
  std::function<Estimate(double)> bounds;
  double per_normalizer = 0;
  bool divided = false;  // by their normalizers already, so that they are the scores
};

class SourceCandidates {
 public:
  SourceCandidates(const RankingTask& task, RiskBudget risk);

  // Lists afresh those that may reach `kth_score`, which the k-th best does.
  void list(const SourceSums& known, double kth_score);
  TopVerdict judge();
  BoundedRanking& result() { return result_; }  // by the last verdict

  enum class Narrowing {
    kDone,       // it converged, or only the sums are in the way
    kTooCostly,  // sweeps would be cheaper
    kAtALimit,
  };
  // Judges, and narrows normalizers until that does no more good. The ranking began when the
  // request had cost `cost_before`, and by sweeps it would cost `sweep_cost`.
  Narrowing narrow(double cost_before, double sweep_cost);

 private:
  struct Source {
    Estimate sum;
    Estimate normalizer;
    double beyond = 0;  // the most that its score can be above the quotient
    double walks = 0;
  };
  // The sources whose normalizers keep a verdict from converging.
  struct UnsettledSources {
    std::vector<NodeId> nodes;
    std::vector<double> walks;  // that each is to take
  };

  double least_normalizer(bool member) const;
  UnsettledSources find_unsettled(const TopVerdict& verdict) const;
  bool narrow_locally(std::span<const NodeId> nodes, double max_cost);
  bool narrow_by_walks(const UnsettledSources& walkers, double total);
  Estimate normalizer_from(double arrived, double walks, double log_inverse_risk) const;

  QueryContext& context_;
  const Problem& problem_;
  const Series& series_;
  TopSelection& selection_;
  const NodeLookup members_;  // of the target
  RiskByRound risk_;
  BoundedRanking result_;

  bool divided_ = false;
  std::unordered_map<NodeId, Source> sources_;
  std::vector<Candidate> candidates_;  // their sums are divided
  double rest_ = 0;
  uint64_t rounds_ = 0;
  size_t most_for_local_try_ = SIZE_MAX;
};

// Where every edge has a reverse, a walk that can leave its source is never lost.
inline bool has_uncertain_normalizers(const QueryContext& context, const Problem& problem) {
  return problem.restart && !context.shape().symmetric;
}

}  // namespace biwalk::query
