// One multiplication by P over the whole graph: each node gathers from its neighbours.
//
// Invariants:
// - A result is exactly what it would be if every probability of P were off by a factor within
//   1 +- `perturbation()`, give or take `underflow()` over all nodes together.
// - It is the same on any number of threads, and with any instruction set.
#pragma once

#include <functional>
#include <optional>
#include <span>

#include "plugin/query/runtime/dense_vector.h"
#include "plugin/query/runtime/query_context.h"

namespace biwalk::query {

using storage::kPageNodes;

enum class Flow {
  kForward,   // x P: the probabilities of a walk
  kBackward,  // P x: what each node can expect of a target
};

template <class Real>
class Sweep {
 public:
  using Pages = std::optional<std::span<const uint32_t>>;  // none stands for all
  // Gets a page's number and its kPageNodes results, on any thread.
  using Receiver = std::function<void(size_t, const Real*)>;
  // The equation value = (1 - damping) * anchor + result, for Gauss-Seidel within a page.
  struct Feedback {
    const Real* anchor;
    double damping;
  };
  // A node of a page at which most walks stay, and their probability of that.
  struct Absorbing {
    size_t row;
    double probability;
  };

  Sweep(QueryContext& context, Flow flow, uint32_t phase);

  // False if time ran out, or the weights are too extreme for Real.
  bool usable() const { return usable_; }
  const storage::GraphShape& shape() const { return context_.shape(); }
  Flow flow() const { return flow_; }
  size_t pages() const { return pages_; }
  uint32_t phase() const { return phase_; }
  // 0 for the nodes of a page at which a walk is lost.
  const Real* leaving(size_t page) const { return inverse_weights_.page(page); }

  // Counts the work of gathering these pages. False if it would pass the limit.
  bool charge(Pages chosen);
  // These two are known of the pages that have been gathered.
  std::span<const uint64_t> edges() const { return edges_; }
  std::span<const Absorbing> absorbing(size_t page) const { return absorbing_[page]; }

  // Makes `factor` times a page of values the input. Every page needs one.
  void load(size_t page, const Real* values, Real factor) const;
  // False if time ran out. With `feedback` there must be one page, whose inputs may each be
  // replaced on the way by the damping times the new value.
  bool gather(Pages chosen, const Receiver& receive, const Feedback* feedback = nullptr);
  // Runs `task(page)` for each, on several threads if that pays.
  void for_each_page(Pages chosen, const std::function<void(size_t)>& task) const;

  double perturbation() const;
  double underflow() const;

 private:
  // Returns the most additions that a term went through.
  uint32_t gather_page(MarkovChain& chain, size_t page, const Receiver& receive,
                       const Feedback* feedback);
  void find_absorbing(size_t page, const uint32_t* loops, uint32_t count, bool stays);

  QueryContext& context_;
  const Flow flow_;
  const uint32_t phase_;
  const size_t pages_;
  const DenseVector<Real> inverse_weights_;  // -1 where a walk stays at a dead end
  const DenseVector<Real> inputs_;
  std::vector<uint64_t> edges_;
  std::vector<std::vector<Absorbing>> absorbing_;
  uint64_t whole_sweeps_ = 0;
  double most_extreme_ = 1;  // of the out-weights and their inverses
  uint32_t most_additions_ = 0;
  bool usable_ = false;
};

extern template class Sweep<float>;
extern template class Sweep<double>;

}  // namespace biwalk::query
