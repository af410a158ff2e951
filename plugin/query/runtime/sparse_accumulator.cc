#include "plugin/query/runtime/sparse_accumulator.h"

#include <algorithm>
#include <array>

#include "plugin/query/runtime/branchless.h"
#include "plugin/query/runtime/instruction_set.h"
#include "plugin/query/runtime/scratch_pool.h"
#include "storage/cache/prefetch.h"

namespace biwalk::query {
namespace {

constexpr uint32_t kRun = 8;  // of neighbouring ids, which vector instructions take together

// Reads on to a whole run.
SparseAccumulator::Totals totals_between(const double* values, size_t first, size_t end) {
  std::array<double, kRun> sums{};
  std::array<double, kRun> largest{};
  std::array<double, kRun> nodes{};
  for (; first < end; first += kRun) {
#pragma omp simd
    for (size_t part = 0; part < kRun; ++part) {
      const double value = values[first + part];
      sums[part] += value;
      largest[part] = largest[part] < value ? value : largest[part];
      nodes[part] += value != 0 ? 1 : 0;
    }
  }
  SparseAccumulator::Totals totals{.largest = std::ranges::max(largest)};
  for (size_t part = 0; part < kRun; ++part) {
    totals.sum += sums[part];
    totals.nodes += static_cast<size_t>(nodes[part]);
  }
  return totals;
}

// Adds amount * weight to each neighbour. If `kListing`, those that were 0 go to `fresh`, whose new
// end it returns. The amount is above 0.
template <bool kListing, bool kWeighted>
NodeId* add_along(const EdgeList list, double amount, double* values, NodeId* fresh) {
#pragma GCC unroll 4
  for (size_t edge = 0; edge < list.size; ++edge) {
    const NodeId node = list.nodes[edge];
    const double before = values[node];
    const double added = kWeighted ? amount * list.weights()[edge] : amount;
    values[node] = before + added;
    if (kListing) {
      *fresh = node;
      fresh += is_zero(before) & (kWeighted ? ~is_zero(added) : 1);
    }
  }
  return fresh;
}

}  // namespace

SparseAccumulator::SparseAccumulator(size_t capacity, bool huge_pages)
    : values_(capacity + storage::kPageNodes) {
  if (huge_pages) values_.prefer_huge_pages();
}

void SparseAccumulator::tidy() {
  constexpr size_t kMostIdleNodes = kMostIdleBytes / (sizeof(double) + sizeof(NodeId));
  if (nodes_.size() <= kMostIdleNodes && unlisted_bound_ <= kMostIdleNodes) return clear();
  values_.clear();
  nodes_ = std::vector<NodeId>();
  listed_ = unlisted_bound_ = 0;
}

SparseAccumulator::Totals SparseAccumulator::totals(QueryContext& context) const {
  std::vector<Totals> ranges((unlisted_bound_ + QueryContext::kRange - 1) / QueryContext::kRange);
  context.for_ranges(unlisted_bound_, [&](size_t first, size_t end) {
    vectorized([&] { ranges[first / QueryContext::kRange] = totals_between(data(), first, end); });
  });
  Totals all;
  for (const NodeId node : nodes()) all += values_[node];
  for (const Totals& more : ranges) {
    all = {all.sum + more.sum, std::max(all.largest, more.largest), all.nodes + more.nodes};
  }
  return all;
}

double SparseAccumulator::sum_over(const EdgeList& list) const {
  std::array<double, 4> sums{};  // so that no addition waits for the last
  size_t edge = 0;
  for (; !list.weighted && edge + sums.size() <= list.size; edge += sums.size()) {
    for (size_t part = 0; part < sums.size(); ++part)
      sums[part] += values_[list.nodes[edge + part]];
  }
  for (; edge < list.size; ++edge) sums[0] += values_[list.nodes[edge]] * list.weight(edge);
  return sums[0] + sums[1] + sums[2] + sums[3];
}

void SparseAccumulator::scatter(std::span<const EdgeList> lists, std::span<const double> amounts) {
  for (size_t place = 0; place < lists.size(); ++place) {
    storage::prefetch_for(lists, place);
    const EdgeList& list = lists[place];
    const double amount = amounts[place];
    if (amount == 0) continue;
    if (unlisted_bound_ > 0) {
      list.weighted ? add_along<false, true>(list, amount, data(), nullptr)
                    : add_along<false, false>(list, amount, data(), nullptr);
      continue;
    }
    NodeId* const fresh = room_for(list.size);
    NodeId* const end = list.weighted ? add_along<true, true>(list, amount, data(), fresh)
                                      : add_along<true, false>(list, amount, data(), fresh);
    listed_ += static_cast<size_t>(end - fresh);
  }
}

void SparseAccumulator::add_scaled(QueryContext& context, const SparseAccumulator& other,
                                   double times) {
  if (other.unlisted_bound_ == 0) {
    for (const NodeId node : other.nodes()) add(node, times * other[node]);
    return;
  }
  stop_listing(context.shape());
  context.for_ranges(unlisted_bound_, [&](size_t first, size_t end) {
    vectorized([=, values = data(), more = other.data()] {
      for (size_t node = first; node < end; ++node) values[node] += times * more[node];
    });
  });
}

void SparseAccumulator::erase(std::span<const NodeId> nodes) {
  for (const NodeId node : nodes) values_[node] = 0;
  NodeId* const first = nodes_.data();
  listed_ = static_cast<size_t>(
      std::remove_if(first, first + listed_, [&](NodeId node) { return values_[node] == 0; }) -
      first);
}

void SparseAccumulator::clear() {
  std::fill_n(values_.data(), unlisted_bound_, 0);
  for (const NodeId node : nodes()) values_[node] = 0;
  listed_ = unlisted_bound_ = 0;
}

NodeId* SparseAccumulator::list_page(size_t first, NodeId* into) const {
  const double* const values = values_.data();
  for (const size_t end = first + storage::kPageNodes; first < end; first += 2 * kRun) {
    uint64_t bits = 0;
    for (size_t row = 0; row < 2 * kRun; ++row)
      bits |= std::bit_cast<uint64_t>(values[first + row]);
    for (size_t node = first; bits != 0 && node < first + 2 * kRun; ++node) {
      *into = static_cast<NodeId>(node);
      into += is_zero(values[node]) ^ 1;
    }
  }
  return into;
}

void SparseAccumulator::resume_listing() {
  for (size_t first = 0; first < unlisted_bound_; first += storage::kPageNodes) {
    const NodeId* const end = list_page(first, room_for(storage::kPageNodes));
    listed_ = static_cast<size_t>(end - nodes_.data());
  }
  unlisted_bound_ = 0;
}

}  // namespace biwalk::query
