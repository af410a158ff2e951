// Invariant: the probabilities of each step are exact, within `rounding()`, and add up to at
// most 1.
#pragma once

#include <span>
#include <vector>

#include "plugin/query/model/markov_chain.h"
#include "plugin/query/model/rounding.h"
#include "plugin/query/model/series.h"
#include "plugin/query/runtime/query_context.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {

// The exact distribution of a walk over its first steps. Near the source there are few nodes, so
// pushing forward costs less than sampling, and these steps then add neither variance nor range.
// Walks start from the last of them.
class ExactPrefix {
 public:
  struct Distribution {
    std::vector<NodeId> nodes;
    std::vector<double> probabilities;
  };

  // An empty source is uniform.
  ExactPrefix(MarkovChain& chain, const NodeSet& source);

  // Takes whole steps while the cost of all that it has taken stays within `max_cost`.
  Effort extend(const QueryContext& context, MarkovChain& chain, const Series& series,
                const NodeLookup& ends, double max_cost, uint64_t max_edges);

  // True until it is worth listing every node of a uniform source. There are no distributions till
  // then.
  bool uniform() const { return distributions_.empty(); }
  std::span<const Distribution> distributions() const { return distributions_; }  // by step
  size_t steps() const { return uniform() ? 0 : distributions_.size() - 1; }
  // The probability that a walk goes on from the last step.
  double mass() const { return mass_; }
  // The weight of the series that dead ends have cost so far.
  double loss() const { return loss_; }
  const Rounding& rounding() const { return rounding_; }

  // Where so many such walks are. Needs a mass above 0.
  void draw(Random& random, std::span<NodeId> nodes) const;

 private:
  bool take_step(const QueryContext& context, MarkovChain& chain, const Series& series,
                 double max_cost, uint64_t max_edges, Effort& effort);
  void find_onward(const NodeLookup& ends);
  void prepare_draws();

  std::vector<Distribution> distributions_;
  Distribution onward_;  // the last distribution, less the walks that end there
  double mass_ = 1;
  double loss_ = 0;
  Rounding rounding_;
  double cost_ = 0;
  double next_cost_ = 0;  // a lower bound on that of the next step
  std::vector<uint64_t> start_words_;
  EdgeList starts_;
  uint32_t node_count_;
  std::span<const NodeId> unused_ids_;
};

}  // namespace biwalk::query
