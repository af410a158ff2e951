// The one sparse step forward: probabilities move from some nodes along their edges.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "plugin/query/model/markov_chain.h"
#include "plugin/query/model/rounding.h"
#include "plugin/query/plan/costs.h"

namespace biwalk::query {

class ForwardStep {
 public:
  // Even an empty list is work, or a limit might never end a push.
  static uint32_t work_of(const EdgeList& list) { return std::max(1U, list.size); }

  // Reads the lists of `nodes`, and adds to `into` what moves along them. `taken(index, list)`
  // gives the probability that leaves each, which is 0 for one that is to stay.
  template <class Vector, class Taken>
  void move(MarkovChain& chain, uint32_t phase, std::span<const NodeId> nodes, Vector& into,
            const Taken& taken) {
    lists_.clear();
    amounts_.clear();
    const auto lists = chain.successors(phase, nodes);
    for (size_t index = 0; index < lists.size(); ++index) {
      const EdgeList& list = lists[index];
      const double amount = move_along(list, taken(index, list));
      if (amount == 0) continue;
      __builtin_prefetch(list.nodes);
      lists_.push_back(list);
      amounts_.push_back(amount);
    }
    into.scatter(lists_, amounts_);
  }

  // The same for one list that has been read. Returns what moves for each unit of weight.
  double move_along(const EdgeList& list, double probability) {
    if (probability == 0) return 0;
    ++effort_.pushes;
    effort_.edges += work_of(list);
    if (list.size == 0) {
      lost_ += probability;
      return 0;
    }
    heaviest_ = std::max(heaviest_, list.total());
    // A share that underflows is rounded down. Rounding up could undo the damping, and a push would
    // then never end.
    const double share = probability / list.total();
    return share < DBL_MIN ? std::nextafter(share, 0.0) : share;
  }

  // These three are of all moves so far, up to the list that `taken` is being asked about.
  const Effort& effort() const { return effort_; }
  double lost() const { return lost_; }  // at dead ends
  Rounding rounding(const MarkovChain& chain) const {
    Rounding rounding;
    rounding.count(chain.additions(effort_.pushes, effort_.edges) + 16);
    rounding.count_underflow(2 * effort_.edges, heaviest_);
    return rounding;
  }

  void reset() {
    effort_ = {};
    lost_ = 0;
    heaviest_ = 1;
  }

 private:
  Effort effort_;
  double lost_ = 0;
  double heaviest_ = 1;
  std::vector<EdgeList> lists_;
  std::vector<double> amounts_;
};

}  // namespace biwalk::query
