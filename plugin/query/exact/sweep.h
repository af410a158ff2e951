// One multiplication by P over the whole graph: each node gathers from its neighbours.
//
// Invariants:
// - A result is exactly what it would be if every chance of P were off by a factor within
//   1 +- `perturbation()`, give or take `underflow()` over all nodes together.
// - It is the same on any number of threads and with any instruction set.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "plugin/query/runtime/dense_vector.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

using storage::kPageNodes;

enum class Flow {
  kForward,   // x P: the chances of a walk
  kBackward,  // P x: what each node can expect of a target
};

// The most that a sweep in floats perturbs a chance.
inline constexpr double kFloatPerturbation = (storage::kPieceEdges + 12) * 0x1p-24;

template <class Real>
class Sweep {
 public:
  // Gets a page's number and its kPageNodes results, on any thread.
  using Receiver = std::function<void(size_t, const Real*)>;

  Sweep(QueryContext& context, Flow flow, uint32_t phase);

  // False if time ran out, or the weights are too extreme for Real.
  bool usable() const { return usable_; }
  size_t pages() const { return pages_; }
  uint32_t phase() const { return phase_; }
  // 0 for the nodes of a page at which a walk is lost.
  const Real* leaving(size_t page) const { return inverse_weights_.page(page); }

  // Turns `factor` times a page of values into what `gather` reads.
  void prepare(size_t page, const Real* values, Real factor, Real* prepared) const;
  Real* inputs(size_t page) const { return inputs_.page(page); }

  // Counts the work of a whole sweep, or returns false if that would pass the limit.
  bool charge();
  // Multiplies for the pages that `chosen` gives, or for all. False if time ran out.
  bool gather(std::optional<std::span<const uint32_t>> chosen, const Receiver& receive);
  // Runs `task(page)` for every page, on several threads if that pays.
  void for_each_page(const std::function<void(size_t)>& task) const;

  double perturbation() const;
  double underflow() const;

 private:
  // Returns the most additions that a term went through.
  uint32_t gather_page(Chain& chain, size_t page, Real* results) const;

  QueryContext& context_;
  const Flow flow_;
  const uint32_t phase_;
  const size_t pages_;
  const DenseVector<Real> inverse_weights_;  // -1 where a walk stays at a dead end
  const DenseVector<Real> inputs_;
  double most_extreme_ = 1;  // of the out-weights and their inverses
  uint32_t most_additions_ = 0;
  bool usable_ = false;
};

extern template class Sweep<float>;
extern template class Sweep<double>;

}  // namespace biwalk::query
