#include "plugin/query/kernels/pagerank_solver.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "plugin/query/kernels/colouring.h"
#include "plugin/query/kernels/shortest_mixture.h"
#include "plugin/query/runtime/instruction_set.h"

namespace biwalk::query {
namespace {

// Sums are kept in this many parts, in a fixed order that vector instructions can follow.
constexpr size_t kParts = 16;

template <class Real>
using PartialSums = std::array<Real, kParts>;

template <class Real>
double sum_of(const PartialSums<Real>& parts) {
  return std::accumulate(parts.begin(), parts.end(), 0.0);
}

// Calls `add(part, row)` for every row of a page.
template <class Add>
void for_each_row(const Add& add) {
  for (size_t first = 0; first < kPageNodes; first += kParts) {
#pragma omp simd
    for (size_t part = 0; part < kParts; ++part) add(part, first + part);
  }
}

// One row of a page's Gram matrix, up to the diagonal.
template <size_t kOne, class Real, size_t kSize>
void multiply_changes(const std::array<const Real*, kSize>& changes, const Real* importance,
                      std::array<double, kSize>& products) {
  std::array<PartialSums<Real>, kOne + 1> sums{};
  for_each_row([&](size_t part, size_t row) {
    const Real weighted = changes[kOne][row] * importance[row];
    for (size_t other = 0; other <= kOne; ++other)
      sums[other][part] += weighted * changes[other][row];
  });
  for (size_t other = 0; other <= kOne; ++other) products[other] = sum_of(sums[other]);
}

}  // namespace

template <class Real>
PageRankSolver<Real>::PageRankSolver(Sweep<Real>& sweep, double damping,
                                     const SolverOptions& options)
    : sweep_(sweep),
      damping_(damping),
      options_(options),
      turns_(options.page_by_page ? sweep.pages() : Colouring::kColours),
      anchor_(sweep.shape()),
      page_changes_(sweep.pages()) {
  const Colouring colouring(sweep.shape().id_bound);
  for (uint32_t page = 0; page < sweep_.pages(); ++page) {
    turns_[options.page_by_page ? page : colouring.of(page * kPageNodes)].push_back(page);
  }
  changes_.emplace_back(sweep.shape());
  sweep_.for_each_page({}, [&](size_t page) {
    std::fill_n(anchor_.page(page), kPageNodes, 0);
    std::fill_n(changes_[0].page(page), kPageNodes, 0);
  });
}

template <class Real>
bool PageRankSolver<Real>::sweep(std::span<const uint32_t> active) {
  if (!sweep_.charge({})) return false;
  // A solver that needs few sweeps takes little memory.
  if (values_.size() <= slot(depth_)) values_.emplace_back(sweep_.shape());
  if (changes_.size() < values_.size()) changes_.emplace_back(sweep_.shape());
  const auto damping = static_cast<Real>(damping_);
  sweep_.for_each_page({}, [&](size_t page) { sweep_.load(page, extrapolate(page), damping); });
  if (!sweep_active_pages(active)) return false;

  std::vector<Sums> sums(sweep_.pages());
  const typename Sweep<Real>::Receiver receiver = [&](size_t page, const Real* moved) {
    const bool is_active = std::ranges::binary_search(active, page);
    vectorized([&] { receive(page, is_active, moved, sums[page]); });
  };
  const typename Sweep<Real>::Feedback feedback{anchor(), damping_};
  for (const std::vector<uint32_t>& turn : turns_) {
    if (!sweep_.gather(turn, receiver, options_.page_by_page ? &feedback : nullptr)) return false;
    if (&turn == &turns_.back()) break;
    sweep_.for_each_page(
        turn, [&](size_t page) { sweep_.load(page, values_[slot(depth_)].page(page), damping); });
  }
  ++sweeps_;
  add_up(sums);
  return true;
}

// This changes only the guess, and what has been loaded of it.
template <class Real>
bool PageRankSolver<Real>::sweep_active_pages(std::span<const uint32_t> active) {
  constexpr size_t kRounds = 2;
  if (active.empty()) return true;
  auto turns = turns_;
  for (std::vector<uint32_t>& turn : turns) {
    std::erase_if(turn, [&](uint32_t page) { return !std::ranges::binary_search(active, page); });
  }
  const DenseVector<Real>& guess = changes_[slot(depth_)];
  const typename Sweep<Real>::Receiver improve = [&](size_t page, const Real* moved) {
    vectorized([=, restart = static_cast<Real>(1 - damping_), anchor = anchor_.page(page),
                into = guess.page(page)] {
#pragma omp simd
      for (size_t row = 0; row < kPageNodes; ++row) into[row] = restart * anchor[row] + moved[row];
    });
  };
  for (size_t round = 0; round < kRounds; ++round) {
    if (!sweep_.charge(active)) return false;
    for (const std::vector<uint32_t>& turn : turns) {
      if (!sweep_.gather(turn, improve)) return false;
      sweep_.for_each_page(turn, [&](size_t page) {
        sweep_.load(page, guess.page(page), static_cast<Real>(damping_));
      });
    }
  }
  return true;
}

template <class Real>
const Real* PageRankSolver<Real>::extrapolate(size_t page) const {
  if (goes_on_plainly()) return values_[slot(0)].page(page);
  Real* const guess = changes_[slot(depth_)].page(page);
  if (!mixture_) return guess;  // as it was given
  // In one pass, so that all are fetched at once. The newest stands in for those that are missing.
  std::array<const Real*, kMostKept> values;
  std::array<Real, kMostKept> shares;
  for (size_t age = 0; age < kMostKept; ++age) {
    const bool kept = age < std::min(sweeps_, depth_ + 1);
    values[age] = values_[slot(kept ? age : 0)].page(page);
    shares[age] = kept ? static_cast<Real>((*mixture_)[age]) : 0;
  }
  // A change that comes back to its node every sweep is a geometric series. Left to the mixture, a
  // few such nodes would spoil it for all, and a web crawl would take 1.3 times as long.
  const auto absorbing = sweep_.absorbing(page);
  std::array<Real, kPageNodes> to_come;
  for (const auto [row, probability] : absorbing) {
    Real change = 0;
    for (size_t age = 0; age < std::min(sweeps_, depth_ + 1); ++age) {
      change += shares[age] * changes_[slot(age)].page(page)[row];
    }
    const double stays = damping_ * probability * (1 - 4 * std::numeric_limits<Real>::epsilon());
    to_come[row] = change * static_cast<Real>(stays / (1 - stays));  // never too much by rounding
  }
  vectorized([=] {
    for_each_row([&](size_t, size_t row) {
      Real sum = 0;
      for (size_t age = 0; age < kMostKept; ++age) sum += shares[age] * values[age][row];
      guess[row] = sum;
    });
  });
  for (const auto [row, probability] : absorbing) guess[row] += to_come[row];
  return guess;
}

template <class Real>
void PageRankSolver<Real>::receive(size_t page, bool is_active, const Real* moved,
                                   Sums& sums) const {
  const Real* const anchor = anchor_.page(page);
  const Real* const leaving = sweep_.leaving(page);
  Real* const values = values_[slot(depth_)].page(page);
  Real* const changes = changes_[slot(depth_)].page(page);
  const Real* const guess = goes_on_plainly() && !is_active ? values_[slot(0)].page(page) : changes;
  const auto restart = static_cast<Real>(1 - damping_);
#pragma omp simd
  for (size_t row = 0; row < kPageNodes; ++row) {
    values[row] = restart * anchor[row] + moved[row];
    changes[row] = values[row] - guess[row];
  }

  // Going forward, a change at a dead end goes nowhere, and one at a hub matters less for its size.
  // Going backward, it is the largest change that counts.
  alignas(64) std::array<Real, kPageNodes> importance;
  PartialSums<Real> change{};
  PartialSums<Real> size{};
  if (sweep_.flow() == Flow::kForward) {
    const auto typical =
        static_cast<Real>(size_ / static_cast<double>(sweep_.pages() * kPageNodes));
    const Real floor = std::max(typical, Real{1e-20F});
    PartialSums<Real> total{};
    PartialSums<Real> net{};
    for_each_row([&](size_t part, size_t row) {
      const Real leaves = leaving[row] != 0 ? 1 : 0;
      change[part] += leaves * std::abs(changes[row]);
      net[part] += leaves * changes[row];
      size[part] += std::abs(values[row]);
      total[part] += values[row];
    });
    sums = {sum_of(change), sum_of(size), sum_of(total), sum_of(change), sum_of(net)};
    if (!extrapolates_after(sweeps_ + 1)) return;
    for_each_row([&](size_t, size_t row) {
      importance[row] = (leaving[row] != 0 ? 1 : Real{0}) / (std::abs(values[row]) + floor);
    });
  } else {
    const auto larger = [](Real one, Real other) { return one < other ? other : one; };
    const auto per_change = static_cast<Real>(1 / std::max(change_, 1e-20));
    PartialSums<Real> spread{};
    for_each_row([&](size_t part, size_t row) {
      change[part] = larger(change[part], std::abs(changes[row]));
      importance[row] = per_change * std::abs(changes[row]);
      spread[part] += std::abs(changes[row]);
      size[part] = larger(size[part], std::abs(values[row]));
    });
    sums = {std::ranges::max(change), std::ranges::max(size), 0, sum_of(spread)};
  }
  if (!extrapolates_after(sweeps_ + 1)) return;

  for (const auto [row, probability] : sweep_.absorbing(page)) importance[row] = 0;
  const size_t older = std::min(sweeps_, depth_);
  std::array<const Real*, kMostKept> last = {changes};
  for (size_t age = 0; age < older; ++age) last[age + 1] = changes_[slot(age)].page(page);
  [&]<size_t... kOne>(std::index_sequence<kOne...>) {
    ((kOne <= older ? multiply_changes<kOne>(last, importance.data(), sums.products[kOne])
                    : void()),
     ...);
  }
  (std::make_index_sequence<kMostKept>());
}

template <class Real>
void PageRankSolver<Real>::add_up(std::span<const Sums> pages) {
  Sums all;
  const auto join = [&](double& into, double more) {
    into = sweep_.flow() == Flow::kForward ? into + more : std::max(into, more);
  };
  for (const Sums& page : pages) {
    join(all.change, page.change);
    join(all.size, page.size);
    all.total += page.total;
    all.net_change += page.net_change;
    for (size_t one = 0; one <= depth_ && extrapolates_after(sweeps_); ++one) {
      for (size_t other = 0; other <= one; ++other) {
        all.products[other][one] = all.products[one][other] += page.products[one][other];
      }
    }
  }
  constexpr double kEpsilon = std::numeric_limits<Real>::epsilon();
  const double rounded_off =
      all.change * (kEpsilon * kPageNodes / kParts + kRounding * static_cast<double>(pages.size()));
  change_ = all.change + rounded_off;
  one_sided_change_ = (all.change + std::abs(all.net_change)) / 2 + rounded_off;
  constexpr double kClearlySmaller = 0.9;
  if (change_ < kClearlySmaller * least_change_) {
    least_change_ = change_;
    last_gain_ = sweeps_;
  }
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
  std::ranges::transform(pages, page_changes_.begin(), &Sums::spread_change);
  mixture_.reset();
  if (sweeps_ >= plain_until_ && extrapolates_after(sweeps_)) {
    mixture_ = shortest_mixture(all.products, std::min(sweeps_, depth_ + 1), 8 * kEpsilon);
  }
}

template <class Real>
bool PageRankSolver<Real>::stalled() const {
  constexpr double kEpsilon = std::numeric_limits<Real>::epsilon();
  const bool gaining = sweeps_ < last_gain_ + 2;
  const double noise = gaining ? kEpsilon : 4 * std::sqrt(sweep_.perturbation() * kEpsilon);
  return sweeps_ > 0 && !(change_ > noise * size_);
}

template <class Real>
Rounding PageRankSolver<Real>::rounding() const {
  Rounding rounding = pagerank_rounding<Real>(damping_, sweep_.perturbation());
  rounding.count(sweep_.pages());
  rounding.underflow =
      rounding.underflow * (1 + residual()) + 2 * sweep_.underflow() / (1 - damping_);
  return rounding;
}

template class PageRankSolver<float>;
template class PageRankSolver<double>;

}  // namespace biwalk::query
