#include "plugin/query/exact/pagerank_solver.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "plugin/query/exact/shortest_mixture.h"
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
PageRankSolver<Real>::PageRankSolver(Sweep<Real>& sweep, double damping, size_t depth,
                                     StaleEdges stale)
    : sweep_(sweep),
      damping_(damping),
      depth_(depth),
      page_by_page_(stale == StaleEdges::kAny && sweep.is_brief()),
      turns_(page_by_page_ ? sweep.pages() : Colouring::kColours),
      anchor_(sweep.shape()) {
  const Colouring colouring(sweep.shape().id_bound);
  for (uint32_t page = 0; page < sweep_.pages(); ++page) {
    turns_[page_by_page_ ? page : colouring.of(page * kPageNodes)].push_back(page);
  }
  changes_.emplace_back(sweep.shape());
  sweep_.for_each_page({}, [&](size_t page) {
    std::fill_n(anchor_.page(page), kPageNodes, 0);
    std::fill_n(changes_[0].page(page), kPageNodes, 0);
  });
}

template <class Real>
bool PageRankSolver<Real>::sweep(std::span<PageRankSolver* const> solvers) {
  while (!solvers.empty()) {
    const size_t lanes = solvers.front()->sweep_.begin(solvers.size());
    if (lanes == 0 || !sweep_in_lanes(solvers.first(lanes))) return false;
    solvers = solvers.subspan(lanes);
  }
  return true;
}

template <class Real>
bool PageRankSolver<Real>::sweep_in_lanes(std::span<PageRankSolver* const> lanes) {
  Sweep<Real>& sweep = lanes.front()->sweep_;
  const auto& turns = lanes.front()->turns_;
  using Pages = typename Sweep<Real>::Pages;
  const auto load = [&](Pages pages, const auto& values_of) {
    sweep.for_each_page(pages, [&](size_t page) {
      for (size_t lane = 0; lane < lanes.size(); ++lane) {
        sweep.load(page, lane, values_of(*lanes[lane], page),
                   static_cast<Real>(lanes[lane]->damping_));
      }
    });
  };
  // After a plain sweep, all but the last turn's values are in place already.
  bool in_place = true;
  for (size_t lane = 0; lane < lanes.size(); ++lane) {
    PageRankSolver& one = *lanes[lane];
    // A solver that needs few sweeps takes little memory.
    if (one.values_.size() <= one.slot(one.depth_)) one.values_.emplace_back(sweep.shape());
    if (one.changes_.size() < one.values_.size()) one.changes_.emplace_back(sweep.shape());
    in_place = in_place && one.goes_on_plainly() &&
               one.last_place_ == std::array<uint64_t, 3>{sweep.begun() - 1, lane, lanes.size()};
  }
  load(in_place ? Pages(turns.back()) : Pages(),
       [](const PageRankSolver& one, size_t page) { return one.extrapolate(page); });
  if (!sweep_active_pages(lanes)) return false;
  for (const PageRankSolver* one : lanes) {
    if (lanes.size() <= 2 && !sweep.is_brief()) one->prefetch();
  }
  std::vector<Sums> sums(lanes.size() * sweep.pages());
  const typename Sweep<Real>::Receiver receive = [&](size_t page, size_t lane, const Real* moved) {
    vectorized([&] { lanes[lane]->receive(page, moved, sums[lane * sweep.pages() + page]); });
  };
  std::vector<typename Sweep<Real>::Feedback> feedback;
  for (const PageRankSolver* one : lanes) {
    if (one->page_by_page_) feedback.push_back({one->anchor(), one->damping_});
  }
  for (const std::vector<uint32_t>& turn : turns) {
    if (!sweep.gather(turn, receive, feedback)) return false;
    if (&turn == &turns.back()) break;
    load(turn, [](const PageRankSolver& one, size_t page) {
      return one.values_[one.slot(one.depth_)].page(page);
    });
  }
  for (size_t lane = 0; lane < lanes.size(); ++lane) {
    ++lanes[lane]->sweeps_;
    lanes[lane]->last_place_ = {sweep.begun(), lane, lanes.size()};
    lanes[lane]->add_up(std::span(sums).subspan(lane * sweep.pages(), sweep.pages()));
  }
  return true;
}

// This changes only the guess, and what has been loaded of it.
template <class Real>
bool PageRankSolver<Real>::sweep_active_pages(std::span<PageRankSolver* const> lanes) {
  constexpr size_t kRounds = 2;
  Sweep<Real>& sweep = lanes.front()->sweep_;
  if (std::ranges::all_of(lanes, [](const PageRankSolver* one) { return one->active_.empty(); }))
    return true;
  auto turns = lanes.front()->turns_;
  for (std::vector<uint32_t>& turn : turns) {
    std::erase_if(turn, [&](uint32_t page) {
      return std::ranges::none_of(lanes,
                                  [&](const PageRankSolver* one) { return one->is_active(page); });
    });
  }
  for (size_t round = 0; round < kRounds; ++round) {
    for (const PageRankSolver* one : lanes) {
      if (!sweep.charge(one->active_)) return false;
    }
    for (const std::vector<uint32_t>& turn : turns) {
      const bool whole = sweep.gather(turn, [&](size_t page, size_t lane, const Real* moved) {
        const PageRankSolver& one = *lanes[lane];
        if (!one.is_active(page)) return;
        vectorized([=, restart = static_cast<Real>(1 - one.damping_),
                    anchor = one.anchor_.page(page),
                    guess = one.changes_[one.slot(one.depth_)].page(page)] {
#pragma omp simd
          for (size_t row = 0; row < kPageNodes; ++row)
            guess[row] = restart * anchor[row] + moved[row];
        });
      });
      if (!whole) return false;
      sweep.for_each_page(turn, [&](size_t page) {
        for (size_t lane = 0; lane < lanes.size(); ++lane) {
          const PageRankSolver& one = *lanes[lane];
          if (!one.is_active(page)) continue;
          sweep.load(page, lane, one.changes_[one.slot(one.depth_)].page(page),
                     static_cast<Real>(one.damping_));
        }
      });
    }
  }
  return true;
}

