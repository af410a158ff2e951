// The sources that may be among the best for a target. A score is a sum over a divisor for
// restarts, and this narrows the divisors of those that stand in the way of a verdict.
#pragma once

#include <functional>
#include <unordered_map>
#include <vector>

#include "plugin/query/ranking/rankers.h"

namespace biwalk::query {

// What is known of the sums: each is at least `found`. It is at most `bounds(found).upper`, plus
// `per_divisor` times its source's divisor.
struct SourceSums {
  NodeValues found;
  std::function<Estimate(double)> bounds;
  double per_divisor = 0;
  bool divided = false;  // by their divisors already, so that they are the scores
};

class SourceCandidates {
 public:
  SourceCandidates(QueryContext& context, WantedRanking& wanted);

  // Lists afresh those that may reach `level`, which the k-th best does.
  void list(const SourceSums& known, double level);
  // Writes the wanted result.
  Verdict judge();

  enum class Narrowing {
    kDone,       // it converged, or only the sums are in the way
    kTooCostly,  // sweeps would be cheaper
    kAtALimit,
  };
  // Judges, and narrows divisors until that does no more good. The ranking began when the request
  // had cost `cost_before`, and by sweeps it would cost `sweeping`.
  Narrowing narrow(double cost_before, double sweeping);
  // About what that costs for so many sources, by walks, at the default `epsilon`.
  double cost_of_walks(size_t sources) const;

 private:
  struct Source {
    Estimate sum;
    Estimate divisor;
    double beyond = 0;  // the most that its score can be above the quotient
    double walks = 0;
  };
  struct InTheWay {
    std::vector<NodeId> nodes;
    std::vector<double> walks;  // that each is to take
  };

  double least_divisor(bool member) const;
  InTheWay in_the_way(const Verdict& verdict) const;
  double walks_wanted(const Candidate& candidate, bool winner, const Verdict& verdict) const;
  bool narrow_locally(std::span<const NodeId> nodes, double max_cost);
  bool narrow_by_walks(const InTheWay& walkers, double total);
  Estimate divisor_from(double arrived, double walks, double nats) const;

  QueryContext& context_;
  const Problem& problem_;
  const Series& series_;
  Selection& selection_;
  const NodeLookup members_;  // of the target
  RiskByRound risk_;
  BoundedRanking& result_;

  bool divided_ = false;
  std::unordered_map<NodeId, Source> sources_;
  std::vector<Candidate> candidates_;  // their sums are divided
  double rest_ = 0;
  uint64_t rounds_ = 0;
  size_t most_for_local_try_ = SIZE_MAX;
};

// Where every edge has a reverse, a walk that can leave its source is never lost.
inline bool has_uncertain_divisors(const QueryContext& context, const Problem& problem) {
  return problem.restart && !context.shape().symmetric;
}

}  // namespace biwalk::query
