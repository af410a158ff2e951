// Runs the rounds for one group of sources and one of targets, which share their pushes and walks.
//
// Invariants:
// - For each open pair, truth = known + the mean score of a walk, with every score in [0, range].
// - A round's range and risk are fixed before its first walk, and its walks are its own.
// - The walks that count are a prefix of a sequence that the seed fixes, whatever the threads.
#pragma once

#include <map>
#include <span>
#include <vector>

#include "plugin/query/kernels/forward_walks.h"
#include "plugin/query/pair/stopping_rule.h"
#include "plugin/query/plan/pair_rounds.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {

class RoundRunner {
 public:
  // Each pair has `risk` to itself.
  RoundRunner(QueryContext& context, const Problem& problem, const RiskBudget& risk,
              std::span<const NodeSet> sources, std::span<const NodeSet> targets, uint64_t seed);

  // Extends the exact prefixes, pushes from the open targets, and tells the planner how that went.
  void begin_round(plan::RoundPlanner& planner);
  // Runs so many walks for each open source. False if there were none.
  bool walk(std::span<const double> counts, double cost);
  // Brings the results up to date.
  plan::Demand review();
  void close_finished_targets(const plan::Demand& demand);

  const StoppingRule& results(size_t source) const { return sources_[source].rule; }
  size_t max_entries() const {
    return context_.max_bytes() / 2 / LayeredSparseVector::kBytesPerEntry;
  }

 private:
  struct Source {
    ExactPrefix prefix;
    StoppingRule rule;
    const RussianRoulette* roulette = nullptr;
    uint64_t additions = 0;  // that scoring the prefix took

    double steps_per_walk() const { return roulette->mean_steps() + 0.5; }
  };
  struct Start : WeightedNode {
    uint32_t source;
  };

  void extend_prefixes(double cost);
  void push(const plan::RoundPlan& plan);
  void credit_settled(uint32_t target, size_t level, std::span<const NodeId> nodes,
                      std::span<const double> values);
  void bound_walks(Source& source);
  void score_prefix(Source& source, const MarkovChain& chain) const;
  plan::Demand::Source demand_of(const Source& source) const;

  double per_node() const { return 1 / static_cast<double>(context_.shape().node_count); }

  QueryContext& context_;
  const Problem& problem_;
  const Series& series_;
  const NodeLookup ends_;
  const uint64_t seed_;

  std::vector<NodeSet> targets_;
  std::vector<double> heaviest_;
  std::vector<Source> sources_;
  std::vector<Start> starts_;  // by node
  std::vector<uint32_t> uniform_sources_;
  std::vector<uint32_t> open_targets_;
  std::vector<uint32_t> open_sources_;

  std::vector<PushResult> pushes_;
  Rounding push_rounding_;
  Borrowed<LayeredSparseVector> residuals_;
  EntryFilter filter_;
  std::map<size_t, RussianRoulette> roulettes_;  // by the first step that is walked
  std::vector<std::vector<double>> walk_scratch_;
  uint64_t tasks_run_ = 0;
};

}  // namespace biwalk::query
