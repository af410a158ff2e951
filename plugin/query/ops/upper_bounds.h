// Ways to bound the series' sum at every node at once, so as to find the few that may be best.
#pragma once

#include <vector>

#include "plugin/query/model/problem.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

struct Screen {
  struct Seen {
    NodeId node;
    Estimate sum;
    Estimate survival;
  };

  std::vector<Seen> seen;
  double unseen_sum = 0;       // the most at any other node
  double unseen_survival = 1;  // and the least divisor there
  bool exhausted = false;      // a limit was reached, or more effort could add nothing
};

// Targets of a source, by exact first steps and then walks. Its upper ends hold all together with
// chance 1 - risk; its lower ends are certain and loose. It leaves the divisors at their widest.
Screen screen_by_walks(Session& session, const Question& question, const NodeSet& source,
                       double cost, double risk, uint64_t seed);

// Sources of a target, by reverse push. It is certain, and also leaves the divisors wide.
Screen screen_by_reverse_push(Session& session, const Question& question, const NodeSet& target,
                              double threshold);

// By power iteration, or forward push if `threshold` is above 0.
Screen screen_by_forward_sweep(Session& session, const Question& question, const NodeSet& source,
                               double threshold);
Screen screen_by_backward_sweep(Session& session, const Question& question, const NodeSet& target);

}  // namespace biwalk::query
