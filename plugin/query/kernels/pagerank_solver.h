// PageRank for every node: x = (1 - d) s + d x P forward, or x = (1 - d) t + d P x backward. It
// uses Gauss-Seidel sweeps, and starts some from Anderson's extrapolation of the last few.
//
// Pages are swept in turns, and a page reads the new values of earlier turns only, so the
// threads within a turn do not matter. On a small graph each page can have a turn to itself, and
// read its own new values too.
//
// Invariant, whatever the extrapolation did: after a sweep, the truth is `values` plus what walks
// carry on from `changes` / (1 - d), if their first step is along an edge that was read stale.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <optional>

#include "plugin/query/kernels/sweep.h"
#include "plugin/query/model/kernel_options.h"
#include "plugin/query/model/rounding.h"

namespace biwalk::query {

template <class Real>
class PageRankSolver {
 public:
  // `sweep` must be usable.
  PageRankSolver(Sweep<Real>& sweep, double damping, const SolverOptions& options);

  // To fill before the first sweep. Both start as 0.
  Real* anchor() const { return anchor_.data(); }  // s or t
  Real* guess() const { return changes_[0].data(); }

  // First improves the guess on the `active` pages, which ascend. False if a limit came first. What
  // follows then still describes the last whole sweep.
  bool sweep(std::span<const uint32_t> active = {});
  size_t sweeps() const { return sweeps_; }
  // Whether rounding keeps further sweeps from helping.
  bool stalled() const;

  const Real* values() const { return values_[slot(0)].data(); }
  const Real* changes() const { return changes_[slot(0)].data(); }
  const Real* leaving() const { return sweep_.leaving(0); }
  std::span<const double> page_changes() const { return page_changes_; }  // summed, signs aside
  double damping() const { return damping_; }
  // The most that the values are off, in sum going forward and at any one node going backward.
  double residual() const { return change_ * damping_ / (1 - damping_); }
  // Forward, the most that those which are too low are off in sum, or those which are too high.
  double one_sided_residual() const { return one_sided_change_ * damping_ / (1 - damping_); }
  double total() const { return total_; }  // of the values
  // Of the values, and of what walks carry on from the changes.
  Rounding rounding() const;

 private:
  static constexpr size_t kMostKept = SolverOptions::kMostDepth + 1;

  // Sums over one page. `products` is the Gram matrix of the last changes, newest first.
  struct Sums {
    double change = 0;
    double size = 0;
    double total = 0;
    double spread_change = 0;  // in sum, whatever the flow
    double net_change = 0;     // forward, with the signs
    std::array<std::array<double, kMostKept>, kMostKept> products{};
  };

  // Where the sweep `age` before the last is kept.
  size_t slot(size_t age) const { return (sweeps_ + depth_ - age) % (depth_ + 1); }
  bool extrapolates_after(size_t sweeps) const {
    return sweeps > 1 && sweeps % options_.extrapolates_every == 0;
  }
  // Whether the next guess is just the last values, apart from active pages.
  bool goes_on_plainly() const { return sweeps_ > 0 && !mixture_; }
  bool sweep_active_pages(std::span<const uint32_t> active);
  // Returns the page of the next guess.
  const Real* extrapolate(size_t page) const;
  void receive(size_t page, bool is_active, const Real* moved, Sums& sums) const;
  void add_up(std::span<const Sums> pages);

  Sweep<Real>& sweep_;
  const double damping_;
  const SolverOptions options_;
  const size_t depth_ = options_.depth;
  std::vector<std::vector<uint32_t>> turns_;  // their pages
  const DenseVector<Real> anchor_;
  std::deque<DenseVector<Real>> values_;
  std::deque<DenseVector<Real>> changes_;  // the next one holds the guess until it is swept

  size_t sweeps_ = 0;
  std::vector<double> page_changes_;
  double change_ = 0;
  double one_sided_change_ = 0;
  double least_change_ = INFINITY;
  size_t last_gain_ = 0;  // the sweep that last brought a clearly smaller change
  double size_ = 0;
  double total_ = 0;
  std::optional<std::array<double, kMostKept>> mixture_;  // of the last values, for the next guess
  double change_at_check_ = INFINITY;
  size_t plain_until_ = 0;
};

extern template class PageRankSolver<float>;
extern template class PageRankSolver<double>;

}  // namespace biwalk::query
