// What a plan tells a kernel. No bound rests on any of it.
#pragma once

#include <cstddef>
#include <cstdint>

namespace biwalk::query {

// The most neighbours that one step of a walk scores.
inline constexpr uint32_t kMostSiblings = 4;

// How far a reverse push goes.
struct PushRule {
  // A residual is pushed when its worth, the most that a walk can score from it, is above this.
  double threshold = 0;
  bool raw = false;       // compare the residual itself instead
  size_t first_step = 1;  // earlier steps are known exactly, so they add nothing to the worth
  // Beyond this cost the threshold rises with the square of the cost. A hub's list is then pushed
  // only for a large residual, and a threshold that was set too low does little harm.
  double soft_cost = 1e300;
  // Where these would be passed, residuals are left as they are.
  uint64_t max_edges = UINT64_MAX;
  size_t max_entries = SIZE_MAX;
};

class ListSizes;

// How a forward push judges a node before it has read its list, which may be dear.
struct ListGuess {
  float edges = 1;  // that any node is taken to have
  // If above 0, a node that passes that test is then taken to have its out-weight over this many.
  double edge_weight = 0;
  // PageRank's push adds this to every node's edges, so that short lists wait for more residual.
  float overhead = 0;
  // In place of `edges`, PageRank's push takes the sizes that other pushes have read, and adds its
  // own.
  ListSizes* sizes = nullptr;
};

// How PageRank's solver is accelerated.
struct SolverOptions {
  static constexpr size_t kMostDepth = 5;

  template <class Real>
  constexpr size_t bytes_per_node() const {
    return (2 * depth + 5) * sizeof(Real);
  }

  size_t depth = kMostDepth;  // how many sweeps the extrapolation looks back
  size_t extrapolates_every = 1;
  // Gives each page a turn to itself, in which it also reads its own new values. That takes one
  // thread, and no walks can start from the changes.
  bool page_by_page = false;
};

}  // namespace biwalk::query
