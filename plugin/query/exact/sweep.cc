#include "plugin/query/exact/sweep.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>

#include "plugin/query/model/rounding.h"
#include "plugin/query/runtime/instruction_set.h"

namespace biwalk::query {
namespace {

using storage::kSliceLanes;
using storage::PackedBlock;

// One more than a page, for the lanes that are unused.
using PageSums = std::array<double, kPageNodes + 1>;

constexpr size_t kPagesPerTask = 8;
// Smaller floats are read as 0, before they become subnormal and slow.
constexpr float kLeastFloat = 1e-24F;

template <class Real>
constexpr bool kIsFloat = std::is_same_v<Real, float>;

// `inputs` is indexed by id plus 1, and is 0 at 0.
template <bool kWeighted, class Real>
void sum_slices(const uint32_t* words, uint32_t slices, const Real* inputs, PageSums& sums) {
  for (; slices > 0; --slices) {
    const auto slice = PackedBlock::read<PackedBlock::Slice>(words);
    std::array<Real, kSliceLanes> lanes{};
    for (uint32_t edge = 0; edge < slice.length; ++edge) {
      __builtin_prefetch(words + 32 * kSliceLanes);
      if (kWeighted) __builtin_prefetch(words + 33 * kSliceLanes);
      for (size_t lane = 0; lane < kSliceLanes; ++lane) {
        const Real input = inputs[words[lane]];
        lanes[lane] += kWeighted ? input * std::bit_cast<float>(words[kSliceLanes + lane]) : input;
      }
      words += kWeighted ? 2 * kSliceLanes : kSliceLanes;
    }
    for (size_t lane = 0; lane < kSliceLanes; ++lane) sums[slice.rows[lane]] += lanes[lane];
  }
}

// The plain version of the same, for lists that are not packed. Returns the longest.
template <class Real>
uint32_t sum_lists(std::span<const EdgeList> lists, const Real* inputs, PageSums& sums) {
  uint32_t longest = 0;
  for (size_t row = 0; row < lists.size(); ++row) {
    const EdgeList& list = lists[row];
    double sum = 0;
    for (size_t edge = 0; edge < list.size; ++edge) {
      sum += inputs[list.nodes[edge]] * list.weight(edge);
    }
    sums[row] = sum;
    longest = std::max(longest, list.size);
  }
  return longest;
}

std::span<const NodeId> ids_of_page(size_t page, NodeId bound,
                                    std::array<NodeId, kPageNodes>& ids) {
  const auto first = static_cast<NodeId>(page * kPageNodes);
  std::iota(ids.begin(), ids.end(), first);
  return std::span(ids).first(std::min(kPageNodes, bound - first));
}

size_t tasks_for(size_t pages) {
  return (pages + kPagesPerTask - 1) / kPagesPerTask;
}

}  // namespace

template <class Real>
Sweep<Real>::Sweep(QueryContext& context, Flow flow, uint32_t phase)
    : context_(context),
      flow_(flow),
      phase_(phase),
      pages_((size_t{context.shape().id_bound} + kPageNodes - 1) / kPageNodes),
      inverse_weights_(context.shape()),
      inputs_(context.shape()) {
  inputs_.data()[-1] = 0;
  std::vector<double> extremes(tasks_for(pages_), INFINITY);
  context.run(extremes.size(), context.shape().id_bound, [&](size_t task, size_t, Chain& chain) {
    if (context.expired()) return;
    const Real at_dead_end = chain.stays() ? -1 : 0;
    double least = 1;
    double most = 1;
    for (size_t page = task * kPagesPerTask; page < std::min(pages_, (task + 1) * kPagesPerTask);
         ++page) {
      std::array<NodeId, kPageNodes> buffer;
      const auto ids = ids_of_page(page, chain.shape().id_bound, buffer);
      std::array<double, kPageNodes> weights{};
      chain.graph(phase).out_weights(ids, std::span(weights).first(ids.size()));
      Real* const inverses = inverse_weights_.page(page);
      for (size_t row = 0; row < kPageNodes; ++row) {
        const double weight = weights[row] > 0 ? weights[row] : 1;
        least = std::min(least, weight);
        most = std::max(most, weight);
        inverses[row] = weights[row] > 0 ? static_cast<Real>(1 / weight) : at_dead_end;
      }
    }
    extremes[task] = std::max(most, 1 / least);
  });
  for (const double extreme : extremes) most_extreme_ = std::max(most_extreme_, extreme);
  usable_ = most_extreme_ <= (kIsFloat<Real> ? 0x1p60 : 0x1p900);
}

template <class Real>
void Sweep<Real>::prepare(size_t page, const Real* values, Real factor, Real* prepared) const {
  const Real* const inverses = inverse_weights_.page(page);
  const bool forward = flow_ == Flow::kForward;
  vectorized([=] {
    for (size_t row = 0; row < kPageNodes; ++row) {
      const Real scale = std::abs(inverses[row]);
      const Real value = kIsFloat<Real> && std::abs(values[row]) < kLeastFloat ? 0 : values[row];
      prepared[row] = value * factor * (forward ? scale : 1);
    }
  });
}

template <class Real>
uint32_t Sweep<Real>::gather_page(Chain& chain, size_t page, Real* results) const {
  const bool forward = flow_ == Flow::kForward;
  storage::Graph& graph = chain.graph(phase_);
  PageSums sums{};
  const uint32_t* words = graph.packed(forward, static_cast<uint32_t>(page)).words;
  auto head = words == nullptr ? PackedBlock::Head{} : PackedBlock::read<PackedBlock::Head>(words);
  uint32_t additions = storage::kPieceEdges + head.longest_list / storage::kPieceEdges;
  if (words == nullptr || (head.rounded != 0 && !kIsFloat<Real>)) {
    std::array<NodeId, kPageNodes> buffer;
    const auto ids = ids_of_page(page, chain.shape().id_bound, buffer);
    std::array<EdgeList, kPageNodes> room;
    const auto lists = std::span(room).first(ids.size());
    forward ? graph.predecessors(ids, lists) : graph.successors(ids, lists);
    head = {};
    additions = sum_lists(lists, inputs_.data(), sums);
  }
  const Real* const inverses = inverse_weights_.page(page);
  const Real* const own = inputs_.page(page);
  const Real* const inputs = inputs_.data() - 1;
  vectorized([=, &sums] {
    head.weighted != 0 ? sum_slices<true>(words, head.slices, inputs, sums)
                       : sum_slices<false>(words, head.slices, inputs, sums);
    for (size_t row = 0; row < kPageNodes; ++row) {
      const Real scale = std::abs(inverses[row]);
      const Real staying = own[row];
      results[row] =
          static_cast<Real>(sums[row]) * (forward ? 1 : scale) + (inverses[row] < 0 ? staying : 0);
    }
  });
  return additions;
}

template <class Real>
bool Sweep<Real>::charge() {
  const storage::GraphShape& shape = context_.shape();
  const uint64_t edges = std::max(shape.edge_count, shape.node_count);
  if (edges > context_.work_left()) return false;
  context_.record({.swept = edges, .sweeps = 1});
  return true;
}

template <class Real>
bool Sweep<Real>::gather(std::optional<std::span<const uint32_t>> chosen, const Receiver& receive) {
  const size_t count = chosen ? chosen->size() : pages_;
  std::vector<uint32_t> longest(count);
  std::atomic<bool> in_time = true;
  const double cost =
      context_.costs().sweep * static_cast<double>(count) / static_cast<double>(pages_);
  context_.run(count, 2 * cost, [&](size_t index, size_t, Chain& chain) {
    if (index % 4 == 0 && context_.expired()) in_time = false;
    if (!in_time) return;
    const size_t page = chosen ? (*chosen)[index] : index;
    alignas(64) std::array<Real, kPageNodes> results;
    longest[index] = gather_page(chain, page, results.data());
    receive(page, results.data());
  });
  for (const uint32_t length : longest) most_additions_ = std::max(most_additions_, length);
  return in_time;
}

template <class Real>
void Sweep<Real>::for_each_page(const std::function<void(size_t)>& task) const {
  context_.run(tasks_for(pages_), context_.shape().id_bound / 2.0, [&](size_t run, size_t, Chain&) {
    const size_t end = std::min(pages_, (run + 1) * kPagesPerTask);
    for (size_t page = run * kPagesPerTask; page < end; ++page) task(page);
  });
}

// A term passes through its piece's sum in Real, the sum of the pieces in doubles, and a few
// products and conversions. The total of its tail's weights has a rounding for each type.
template <class Real>
double Sweep<Real>::perturbation() const {
  const double in_doubles = kRounding * (16.0 + most_additions_ + context_.shape().multiplicity);
  return in_doubles + (kIsFloat<Real> ? kFloatPerturbation : 0);
}

template <class Real>
double Sweep<Real>::underflow() const {
  const storage::GraphShape& shape = context_.shape();
  const auto terms = static_cast<double>(4 * shape.edge_count * context_.period() + shape.id_bound);
  const double least = std::numeric_limits<Real>::min();
  return terms * std::max(kIsFloat<Real> ? kLeastFloat : least, least * most_extreme_ * 0x1p-20);
}

template class Sweep<float>;
template class Sweep<double>;

}  // namespace biwalk::query
