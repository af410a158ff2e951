#include "plugin/query/exact/sweep.h"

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
template <size_t kWidth>
using PageSums = std::array<std::array<double, kWidth>, kPageNodes + 1>;

constexpr size_t kPagesPerTask = 8;

template <class Real>
constexpr bool kIsFloat = std::is_same_v<Real, float>;

// For one vector: the lanes are pieces. `inputs` is indexed by id plus 1, and is 0 at 0.
// It calls `done(slice)` after each.
template <bool kWeighted, class Real>
void sum_slices(const uint32_t* words, uint32_t slices, const Real* inputs, PageSums<1>& sums,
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
    for (size_t lane = 0; lane < kSliceLanes; ++lane) sums[slice.rows[lane]][0] += lanes[lane];
    done(slice);
  }
}

// For many: the lanes are vectors, and each has the same additions in the same order.
template <bool kWeighted, class Real, size_t kWidth>
requires(kWidth > 1) void sum_slices(const uint32_t* words, uint32_t slices, const Real* inputs,
                                     PageSums<kWidth>& sums, const auto& done) {
  using Lanes [[gnu::vector_size(kWidth * sizeof(Real))]] = Real;
  constexpr size_t kStride = kWeighted ? 2 * kSliceLanes : kSliceLanes;
  constexpr size_t kPieces =
      kWidth == 2 ? kSliceLanes : 32 / sizeof(Real);  // whose sums fit in registers
  for (; slices > 0; --slices) {
    const auto slice = PackedBlock::read<PackedBlock::Slice>(words);
    for (size_t first = 0; first < kSliceLanes; first += kPieces) {
      Lanes pieces[kPieces] = {};
      for (const uint32_t* cells = words + first; cells < words + kStride * slice.length;
           cells += kStride) {
        __builtin_prefetch(cells + 32 * kSliceLanes);
        if (kWeighted) __builtin_prefetch(cells + 33 * kSliceLanes);
        for (size_t piece = 0; piece < kPieces; ++piece) {
          Lanes input;
          std::memcpy(&input, inputs + cells[piece] * kWidth, sizeof input);
          if (kWeighted) input *= Real{std::bit_cast<float>(cells[kSliceLanes + piece])};
          pieces[piece] += input;
        }
      }
      for (size_t piece = 0; piece < kPieces; ++piece) {
        using Wide [[gnu::vector_size(kWidth * sizeof(double))]] = double;
        Wide sum;
        double* const row = sums[slice.rows[first + piece]].data();
        std::memcpy(&sum, row, sizeof sum);
        sum += __builtin_convertvector(pieces[piece], Wide);
        std::memcpy(row, &sum, sizeof sum);
      }
    }
    words += kStride * slice.length;
    done(slice);
  }
}

// Turns the sums of the rows that a slice finishes into their inputs, by the very operations that
// the solver and `load` will repeat.
template <bool kForward, class Real, size_t kWidth>
void feed_back(const PackedBlock::Slice& slice, const PageSums<kWidth>& sums,
               std::span<const typename Sweep<Real>::Feedback> lanes, size_t page,
               const Real* inverses, Real* inputs) {
  constexpr uint32_t kLeastLength = 6;  // for shorter lists it costs more than it saves
  if (slice.length < kLeastLength || slice.rows.front() == kPageNodes) return;
  for (size_t lane = 0; lane < (kWidth == 1 ? 1 : lanes.size()); ++lane) {
    const Real* const anchor = lanes[lane].anchor + page * kPageNodes;
    const auto restart = static_cast<Real>(1 - lanes[lane].damping);
    const auto damping = static_cast<Real>(lanes[lane].damping);
    const Real unfinished = inputs[slice.unfinished * kWidth + lane];
    for (const size_t row : slice.rows) {
      const Real result = static_cast<Real>(sums[row][lane]) * (kForward ? 1 : inverses[row]);
      const Real value = restart * anchor[row] + result;
      inputs[row * kWidth + lane] = value * damping * (kForward ? inverses[row] : 1);
    }
    inputs[slice.unfinished * kWidth + lane] = unfinished;
  }
}

