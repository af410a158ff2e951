// One multiplication by P over the whole graph: each node gathers from its neighbours. Several
// vectors can share the pass over the edges, each in a lane of the processor's vector registers.
//
// Invariants:
// - A result is exactly what it would be if every chance of P were off by a factor within
//   1 +- `perturbation()`, give or take `underflow()` over all nodes together.
// - It is the same on any number of threads, with any instruction set, and alone or in a lane.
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

inline constexpr size_t kMostLanes = 8;

// Smaller floats are read as 0, before they become subnormal and slow.
inline constexpr float kLeastFloat = 1e-24F;
// The most that a sweep in floats perturbs a chance.
inline constexpr double kFloatPerturbation = (storage::kPieceEdges + 12) * 0x1p-24;

template <class Real>
class Sweep {
 public:
  using Pages = std::optional<std::span<const uint32_t>>;  // none stands for all
  // Gets a page's number, a lane, and the page's kPageNodes results, on any thread.
  using Receiver = std::function<void(size_t, size_t, const Real*)>;
  // A lane's equation, value = (1 - damping) * anchor + result, for Gauss-Seidel within a page.
  struct Feedback {
    const Real* anchor;
    double damping;
  };
  // A node of a page at which most walks stay, and their chance of that.
  struct Absorbing {
    size_t row;
    double chance;
  };

  Sweep(QueryContext& context, Flow flow, uint32_t phase);

  // False if time ran out, or the weights are too extreme for Real.
  bool usable() const { return usable_; }
  const storage::GraphShape& shape() const { return context_.shape(); }
  // Whether a sweep is over before other threads could help.
  bool is_brief() const { return context_.costs().sweep < 50'000; }
  Flow flow() const { return flow_; }
  size_t pages() const { return pages_; }
  uint32_t phase() const { return phase_; }
  // 0 for the nodes of a page at which a walk is lost.
  const Real* leaving(size_t page) const { return inverse_weights_.page(page); }

  // Begins a multiplication for the first few of `vectors`, and counts its work. Returns how many
  // lanes it takes, or 0 if that work would pass the limit.
  size_t begin(size_t vectors);
  // Counts the work of gathering some pages once more. False if it would pass the limit.
  bool charge(std::span<const uint32_t> pages);
  // These two are of a page that has been gathered.
  uint64_t edges(size_t page) const { return edges_[page]; }
  std::span<const Absorbing> absorbing(size_t page) const { return absorbing_[page]; }
  // Makes `factor` times a page of values the input of a lane. Every page needs one.
  void load(size_t page, size_t lane, const Real* values, Real factor) const;
  // The receiver of this multiplication will use a page of this vector. It is then fetched from
  // memory while that page's edges are summed.
  void prefetch(const Real* vector) { prefetched_.push_back(vector); }
  uint64_t begun() const { return begun_; }  // how many multiplications
  // False if time ran out. With `feedback` for each lane there must be one page, whose inputs may
  // each be replaced on the way by the damping times the new value.
  bool gather(Pages chosen, const Receiver& receive, std::span<const Feedback> feedback = {});
  // Runs `task(page)` for each, on several threads if that pays.
  void for_each_page(Pages chosen, const std::function<void(size_t)>& task) const;

  double perturbation() const;
  double underflow() const;

 private:
  // Returns the most additions that a term went through.
  template <size_t kWidth>
  uint32_t gather_page(Chain& chain, size_t page, const Receiver& receive,
                       std::span<const Feedback> feedback);
  void find_absorbing(size_t page, const uint32_t* loops, uint32_t count, bool stays);

  QueryContext& context_;
  const Flow flow_;
  const uint32_t phase_;
  const size_t pages_;
  const DenseVector<Real> inverse_weights_;  // -1 where a walk stays at a dead end
  std::optional<DenseVector<Real>> inputs_;  // `width_` for each node
  std::vector<uint64_t> edges_;
  std::vector<std::vector<Absorbing>> absorbing_;
  std::vector<const Real*> prefetched_;
  size_t width_ = 0;
  uint64_t begun_ = 0;
  size_t lanes_ = 1;
  double most_extreme_ = 1;  // of the out-weights and their inverses
  uint32_t most_additions_ = 0;
  bool usable_ = false;
};

extern template class Sweep<float>;
extern template class Sweep<double>;

}  // namespace biwalk::query
