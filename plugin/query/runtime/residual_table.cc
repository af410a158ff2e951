#include "plugin/query/runtime/residual_table.h"

#include <algorithm>
#include <bit>
#include <numeric>

#include "plugin/query/runtime/instruction_set.h"
#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {
namespace {

// A scan compares so many nodes at once, and so reads beyond the last.
constexpr size_t kScanWidth = 64;

}  // namespace

ResidualTable::ResidualTable(size_t capacity, bool huge_pages)
    : numbering_(capacity, huge_pages),
      residuals_(capacity + kScanWidth),
      edges_(capacity + kScanWidth),
      places_(capacity + 1),
      pushed_(capacity + 1),
      first_lists_(kMostIdleBytes / 2),
      lists_(first_lists_.data(), first_lists_.size(), std::pmr::new_delete_resource()),
      round_(capacity + 1),
      round_residuals_(capacity),
      taken_(capacity) {
  // A small push keeps to the first bytes, and should not wait for a huge page.
  constexpr size_t kFirstBytes = size_t{2} << 20;
  if (!huge_pages) return;
  residuals_.prefer_huge_pages(kFirstBytes);
  pushed_.prefer_huge_pages(kFirstBytes);
  first_lists_.prefer_huge_pages(kFirstBytes);
}

size_t ResidualTable::bytes() const {
  constexpr size_t kBytesPerNode = 2 * sizeof(double) + sizeof(float) + 2 * sizeof(uint32_t);
  return numbering_.bytes() + nodes().size() * kBytesPerNode +
         pushed_count_ * (sizeof(Pushed) + sizeof(uint32_t));
}

void ResidualTable::tidy() {
  const bool release = bytes() + first_lists_.size() > kMostIdleBytes;
  if (release) {
    residuals_.clear();
    edges_.clear();
    places_.clear();
    pushed_.clear();
    first_lists_.clear();
    round_.clear();
    round_residuals_.clear();
    taken_.clear();
  } else {
    std::fill_n(&residuals_[1], nodes().size(), 0);
    std::fill_n(&places_[1], nodes().size(), 0);
  }
  numbering_.clear(release);
  lists_.release();
  with_edges_ = pushed_count_ = list_bytes_ = round_size_ = taken_count_ = 0;
}

void ResidualTable::begin(NodeId id_bound, float assumed_edges, const ListSizes* sizes,
                          const NodeSet& residuals) {
  numbering_.begin(id_bound);
  assumed_edges_ = assumed_edges;
  sizes_ = sizes;
  numbering_.assign(ids_of(residuals), [&](size_t index, uint32_t number) {
    residuals_[number] += residuals[index].weight;
  });
}

void ResidualTable::set_threshold(double threshold) {
  threshold_ = threshold;
  begin_round(true);
}

std::span<const uint32_t> ResidualTable::dequeue(size_t scans_per_edge) {
  if (dequeued_ == round_size_) {
    begin_round(dropped_lists_ || scans_per_edge * round_edges_ >= nodes().size());
  }
  batch_start_ = dequeued_;
  dequeued_ = std::min(dequeued_ + kBatch, round_size_);
  return {&round_[batch_start_], dequeued_ - batch_start_};
}

void ResidualTable::begin_round(bool scans) {
  const auto reached = nodes().subspan(with_edges_);
  if (sizes_ != nullptr) {
    sizes_->read(reached, &edges_[with_edges_ + 1]);
  } else {
    std::fill_n(&edges_[with_edges_ + 1], reached.size(), assumed_edges_);
  }
  with_edges_ += reached.size();

  round_size_ = scans ? scan_nodes() : scan_lists();
  std::transform(round_.data(), &round_[round_size_], round_residuals_.data(),
                 [residuals = residuals_.data()](uint32_t number) { return residuals[number]; });
  dequeued_ = taken_count_ = round_edges_ = 0;
  dropped_lists_ = false;
}

size_t ResidualTable::scan_nodes() {
  uint32_t* next = round_.data();
  vectorized([&next, residuals = residuals_.data(), edges = edges_.data(), threshold = threshold_,
              last = nodes().size()] {
    for (size_t first = 0; first <= last; first += kScanWidth) {
      uint64_t above = 0;
      for (size_t lane = 0; lane < kScanWidth; ++lane) {
        above |= uint64_t{residuals[first + lane] > threshold * edges[first + lane]} << lane;
      }
      for (; above != 0; above &= above - 1) {
        *next++ = static_cast<uint32_t>(first) + static_cast<uint32_t>(std::countr_zero(above));
      }
    }
  });
  return static_cast<size_t>(next - round_.data());
}

size_t ResidualTable::scan_lists() {
  size_t count = 0;
  for (const uint32_t place : std::span(taken_.data(), taken_count_)) {
    const EdgeList& list = pushed_[place].list;
    for (const uint32_t number : std::span(list.nodes, list.size)) {
      round_[count] = number;
      count += is_less(threshold_ * edges_[number], residuals_[number]);
    }
  }
  const std::span found(round_.data(), count);
  std::ranges::sort(found);
  return static_cast<size_t>(std::unique(found.begin(), found.end()) - found.begin());
}

void ResidualTable::drop_lists() {
  for (Pushed& one : std::span(&pushed_[1], pushed_count_)) one.list = {};
  lists_.release();
  list_bytes_ = 0;
  dropped_lists_ = true;
}

double ResidualTable::total_residual() const {
  return std::reduce(residuals().begin(), residuals().end());
}

double ResidualTable::total_pushed() const {
  return std::transform_reduce(pushed_.data(), &pushed_[pushed_count_ + 1], 0.0, std::plus(),
                               [](const Pushed& one) { return one.amount; });
}

}  // namespace biwalk::query