// The plain version of both, for lists that are not packed. Returns the longest.
template <size_t kWidth, class Real>
uint32_t sum_lists(std::span<const EdgeList> lists, const Real* inputs, PageSums<kWidth>& sums) {
  uint32_t longest = 0;
  for (size_t row = 0; row < lists.size(); ++row) {
    const EdgeList& list = lists[row];
    std::array<double, kWidth> sum{};
    for (size_t edge = 0; edge < list.size; ++edge) {
      for (size_t lane = 0; lane < kWidth; ++lane) {
        sum[lane] += inputs[list.nodes[edge] * kWidth + lane] * list.weight(edge);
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
      edges_(pages_),
      absorbing_(pages_) {
  std::vector<double> extremes(tasks_for(pages_), INFINITY);
  context.run(extremes.size(), context.shape().id_bound, [&](size_t task, size_t, Chain& chain) {
    if (context.expired()) return;
    const Real at_dead_end = chain.stays() ? -1 : 0;
    double extreme = 1;
    for (size_t page = task * kPagesPerTask; page < std::min(pages_, (task + 1) * kPagesPerTask);
         ++page) {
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
size_t Sweep<Real>::begin(size_t vectors) {
  const storage::GraphShape& shape = context_.shape();
  // Interleaved inputs outgrow the processor's caches sooner, so on a large graph it takes a few to
  // gain by them.
  const size_t fewest = shape.unpacked_share > 0 || shape.id_bound < 1 << 19 ? 2 : 5;
  const size_t width = vectors < fewest ? 1 : vectors == 2 ? 2 : kMostLanes;
  lanes_ = std::min(vectors, width);
  const uint64_t edges = lanes_ * std::max(shape.edge_count, shape.node_count);
  if (edges > context_.work_left()) return 0;
  context_.record({.swept = edges, .sweeps = lanes_});
  if (std::exchange(width_, width) != width) inputs_.emplace(shape, width);
  std::fill_n(inputs_->data() - width, width, 0);
  prefetched_ = {leaving(0)};
  ++begun_;
  return lanes_;
}

template <class Real>
bool Sweep<Real>::charge(std::span<const uint32_t> pages) {
  uint64_t edges = 0;
  for (const uint32_t page : pages) edges += std::max<uint64_t>(edges_[page], kPageNodes);
  if (edges > context_.work_left()) return false;
  context_.record({.swept = edges});
  return true;
}

template <class Real>
void Sweep<Real>::load(size_t page, size_t lane, const Real* values, Real factor) const {
  const Real* const inverses = inverse_weights_.page(page);
  const bool forward = flow_ == Flow::kForward;
  alignas(64) std::array<Real, kPageNodes> buffer;
  Real* const inputs = width_ == 1 ? inputs_->page(page) : buffer.data();
  vectorized([=] {
    for (size_t row = 0; row < kPageNodes; ++row) {
      const Real scale = std::abs(inverses[row]);
      const Real value = kIsFloat<Real> && std::abs(values[row]) < kLeastFloat ? 0 : values[row];
      inputs[row] = value * factor * (forward ? scale : 1);
    }
  });
  if (width_ == 1) return;
  Real* const interleaved = inputs_->page(page * width_);
  for (size_t row = 0, width = width_; row < kPageNodes; ++row)
    interleaved[row * width + lane] = inputs[row];
  // What an unused lane held before might be subnormal, and slow.
  for (size_t unused = lanes_; lane == 0 && unused < width_; ++unused) {
    for (size_t row = 0; row < kPageNodes; ++row) interleaved[row * width_ + unused] = 0;
  }
}

template <class Real>
void Sweep<Real>::find_absorbing(size_t page, const uint32_t* loops, uint32_t count, bool stays) {
  constexpr double kLeastChance = 0.7;
  const Real* const inverses = inverse_weights_.page(page);
  std::vector<Absorbing>& found = absorbing_[page];
  found.clear();
  for (; count > 0; --count) {
    const auto [row, weight] = PackedBlock::read<PackedBlock::Loop>(loops);
    const double chance = std::min(1.0, weight * inverses[row]);
    if (chance >= kLeastChance) found.push_back({row, chance});
  }
  for (uint32_t row = 0; stays && row < kPageNodes; ++row) {
    if (inverses[row] < 0) found.push_back({row, 1});
  }
}

template <class Real>
template <size_t kWidth>
uint32_t Sweep<Real>::gather_page(Chain& chain, size_t page, const Receiver& receive,
                                  std::span<const Feedback> feedback) {
  const bool forward = flow_ == Flow::kForward;
  const bool stays = chain.stays();
  const Real* const inputs = inputs_->data();
  const Real* const inverses = inverse_weights_.page(page);
  Real* const own = inputs_->page(page * kWidth);
  storage::Graph& graph = chain.graph(phase_);
  alignas(64) PageSums<kWidth> sums{};
  const uint32_t* words = graph.packed(forward, static_cast<uint32_t>(page)).words;
  const auto head =
      words == nullptr ? PackedBlock::Head{} : PackedBlock::read<PackedBlock::Head>(words);
  uint32_t additions = std::min<uint32_t>(head.longest_list, storage::kPieceEdges) +
                       head.longest_list / storage::kPieceEdges;
  edges_[page] = head.edges;
  if (begun_ == 1) find_absorbing(page, words, head.loops, stays);
  words += head.loops * sizeof(PackedBlock::Loop) / sizeof *words;
  if (words == nullptr || (head.rounded != 0 && !kIsFloat<Real>)) {
    std::array<NodeId, kPageNodes> buffer;
    const auto ids = ids_of_page(page, chain.shape().id_bound, buffer);
    std::array<EdgeList, kPageNodes> room;
    const auto lists = std::span(room).first(ids.size());
    forward ? graph.predecessors(ids, lists) : graph.successors(ids, lists);
    additions = sum_lists<kWidth>(lists, inputs, sums);
    edges_[page] = total_size(lists);
  } else {
    // A walk that stays at a dead end needs the old input below. And where few edges stay in the
    // page, feeding back costs more than it saves.
    const bool feeds_back = !feedback.empty() && !stays && head.inner_edges >= head.edges / 8;
    vectorized([=, &sums, wanted = std::span(prefetched_)] {
      size_t fetched = 0;
      const auto done = [&](const PackedBlock::Slice& slice) {
        if (fetched < kPageNodes) {
          for (const Real* vector : wanted) storage::prefetch(vector + page * kPageNodes + fetched);
          fetched += 64 / sizeof(Real);
        }
        if (!feeds_back) return;
        forward ? feed_back<true>(slice, sums, feedback, page, inverses, own)
                : feed_back<false>(slice, sums, feedback, page, inverses, own);
      };
      head.weighted != 0 ? sum_slices<true>(words, head.slices, inputs - kWidth, sums, done)
                         : sum_slices<false>(words, head.slices, inputs - kWidth, sums, done);
    });
  }
  for (size_t lane = 0; lane < lanes_; ++lane) {
    alignas(64) std::array<Real, kPageNodes> results;
    vectorized([=, &sums, &results] {
      for (size_t row = 0; row < kPageNodes; ++row) {
        const Real scale = std::abs(inverses[row]);
        results[row] = static_cast<Real>(sums[row][lane]) * (forward ? 1 : scale);
      }
      for (size_t row = 0; stays && row < kPageNodes; ++row) {
        if (inverses[row] < 0) results[row] += own[row * kWidth + lane];
      }
    });
    receive(page, lane, results.data());
  }
  return additions;
}

template <class Real>
bool Sweep<Real>::gather(Pages chosen, const Receiver& receive,
                         std::span<const Feedback> feedback) {
  const size_t count = chosen ? chosen->size() : pages_;
  invariant(feedback.empty() || count <= 1);
  std::vector<uint32_t> longest(count);
  std::atomic<bool> in_time = true;
  const double cost =
      context_.costs().sweep * static_cast<double>(count) / static_cast<double>(pages_);
  context_.run(count, (lanes_ == 1 ? 2 : 6) * cost, [&](size_t index, size_t, Chain& chain) {
    if (index % 4 == 0 && context_.expired()) in_time = false;
    if (!in_time) return;
    const size_t page = chosen ? (*chosen)[index] : index;
    longest[index] = width_ == 1   ? gather_page<1>(chain, page, receive, feedback)
                     : width_ == 2 ? gather_page<2>(chain, page, receive, feedback)
                                   : gather_page<kMostLanes>(chain, page, receive, feedback);
  });
  for (const uint32_t length : longest) most_additions_ = std::max(most_additions_, length);
  return in_time;
}

template <class Real>
void Sweep<Real>::for_each_page(Pages chosen, const std::function<void(size_t)>& task) const {
  const size_t count = chosen ? chosen->size() : pages_;
  const auto cost = static_cast<double>(count * kPageNodes * lanes_) / 2;
  context_.run(tasks_for(count), cost, [&](size_t run, size_t, Chain&) {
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
