// PageRank for every node: x = (1 - d) s + d x P forward, or x = (1 - d) t + d P x backward. It
// uses Gauss-Seidel sweeps, and starts some from Anderson's extrapolation of the last few. Where
// most of the change is on a few pages, it sweeps those alone to improve the guess.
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
#include <bit>
#include <cmath>
#include <deque>
#include <optional>

#include "plugin/query/exact/sweep.h"
#include "plugin/query/model/rounding.h"

namespace biwalk::query {

// Which turn of a sweep a node is in. Pages take turns, so that most edges lead to another turn. On
// a graph that outgrows the processor's caches it is runs of pages, which stream better from
// memory.
class Colouring {
 public:
  static constexpr size_t kColours = 8;

  explicit Colouring(NodeId id_bound) : shift_(id_bound < 1 << 19 ? 9 : 13) {}

  size_t of(NodeId node) const { return (node >> shift_) % kColours; }
  // Whether a forward sweep reads the old value of `tail` when it sums for `head`.
  bool reads_stale(NodeId tail, NodeId head) const { return of(tail) >= of(head); }

 private:
  static_assert(kPageNodes == 1 << 9);
  int shift_;
};

// The edges that a sweep reads stale.
enum class StaleEdges {
  kByColour,  // just those that Colouring says, as walks from the changes need
  kAny,       // which takes fewer sweeps
};

template <class Real>
class PageRankSolver {
 public:
  // How many sweeps the extrapolation looks back. More pay only when many digits are wanted.
  static constexpr size_t kShallow = 2;
  static constexpr size_t kDeep = 5;
  static constexpr size_t bytes_per_node(size_t depth) { return (2 * depth + 5) * sizeof(Real); }

  // Solvers that share `sweep`, which must be usable, and `stale` can sweep together.
  PageRankSolver(Sweep<Real>& sweep, double damping, size_t depth, StaleEdges stale);

  // To fill before the first sweep. Both start as 0.
  Real* anchor() const { return anchor_.data(); }  // s or t
  Real* guess() const { return changes_[0].data(); }

  // False if a limit came first. What follows then still describes the last whole sweep.
  static bool sweep(std::span<PageRankSolver* const> solvers);
  bool sweep() { return sweep(std::array{this}); }
  size_t sweeps() const { return sweeps_; }
  // Whether rounding keeps further sweeps from helping.
  bool stalled() const;

  const Real* values() const { return values_[slot(0)].data(); }
  const Real* changes() const { return changes_[slot(0)].data(); }
  const Real* leaving() const { return sweep_.leaving(0); }
  double damping() const { return damping_; }
  // The most that the values are off, in sum going forward and at any one node going backward.
  double residual() const { return change_ * damping_ / (1 - damping_); }
  // Forward, the most that those which are too low are off in sum, or those which are too high.
  double one_sided_residual() const { return one_sided_change_ * damping_ / (1 - damping_); }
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
    double spread_change = 0;  // in sum, whatever the flow
    double net_change = 0;     // forward, with the signs
    std::array<std::array<double, kDeep + 1>, kDeep + 1> products{};
  };

  // Where the sweep `age` before the last is kept.
  size_t slot(size_t age) const { return (sweeps_ + depth_ - age) % (depth_ + 1); }
  // Looking far back costs as much as a sweep, and now and then does about as well as always.
  bool extrapolates_after(size_t sweeps) const {
    return sweeps > 1 && (depth_ == kShallow || sweeps % 4 == 0);
  }
  bool is_active(size_t page) const { return std::ranges::binary_search(active_, page); }
  // Whether the next guess is just the last values, apart from active pages.
  bool goes_on_plainly() const { return sweeps_ > 0 && !mixture_; }
  static bool sweep_in_lanes(std::span<PageRankSolver* const> lanes);
  static bool sweep_active_pages(std::span<PageRankSolver* const> lanes);
  void choose_active_pages(std::span<const Sums> pages);
  // Returns the page of the next guess.
  const Real* extrapolate(size_t page) const;
  void prefetch() const;  // what `receive` will use
  void receive(size_t page, const Real* moved, Sums& sums) const;
  void add_up(std::span<const Sums> pages);

  Sweep<Real>& sweep_;
  const double damping_;
  const size_t depth_;
  const bool page_by_page_;
  std::vector<std::vector<uint32_t>> turns_;  // their pages
  const DenseVector<Real> anchor_;
  std::deque<DenseVector<Real>> values_;
  std::deque<DenseVector<Real>> changes_;  // the next one holds the guess until it is swept

  size_t sweeps_ = 0;
  // The number of its last multiplication, its lane, and how many lanes there were.
  std::array<uint64_t, 3> last_place_{};
  double change_ = 0;
  double one_sided_change_ = 0;
  double least_change_ = INFINITY;
  size_t last_gain_ = 0;  // the sweep that last brought a clearly smaller change
  double size_ = 0;
  double total_ = 0;
  std::optional<std::array<double, kDeep + 1>> mixture_;  // of the last values, for the next guess
  double change_at_check_ = INFINITY;
  size_t plain_until_ = 0;
  std::vector<uint32_t> active_;  // ascending
};

extern template class PageRankSolver<float>;
extern template class PageRankSolver<double>;

}  // namespace biwalk::query
