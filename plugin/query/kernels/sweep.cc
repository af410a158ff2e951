#include "plugin/query/kernels/sweep.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>
#include <utility>

#include "plugin/query/model/invariant.h"
#include "plugin/query/model/rounding.h"
#include "plugin/query/runtime/instruction_set.h"
#include "storage/cache/prefetch.h"

namespace biwalk::query {
namespace {

using storage::kSliceLanes;
using storage::PackedBlock;

// One row more than a page, for the pieces that are unused.
using PageSums = std::array<double, kPageNodes + 1>;

constexpr size_t kPagesPerTask = 8;

template <class Real>
constexpr bool kIsFloat = std::is_same_v<Real, float>;

// The lanes are pieces of lists. `inputs` is indexed by id plus 1, and is 0 at 0.
// It calls `done(slice)` after each.
template <bool kWeighted, class Real>
void sum_slices(const uint32_t* words, uint32_t slices, const Real* inputs, PageSums& sums,
                const auto& done) {
  for (; slices > 0; --slices) {
    const auto slice = PackedBlock::read<PackedBlock::Slice>(words);
    std::array<Real, kSliceLanes> lanes{};
    for (uint32_t edge = 0; edge < slice.length; ++edge) {
      __builtin_prefetch(words + 32 * kSliceLanes);
      if (kWeighted) __builtin_prefetch(words + 33 * kSliceLanes);
      // Loads are the limit, so ids are read in pairs.
      for (size_t pair = 0; pair < kSliceLanes; pair += 2) {
        uint64_t ids = 0;
        std::memcpy(&ids, words + pair, sizeof ids);
        if (std::endian::native == std::endian::big) ids = std::rotl(ids, 32);
        for (size_t lane = pair; lane < pair + 2; ++lane, ids >>= 32) {
          const Real input = inputs[static_cast<uint32_t>(ids)];
          lanes[lane] +=
              kWeighted ? input * std::bit_cast<float>(words[kSliceLanes + lane]) : input;
        }
      }
      words += kWeighted ? 2 * kSliceLanes : kSliceLanes;
    }
    for (size_t lane = 0; lane < kSliceLanes; ++lane) sums[slice.rows[lane]] += lanes[lane];
    done(slice);
  }
}

// Turns the sums of the rows that a slice finishes into their inputs, by the very operations that
// the solver and `load` will repeat.
template <bool kForward, class Real>
void feed_back(const PackedBlock::Slice& slice, const PageSums& sums,
               const typename Sweep<Real>::Feedback& feedback, size_t page, const Real* inverses,
               Real* inputs) {
  constexpr uint32_t kLeastLength = 6;  // for shorter lists it costs more than it saves
  if (slice.length < kLeastLength || slice.rows.front() == kPageNodes) return;
  const Real* const anchor = feedback.anchor + page * kPageNodes;
  const auto restart = static_cast<Real>(1 - feedback.damping);
  const auto damping = static_cast<Real>(feedback.damping);
  const Real unfinished = inputs[slice.unfinished];
  for (const size_t row : slice.rows) {
    const Real result = static_cast<Real>(sums[row]) * (kForward ? 1 : inverses[row]);
    const Real value = restart * anchor[row] + result;
    inputs[row] = value * damping * (kForward ? inverses[row] : 1);
  }
  inputs[slice.unfinished] = unfinished;
}

// The plain version of `sum_slices`, for lists that are not packed. Returns the longest. Those are
// the lists of a large graph, so it fetches each input from memory well before it is needed.
template <class Real>
uint32_t sum_lists(std::span<const EdgeList> lists, const Real* inputs, PageSums& sums) {
  constexpr size_t kAhead = 64;
  size_t row_ahead = 0;
  size_t edge_ahead = 0;
  const auto fetch = [&](size_t count) {
    for (; row_ahead < lists.size(); ++row_ahead, edge_ahead = 0) {
      const EdgeList& list = lists[row_ahead];
      const size_t end = std::min<size_t>(list.size, edge_ahead + count);
      count -= end - edge_ahead;
      for (; edge_ahead < end; ++edge_ahead) storage::prefetch(inputs + list.nodes[edge_ahead]);
      if (count == 0) return;
    }
  };
  fetch(kAhead);
  uint32_t longest = 0;
  for (size_t row = 0; row < lists.size(); ++row) {
    const EdgeList& list = lists[row];
    double sum = 0;
    for (size_t first = 0; first < list.size; first += kAhead) {
      const size_t end = std::min<size_t>(list.size, first + kAhead);
      fetch(end - first);
      for (size_t edge = first; edge < end; ++edge) {
        sum += inputs[list.nodes[edge]] * list.weight(edge);
      }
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

// Returns the largest of the weights and their inverses. Doubles that are not negative are ordered
// as their bits are, which compilers find easier to do in vectors.
template <class Real>
double invert(const std::array<double, kPageNodes>& weights, Real at_dead_end, Real* inverses) {
  constexpr auto kOne = std::bit_cast<int64_t>(1.0);
  int64_t least = kOne;
  int64_t most = kOne;
#pragma omp simd reduction(min : least) reduction(max : most)
  for (size_t row = 0; row < kPageNodes; ++row) {
    const auto given = std::bit_cast<int64_t>(weights[row]);
    const int64_t weight = given | (-static_cast<int64_t>(given == 0) & kOne);
    least = weight < least ? weight : least;
    most = weight > most ? weight : most;
    inverses[row] = static_cast<Real>(1 / std::bit_cast<double>(weight));
  }
#pragma omp simd
  for (size_t row = 0; row < kPageNodes; ++row) {
    inverses[row] = weights[row] == 0 ? at_dead_end : inverses[row];
  }
  return std::max(std::bit_cast<double>(most), 1 / std::bit_cast<double>(least));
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
      inputs_(context.shape()),
      edges_(pages_),
      absorbing_(pages_) {
  *(inputs_.data() - 1) = 0;
  std::vector<double> extremes(tasks_for(pages_), INFINITY);
  context.run(
      extremes.size(), context.shape().id_bound, [&](size_t task, size_t, MarkovChain& chain) {
        if (context.expired()) return;
        const Real at_dead_end = chain.stays() ? -1 : 0;
        double extreme = 1;
        for (size_t page = task * kPagesPerTask;
             page < std::min(pages_, (task + 1) * kPagesPerTask); ++page) {
          std::array<NodeId, kPageNodes> buffer;
          const auto ids = ids_of_page(page, chain.shape().id_bound, buffer);
          std::array<double, kPageNodes> weights{};
          chain.graph(phase).out_weights(ids, std::span(weights).first(ids.size()));
          vectorized([&] {
            extreme = std::max(extreme, invert(weights, at_dead_end, inverse_weights_.page(page)));
          });
        }
        extremes[task] = extreme;
      });
  for (const double extreme : extremes) most_extreme_ = std::max(most_extreme_, extreme);
  usable_ = most_extreme_ <= (kIsFloat<Real> ? 0x1p60 : 0x1p900);
}

template <class Real>
bool Sweep<Real>::charge(Pages chosen) {
  uint64_t edges = chosen ? 0 : std::max(shape().edge_count, shape().node_count);
  for (const uint32_t page : chosen.value_or(std::span<const uint32_t>())) {
    edges += std::max<uint64_t>(edges_[page], kPageNodes);
  }
  if (edges > context_.work_left()) return false;
  const uint64_t sweeps = chosen ? 0 : 1;
  context_.record({.swept = edges, .sweeps = sweeps});
  whole_sweeps_ += sweeps;
  return true;
}

template <class Real>
void Sweep<Real>::load(size_t page, const Real* values, Real factor) const {
  vectorized([=, inverses = inverse_weights_.page(page), inputs = inputs_.page(page),
              forward = flow_ == Flow::kForward] {
    for (size_t row = 0; row < kPageNodes; ++row) {
      const Real scale = std::abs(inverses[row]);
      const Real value = kIsFloat<Real> && std::abs(values[row]) < kLeastFloat ? 0 : values[row];
      inputs[row] = value * factor * (forward ? scale : 1);
    }
  });
}

template <class Real>
void Sweep<Real>::find_absorbing(size_t page, const uint32_t* loops, uint32_t count, bool stays) {
  constexpr double kLeastProbability = 0.7;
  const Real* const inverses = inverse_weights_.page(page);
  std::vector<Absorbing>& found = absorbing_[page];
  found.clear();
  for (; count > 0; --count) {
    const auto [row, weight] = PackedBlock::read<PackedBlock::Loop>(loops);
    const double probability = std::min(1.0, weight * inverses[row]);
    if (probability >= kLeastProbability) found.push_back({row, probability});
  }
  for (uint32_t row = 0; stays && row < kPageNodes; ++row) {
    if (inverses[row] < 0) found.push_back({row, 1});
  }
}

template <class Real>
uint32_t Sweep<Real>::gather_page(MarkovChain& chain, size_t page, const Receiver& receive,
                                  const Feedback* feedback) {
  const bool forward = flow_ == Flow::kForward;
  const bool stays = chain.stays();
  const Real* const inputs = inputs_.data();
  const Real* const inverses = inverse_weights_.page(page);
  Real* const own = inputs_.page(page);
  storage::Graph& graph = chain.graph(phase_);
  alignas(64) PageSums sums{};
  const uint32_t* words = graph.packed(forward, static_cast<uint32_t>(page)).words;
  const auto head =
      words == nullptr ? PackedBlock::Head{} : PackedBlock::read<PackedBlock::Head>(words);
  uint32_t additions = std::min<uint32_t>(head.longest_list, storage::kPieceEdges) +
                       head.longest_list / storage::kPieceEdges;
  edges_[page] = head.edges;
  if (whole_sweeps_ == 1) find_absorbing(page, words, head.loops, stays);
  words += head.loops * sizeof(PackedBlock::Loop) / sizeof *words;
  if (words == nullptr || (head.rounded != 0 && !kIsFloat<Real>)) {
    std::array<NodeId, kPageNodes> buffer;
    const auto ids = ids_of_page(page, chain.shape().id_bound, buffer);
    std::array<EdgeList, kPageNodes> room;
    const auto lists = std::span(room).first(ids.size());
    graph.page_lists(forward, ids, lists);
    additions = sum_lists(lists, inputs, sums);
    edges_[page] = total_size(lists);
  } else {
    // A walk that stays at a dead end needs the old input below. And where few edges stay in the
    // page, feeding back costs more than it saves.
    constexpr uint32_t kEdgesPerInnerEdge = 8;
    const bool feeds_back =
        feedback != nullptr && !stays && head.inner_edges >= head.edges / kEdgesPerInnerEdge;
    vectorized([=, &sums] {
      const auto done = [&](const PackedBlock::Slice& slice) {
        if (!feeds_back) return;
        forward ? feed_back<true>(slice, sums, *feedback, page, inverses, own)
                : feed_back<false>(slice, sums, *feedback, page, inverses, own);
      };
      head.weighted != 0 ? sum_slices<true>(words, head.slices, inputs - 1, sums, done)
                         : sum_slices<false>(words, head.slices, inputs - 1, sums, done);
    });
  }

  alignas(64) std::array<Real, kPageNodes> results;
  vectorized([=, &sums, &results] {
    for (size_t row = 0; row < kPageNodes; ++row) {
      const Real scale = std::abs(inverses[row]);
      results[row] = static_cast<Real>(sums[row]) * (forward ? 1 : scale);
    }
    for (size_t row = 0; stays && row < kPageNodes; ++row) {
      if (inverses[row] < 0) results[row] += own[row];
    }
  });
  receive(page, results.data());
  return additions;
}

template <class Real>
bool Sweep<Real>::gather(Pages chosen, const Receiver& receive, const Feedback* feedback) {
  const size_t count = chosen ? chosen->size() : pages_;
  invariant(feedback == nullptr || count <= 1);
  std::vector<uint32_t> longest(count);
  std::atomic<bool> in_time = true;
  const double cost =
      context_.costs().sweep * static_cast<double>(count) / static_cast<double>(pages_);
  context_.run(count, 2 * cost, [&](size_t index, size_t, MarkovChain& chain) {
    if (index % 4 == 0 && context_.expired()) in_time = false;
    if (!in_time) return;
    const size_t page = chosen ? (*chosen)[index] : index;
    longest[index] = gather_page(chain, page, receive, feedback);
    context_.note_swept_page();
  });
  for (const uint32_t length : longest) most_additions_ = std::max(most_additions_, length);
  return in_time;
}

template <class Real>
void Sweep<Real>::for_each_page(Pages chosen, const std::function<void(size_t)>& task) const {
  const size_t count = chosen ? chosen->size() : pages_;
  const auto cost = static_cast<double>(count * kPageNodes) / 2;
  context_.run(tasks_for(count), cost, [&](size_t run, size_t, MarkovChain&) {
    const size_t end = std::min(count, (run + 1) * kPagesPerTask);
    for (size_t index = run * kPagesPerTask; index < end; ++index) {
      task(chosen ? (*chosen)[index] : index);
    }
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
