#pragma once

#include <span>
#include <vector>

#include "plugin/query/model/chain.h"
#include "plugin/query/model/rounding.h"
#include "plugin/query/model/series.h"
#include "plugin/query/runtime/query_context.h"
#include "plugin/query/runtime/random.h"

namespace biwalk::query {

// The exact distribution of a walk over its first steps. Near the source there are few nodes, so
// pushing forward costs less than sampling, and these steps then add neither variance nor range.
// Walks start from the last of them.
class Opening {
 public:
  struct Spread {
    std::vector<NodeId> nodes;
    std::vector<double> chances;
  };

  // An empty source is uniform.
  Opening(Chain& chain, const NodeSet& source);

  // Takes whole steps while the cost of all that it has taken stays within `max_cost`.
  Effort extend(const Session& session, Chain& chain, const Series& series, const EndSet& ends,
                double max_cost, uint64_t max_edges);

  // True until it is worth listing every node of a uniform source. There are no spreads till then.
  bool uniform() const { return spreads_.empty(); }
  std::span<const Spread> spreads() const { return spreads_; }  // by step
  size_t steps() const { return uniform() ? 0 : spreads_.size() - 1; }
  // The chance that a walk goes on from the last step.
  double mass() const { return mass_; }
  // The weight of the series that dead ends have cost so far.
  double loss() const { return loss_; }
  const Rounding& rounding() const { return rounding_; }

  // Where one such walk is. Needs a mass above 0.
  NodeId draw(Random& random) const;

 private:
  bool take_step(const Session& session, Chain& chain, const Series& series, double max_cost,
                 uint64_t max_edges, Effort& effort);
  void find_onward(const EndSet& ends);
  void prepare_draws();

  std::vector<Spread> spreads_;
  Spread onward_;  // the last spread, less the walks that end there
  double mass_ = 1;
  double loss_ = 0;
  Rounding rounding_;
  double cost_ = 0;
  double next_cost_ = 0;  // at the least
  std::vector<uint64_t> start_words_;
  EdgeList starts_;
  uint32_t node_count_;
  std::span<const NodeId> unused_ids_;
};

}  // namespace biwalk::query
