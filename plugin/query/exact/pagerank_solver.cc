#include "plugin/query/exact/pagerank_solver.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "plugin/query/runtime/instruction_set.h"

namespace biwalk::query {
namespace {

// Reduces `term(row)` over a page in a fixed order that vector instructions can follow.
template <class Real, class Term, class Join = std::plus<>>
double reduce_page(const Term& term, const Join& join = {}) {
  std::array<Real, storage::kSliceLanes> lanes{};
  for (size_t first = 0; first < kPageNodes; first += lanes.size()) {
    for (size_t lane = 0; lane < lanes.size(); ++lane) {
      lanes[lane] = join(lanes[lane], term(first + lane));
    }
  }
  for (size_t width = lanes.size() / 2; width > 0; width /= 2) {
    for (size_t lane = 0; lane < width; ++lane)
      lanes[lane] = join(lanes[lane], lanes[lane + width]);
  }
  return lanes[0];
}

// The weights, adding up to 1, that make a mixture of `count` vectors shortest, from their Gram
// matrix. Older vectors that add nothing new get none.
template <size_t kSize>
std::array<double, kSize> shortest_mixture(std::array<std::array<double, kSize>, kSize> gram,
                                           size_t count, double precision) {
  std::array<double, kSize> weights{};
  std::fill_n(weights.begin(), count, 1);
  for (size_t row = 0; row < count; ++row) gram[row][row] *= 1 + precision;
  for (size_t pivot = 0; pivot < count; ++pivot) {
    if (!(gram[pivot][pivot] > 0)) return {1};
    for (size_t row = 0; row < count; ++row) {
      if (row == pivot) continue;
      const double times = gram[row][pivot] / gram[pivot][pivot];
      for (size_t column = 0; column < count; ++column)
        gram[row][column] -= times * gram[pivot][column];
      weights[row] -= times * weights[pivot];
    }
  }
  for (size_t row = 0; row < count; ++row) weights[row] /= gram[row][row];
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return std::ranges::all_of(weights, [](double weight) { return std::abs(weight) < 1e9; })
             ? weights
             : std::array<double, kSize>{1};
}

}  // namespace

// A walk of l steps is off by a factor of at most (1 + perturbation)^(l + 1). That is a relative
// error up to some length, and the longer walks weigh next to nothing.
template <class Real>
Rounding PageRankSolver<Real>::rounding_at(double damping, double perturbation) {
  const double negligible = sizeof(Real) == sizeof(float) ? 1e-16 : 1e-32;
  const double gap = (1 - damping) - damping * perturbation;
  const double length = std::log(negligible) / std::log1p(-gap) + 2;
  const double relative = std::expm1(length * perturbation);
  if (!(gap > (1 - damping) / 2 && relative < 0.25)) return {1, 1};
  return {relative / (1 - relative), 4 * negligible};
}

template <class Real>
PageRankSolver<Real>::PageRankSolver(QueryContext& context, Flow flow, double damping)
    : sweep_(context, flow, 0),
      flow_(flow),
      damping_(damping),
      anchor_(context.shape()),
      staged_(context.shape()) {
  const Colouring colouring(context.shape().id_bound);
  for (uint32_t page = 0; page < sweep_.pages(); ++page) {
    auto& turn = turns_[colouring.of(page * kPageNodes)];
    places_.push_back(static_cast<uint32_t>(turn.size()));
    turn.push_back(page);
  }
  for (size_t age = 0; age <= kDepth; ++age) {
    values_.emplace_back(context.shape());
    changes_.emplace_back(context.shape());
  }
  sweep_.for_each_page([&](size_t page) {
    std::fill_n(anchor_.page(page), kPageNodes, 0);
    std::fill_n(changes_[0].page(page), kPageNodes, 0);
  });
}

template <class Real>
bool PageRankSolver<Real>::sweep() {
  if (!sweep_.charge()) return false;
  extrapolate();
  std::vector<Sums> sums(sweep_.pages());
  for (const std::vector<uint32_t>& turn : turns_) {
    const bool whole = sweep_.gather(turn, [&](size_t page, const Real* moved) {
      vectorized([&] { receive(page, moved, sums[page]); });
      sweep_.prepare(page, values_[slot(kDepth)].page(page), static_cast<Real>(damping_),
                     staged_.page(places_[page]));
    });
    if (!whole) return false;
    if (&turn == &turns_.back()) break;
    for (const uint32_t page : turn) {
      std::copy_n(staged_.page(places_[page]), kPageNodes, sweep_.inputs(page));
    }
  }
  ++sweeps_;
  add_up(sums);
  return true;
}

template <class Real>
void PageRankSolver<Real>::extrapolate() {
  sweep_.for_each_page([&](size_t page) {
    Real* const guess = changes_[slot(kDepth)].page(page);
    vectorized([&] {
      for (size_t age = 0; age < std::min(sweeps_, kDepth + 1); ++age) {
        const auto share = static_cast<Real>(mixture_[age]);
        const Real* const values = values_[slot(age)].page(page);
        if (age == 0) {
          for (size_t row = 0; row < kPageNodes; ++row) guess[row] = share * values[row];
        } else {
          for (size_t row = 0; row < kPageNodes; ++row) guess[row] += share * values[row];
        }
      }
    });
    sweep_.prepare(page, guess, static_cast<Real>(damping_), sweep_.inputs(page));
  });
}

template <class Real>
void PageRankSolver<Real>::receive(size_t page, const Real* moved, Sums& sums) const {
  const Real* const anchor = anchor_.page(page);
  const Real* const leaving = sweep_.leaving(page);
  Real* const values = values_[slot(kDepth)].page(page);
  Real* const changes = changes_[slot(kDepth)].page(page);
  const auto restart = static_cast<Real>(1 - damping_);
  for (size_t row = 0; row < kPageNodes; ++row) {
    values[row] = restart * anchor[row] + moved[row];
    changes[row] = values[row] - changes[row];
  }

  // Going forward, a change at a dead end goes nowhere, and one at a hub matters less for its size.
  alignas(64) std::array<Real, kPageNodes> importance;
  const auto size_at = [&](size_t row) { return std::abs(values[row]); };
  if (flow_ == Flow::kForward) {
    const auto typical =
        static_cast<Real>(size_ / static_cast<double>(sweep_.pages() * kPageNodes));
    const Real floor = std::max(typical, Real{1e-20F});
    for (size_t row = 0; row < kPageNodes; ++row) {
      const Real weight = 1 / (size_at(row) + floor);
      importance[row] = leaving[row] != 0 ? weight : 0;
    }
    sums.change = reduce_page<Real>([&](size_t row) {
      const Real change = std::abs(changes[row]);
      return leaving[row] != 0 ? change : 0;
    });
    sums.size = reduce_page<Real>(size_at);
    sums.total = reduce_page<Real>([&](size_t row) { return values[row]; });
  } else {
    const auto larger = [](Real one, Real other) { return one < other ? other : one; };
    importance.fill(1);
    sums.change = reduce_page<Real>([&](size_t row) { return std::abs(changes[row]); }, larger);
    sums.size = reduce_page<Real>(size_at, larger);
  }

  const size_t count = std::min(sweeps_, kDepth) + 1;
  const auto changes_of = [&](size_t age) {
    return age == 0 ? changes : changes_[slot(age - 1)].page(page);
  };
  for (size_t one = 0; one < count && count > 1; ++one) {
    for (size_t other = 0; other <= one; ++other) {
      const Real* const left = changes_of(one);
      const Real* const right = changes_of(other);
      sums.products[one][other] =
          reduce_page<Real>([&](size_t row) { return left[row] * importance[row] * right[row]; });
    }
  }
}

template <class Real>
void PageRankSolver<Real>::add_up(std::span<const Sums> pages) {
  Sums all;
  const auto join = [&](double& into, double more) {
    into = flow_ == Flow::kForward ? into + more : std::max(into, more);
  };
  for (const Sums& page : pages) {
    join(all.change, page.change);
    join(all.size, page.size);
    all.total += page.total;
    for (size_t one = 0; one <= kDepth; ++one) {
      for (size_t other = 0; other <= one; ++other) {
        all.products[other][one] = all.products[one][other] += page.products[one][other];
      }
    }
  }
  constexpr double kEpsilon = std::numeric_limits<Real>::epsilon();
  change_ = all.change * (1 + 32 * kEpsilon + kRounding * static_cast<double>(pages.size()));
  size_ = all.size;
  total_ = all.total;

  // Plain sweeps shrink the change by d at least. If extrapolating does worse, it rests, for longer
  // each time, so the solver converges on any graph.
  constexpr size_t kCheckEvery = 12;
  if (sweeps_ % kCheckEvery == 0) {
    const bool slow = change_ > change_at_check_ * std::pow(damping_, kCheckEvery / 2);
    if (slow && sweeps_ > plain_until_) plain_until_ = sweeps_ + sweeps_ / 2;
    change_at_check_ = change_;
  }
  const size_t count = sweeps_ < plain_until_ ? 1 : std::min(sweeps_, kDepth + 1);
  mixture_ = shortest_mixture(all.products, count, 8 * kEpsilon);
}

template <class Real>
bool PageRankSolver<Real>::stalled() const {
  const double noise = 4 * std::sqrt(sweep_.perturbation() * std::numeric_limits<Real>::epsilon());
  return sweeps_ > 0 && !(change_ > noise * size_);
}

template <class Real>
Rounding PageRankSolver<Real>::rounding() const {
  Rounding rounding = rounding_at(damping_, sweep_.perturbation());
  rounding.count(sweep_.pages());
  rounding.underflow =
      rounding.underflow * (1 + residual()) + 2 * sweep_.underflow() / (1 - damping_);
  return rounding;
}

template class PageRankSolver<float>;
template class PageRankSolver<double>;

}  // namespace biwalk::query
