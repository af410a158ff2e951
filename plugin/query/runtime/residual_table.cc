#include "plugin/query/runtime/residual_table.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "plugin/query/runtime/scratch_pool.h"

namespace biwalk::query {

ResidualTable::ResidualTable(size_t capacity, bool huge_pages)
    : numbering_(capacity, huge_pages),
      cells_(capacity + 1),
      pushed_(capacity + 1),
      first_lists_(kMostIdleBytes / 2),
      lists_(first_lists_.data(), first_lists_.size(), std::pmr::new_delete_resource()),
      sooner_(capacity + 1),
      later_(capacity + 1) {
  // A small push keeps to the first bytes, and should not wait for a huge page.
  constexpr size_t kFirstBytes = size_t{2} << 20;
  if (!huge_pages) return;
  cells_.prefer_huge_pages(kFirstBytes);
  pushed_.prefer_huge_pages(kFirstBytes);
  first_lists_.prefer_huge_pages(kFirstBytes);
}

size_t ResidualTable::bytes() const {
  return numbering_.bytes() + nodes().size() * (sizeof(Cell) + 2 * sizeof(uint32_t)) +
         pushed_count_ * sizeof(Pushed);
}

void ResidualTable::tidy() {
  const bool release = bytes() + first_lists_.size() > kMostIdleBytes;
  numbering_.clear(release);
  lists_.release();
  if (release) {
    cells_.clear();
    pushed_.clear();
    first_lists_.clear();
    sooner_.clear();
    later_.clear();
  }
  waiting_ = {};
  scans_ = false;
  pushed_count_ = list_bytes_ = later_count_ = 0;
}

void ResidualTable::add_cells(size_t known) {
  std::fill_n(&cells_[known + 1], nodes().size() - known, Cell{0, assumed_edges_, 0});
}

void ResidualTable::begin(NodeId id_bound, float assumed_edges, const NodeSet& residuals) {
  numbering_.begin(id_bound);
  assumed_edges_ = assumed_edges;
  threshold_ = INFINITY;
  std::vector<uint32_t> numbers(residuals.size());
  numbering_.assign(ids_of(residuals), numbers.data());
  add_cells(0);
  for (size_t index = 0; index < numbers.size(); ++index) {
    cells_[numbers[index]].residual += residuals[index].weight;
  }
}

double ResidualTable::set_threshold(double threshold) {
  threshold_ = threshold;
  waiting_ = {};
  scans_ = false;
  double largest = 0;
  size_t count = 0;
  for (size_t number = 1, last = nodes().size(); number <= last; ++number) {
    const Cell& cell = cells_[number];
    later_[count] = static_cast<uint32_t>(number);
    count += is_less(threshold * cell.edges, cell.residual);
    largest = std::max(largest, cell.residual);
  }
  later_count_ = count;
  return largest;
}

std::span<uint32_t> ResidualTable::dequeue(size_t scans_per_queued) {
  if (waiting_.empty()) {
    if (scans_) set_threshold(threshold_);
    scans_ = scans_per_queued * later_count_ > nodes().size();
    std::swap(sooner_, later_);
    waiting_ = {sooner_.data(), std::exchange(later_count_, 0)};
  }
  const auto batch = waiting_.first(std::min(kBatch, waiting_.size()));
  waiting_ = waiting_.subspan(batch.size());
  return batch;
}

void ResidualTable::copy_lists(std::span<const uint32_t> numbers, std::span<const EdgeList> lists) {
  const auto words_of = [](const EdgeList& list) {
    return storage::list_words(list.size, list.weighted, false);
  };
  const size_t bytes = sizeof(uint64_t) * std::transform_reduce(lists.begin(), lists.end(),
                                                                size_t{0}, std::plus(), words_of);
  list_bytes_ += bytes;
  auto* words = static_cast<uint64_t*>(lists_.allocate(bytes, alignof(uint64_t)));

  const size_t known = nodes().size();
  for (size_t index = 0; index < lists.size(); ++index) {
    if (index + 1 < lists.size())
      numbering_.prefetch({lists[index + 1].nodes, lists[index + 1].size});
    const EdgeList& list = lists[index];
    Cell& cell = cells_[numbers[index]];
    if (cell.pushed == 0) {
      cell.pushed = static_cast<uint32_t>(++pushed_count_);
      pushed_[cell.pushed].amount = 0;
    }
    const std::span ends(list.nodes, list.size);
    const auto weights =
        list.weighted ? std::span(list.weights(), list.size) : std::span<const double>();
    pushed_[cell.pushed].list = storage::lay_out(ends, weights, false, words);
    // A list begins with its nodes, whose numbers take their place.
    numbering_.assign(ends, reinterpret_cast<uint32_t*>(words));
    words += words_of(list);
  }
  add_cells(known);
}

void ResidualTable::drop_lists() {
  for (Pushed& one : std::span(&pushed_[1], pushed_count_)) one.list = {};
  lists_.release();
  list_bytes_ = 0;
}

double ResidualTable::total_residual() const {
  return std::transform_reduce(cells_.data(), &cells_[nodes().size() + 1], 0.0, std::plus(),
                               [](const Cell& cell) { return cell.residual; });
}

double ResidualTable::total_pushed() const {
  return std::transform_reduce(pushed_.data(), &pushed_[pushed_count_ + 1], 0.0, std::plus(),
                               [](const Pushed& one) { return one.amount; });
}

}  // namespace biwalk::query