// The fewest that hold nearly all of the change, if they are much less work than a sweep.
template <class Real>
void PageRankSolver<Real>::choose_active_pages(std::span<const Sums> pages) {
  constexpr double kShareOfChange = 0.9;
  constexpr double kShareOfCost = 0.45;
  const auto cost_of = [&](size_t page) {
    return static_cast<double>(sweep_.edges(page) + 4 * kPageNodes);
  };
  std::vector<std::pair<double, uint32_t>> by_gain;
  double change = 0;
  double cost = 0;
  for (uint32_t page = 0; page < pages.size(); ++page) {
    by_gain.emplace_back(-pages[page].spread_change / cost_of(page), page);
    change += kShareOfChange * pages[page].spread_change;
    cost += kShareOfCost * cost_of(page);
  }
  if (!std::isfinite(change)) return;
  std::ranges::sort(by_gain);
  for (const auto& [gain, page] : by_gain) {
    if (change <= 0) break;
    change -= pages[page].spread_change;
    cost -= cost_of(page);
    if (cost < 0) return active_.clear();
    active_.push_back(page);
  }
  std::ranges::sort(active_);
}

template <class Real>
const Real* PageRankSolver<Real>::extrapolate(size_t page) const {
  if (goes_on_plainly()) return values_[slot(0)].page(page);
  Real* const guess = changes_[slot(depth_)].page(page);
  if (!mixture_) return guess;  // as it was given
  // In one pass, so that all are fetched at once. The newest stands in for those that are missing.
  std::array<const Real*, kDeep + 1> values;
  std::array<Real, kDeep + 1> shares;
  for (size_t age = 0; age <= kDeep; ++age) {
    const bool kept = age < std::min(sweeps_, depth_ + 1);
    values[age] = values_[slot(kept ? age : 0)].page(page);
    shares[age] = kept ? static_cast<Real>((*mixture_)[age]) : 0;
  }
  // A change that comes back to its node every sweep is a geometric series. Left to the mixture, a
  // few such nodes would spoil it for all.
  const auto absorbing = sweep_.absorbing(page);
  std::array<Real, kPageNodes> to_come;
  for (const auto [row, chance] : absorbing) {
    Real change = 0;
    for (size_t age = 0; age < std::min(sweeps_, depth_ + 1); ++age) {
      change += shares[age] * changes_[slot(age)].page(page)[row];
    }
    const double stays = damping_ * chance * (1 - 4 * std::numeric_limits<Real>::epsilon());
    to_come[row] = change * static_cast<Real>(stays / (1 - stays));  // never too much by rounding
  }
  vectorized([=] {
    for_each_row([&](size_t, size_t row) {
      Real sum = 0;
      for (size_t age = 0; age <= kDeep; ++age) sum += shares[age] * values[age][row];
      guess[row] = sum;
    });
  });
  for (const auto [row, chance] : absorbing) guess[row] += to_come[row];
  return guess;
}

template <class Real>
void PageRankSolver<Real>::prefetch() const {
  sweep_.prefetch(anchor());
  sweep_.prefetch(values_[slot(depth_)].data());
  sweep_.prefetch(changes_[slot(depth_)].data());
  if (goes_on_plainly()) sweep_.prefetch(values());
  if (!extrapolates_after(sweeps_ + 1)) return;
  for (size_t age = 0; age < std::min(sweeps_, depth_); ++age) {
    sweep_.prefetch(changes_[slot(age)].data());
  }
}

template <class Real>
void PageRankSolver<Real>::receive(size_t page, const Real* moved, Sums& sums) const {
  const Real* const anchor = anchor_.page(page);
  const Real* const leaving = sweep_.leaving(page);
  Real* const values = values_[slot(depth_)].page(page);
  Real* const changes = changes_[slot(depth_)].page(page);
  const Real* const guess =
      goes_on_plainly() && !is_active(page) ? values_[slot(0)].page(page) : changes;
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

  for (const auto [row, chance] : sweep_.absorbing(page)) importance[row] = 0;
  const size_t older = std::min(sweeps_, depth_);
  std::array<const Real*, kDeep + 1> last = {changes};
  for (size_t age = 0; age < older; ++age) last[age + 1] = changes_[slot(age)].page(page);
  [&]<size_t... kOne>(std::index_sequence<kOne...>) {
    ((kOne <= older ? multiply_changes<kOne>(last, importance.data(), sums.products[kOne])
                    : void()),
     ...);
  }
  (std::make_index_sequence<kDeep + 1>());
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
  if (change_ < 0.9 * least_change_) {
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
  active_.clear();
  // The first sweeps only spread the anchor, and few pages are soon swept.
  if (sweeps_ > 2 && pages.size() > 4 * Colouring::kColours) choose_active_pages(pages);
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
  Rounding rounding = rounding_at(damping_, sweep_.perturbation());
  rounding.count(sweep_.pages());
  rounding.underflow =
      rounding.underflow * (1 + residual()) + 2 * sweep_.underflow() / (1 - damping_);
  return rounding;
}

template class PageRankSolver<float>;
template class PageRankSolver<double>;

}  // namespace biwalk::query
