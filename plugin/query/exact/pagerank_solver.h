// PageRank for every node: x = (1 - d) s + d x P forward, or x = (1 - d) t + d P x backward. It
// uses Gauss-Seidel sweeps, and starts each from Anderson's extrapolation of the last few.
//
// Pages are swept in turns, and a page reads the new values of earlier turns only, so the
// threads within a turn do not matter.
//
// Invariant, whatever the extrapolation did: after a sweep, the truth is `values` plus what walks
// carry on from `changes` / (1 - d), if their first step is along an edge that was read stale.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <deque>

#include "plugin/query/exact/sweep.h"
#include "plugin/query/model/rounding.h"

namespace biwalk::query {

// Which turn of a sweep a node is in. Runs of pages take turns: long enough to stream from memory,
// and short enough that most edges lead to another turn.
class Colouring {
 public:
  static constexpr size_t kColours = 8;

  explicit Colouring(NodeId id_bound)
      : shift_(std::clamp(static_cast<int>(std::bit_width(id_bound)) - 7, 9, 13)) {}

  size_t of(NodeId node) const { return (node >> shift_) % kColours; }
  // Whether a forward sweep reads the old value of `tail` when it sums for `head`.
  bool reads_stale(NodeId tail, NodeId head) const { return of(tail) >= of(head); }

 private:
  static_assert(kPageNodes == 1 << 9);
  int shift_;
};

template <class Real>
class PageRankSolver {
 public:
  static constexpr size_t kDepth = sizeof(Real) == sizeof(float) ? 2 : 4;  // of the extrapolation
  static constexpr size_t kBytesPerNode = (2 * kDepth + 6) * sizeof(Real);

  PageRankSolver(QueryContext& context, Flow flow, double damping);

  bool usable() const { return sweep_.usable(); }
  // To fill before the first sweep. Both start as 0.
  Real* anchor() const { return anchor_.data(); }  // s or t
  Real* guess() const { return changes_[0].data(); }

  // False if a limit came first. What follows then still describes the last whole sweep.
  bool sweep();
  size_t sweeps() const { return sweeps_; }
  // Whether rounding keeps further sweeps from helping.
  bool stalled() const;

  const Real* values() const { return values_[slot(0)].data(); }
  const Real* changes() const { return changes_[slot(0)].data(); }
  const Real* leaving() const { return sweep_.leaving(0); }
  // The most that the values are off, in sum going forward and at any one node going backward.
  double residual() const { return change_ * damping_ / (1 - damping_); }
  double total() const { return total_; }  // of the values
  // Of the values, and of what walks carry on from the changes.
  Rounding rounding() const;
  // The part of that which is known before any sweep.
  static Rounding rounding_at(double damping, double perturbation = kFloatPerturbation);

 private:
  // Sums over one page. `products` is the Gram matrix of the last changes, newest first.
  struct Sums {
    double change = 0;
    double size = 0;
    double total = 0;
    std::array<std::array<double, kDepth + 1>, kDepth + 1> products{};
  };

  // Where the sweep `age` before the last is kept.
  size_t slot(size_t age) const { return (sweeps_ + kDepth - age) % (kDepth + 1); }
  void extrapolate();
  void receive(size_t page, const Real* moved, Sums& sums) const;
  void add_up(std::span<const Sums> pages);

  Sweep<Real> sweep_;
  const Flow flow_;
  const double damping_;
  std::array<std::vector<uint32_t>, Colouring::kColours> turns_;  // their pages
  std::vector<uint32_t> places_;                                  // of the pages in their turns
  const DenseVector<Real> anchor_;
  const DenseVector<Real> staged_;  // a turn's new inputs, until the turn ends
  std::deque<DenseVector<Real>> values_;
  std::deque<DenseVector<Real>> changes_;  // the next one holds the guess until it is swept

  size_t sweeps_ = 0;
  double change_ = 0;
  double size_ = 0;
  double total_ = 0;
  std::array<double, kDepth + 1> mixture_{1};  // of the last values, for the next guess
  double change_at_check_ = INFINITY;
  size_t plain_until_ = 0;
};

extern template class PageRankSolver<float>;
extern template class PageRankSolver<double>;

}  // namespace biwalk::query
