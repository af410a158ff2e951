#include "plugin/query/runtime/residual_table.h"

#include <algorithm>
#include <bit>
#include <utility>

#include "plugin/query/runtime/scratch_pool.h"
#include "storage/cache/prefetch.h"

namespace biwalk::query {
namespace {

constexpr size_t kMostIdleCells = kMostIdleBytes / 16;
constexpr int kFirstHashBits = 14;
// The cells of more nodes than this do not stay in the processor's second cache.
constexpr size_t kCachedCells = size_t{1} << 17;

}  // namespace

ResidualTable::ResidualTable(size_t capacity, bool huge_pages)
    : cells_(capacity), pushed_(capacity) {
  if (!huge_pages) return;
  // A small push keeps to the first cells, and should not wait for a huge page.
  cells_.prefer_huge_pages(kCachedCells * sizeof(Cell));
  pushed_.prefer_huge_pages(kCachedCells * sizeof(Cell));
}

void ResidualTable::clear_cells() {
  if (hash_bits_ != 0) {
    std::fill_n(cells_.data(), size_t{1} << hash_bits_, Cell());
  } else {
    for (const NodeId node : nodes()) cells_[node] = {};
  }
}

void ResidualTable::tidy() {
  if ((hash_bits_ == 0 ? id_bound_ : size_t{1} << hash_bits_) <= kMostIdleCells) {
    clear_cells();
  } else {
    cells_.clear();
    pushed_.clear();
    nodes_ = std::vector<NodeId>();
    queue_ = std::vector<NodeId>();
    pushed_nodes_ = std::vector<NodeId>();
  }
  reached_ever_ += size_;
  pushed_count_ = size_ = head_ = tail_ = room_ = 0;
}

void ResidualTable::begin(NodeId id_bound, float assumed_edges) {
  id_bound_ = id_bound;
  // Indexing is a third quicker, but first touching all that memory takes as long as many pushes.
  const bool indexed =
      id_bound <= kCachedCells || (id_bound <= kMostIdleCells && reached_ever_ >= id_bound / 2);
  hash_bits_ = indexed ? 0 : kFirstHashBits;
  assumed_edges_ = assumed_edges;
  threshold_ = INFINITY;
}

double ResidualTable::set_threshold(double threshold) {
  threshold_ = threshold;
  head_ = tail_ = room_ = 0;
  make_room(0);
  if (queue_.size() <= size_) queue_.resize(2 * size_ + 1);
  double largest = 0;
  size_t tail = 0;
  for (const NodeId node : nodes()) {
    const Cell& cell = cells_[slot(node)];
    queue_[tail] = node;
    tail += is_less(threshold * std::abs(cell.edges), cell.residual);
    largest = std::max(largest, cell.residual);
  }
  tail_ = tail;
  return largest;
}

void ResidualTable::make_room(size_t more) {
  if (nodes_.size() <= size_ + more) {
    nodes_.resize(2 * (size_ + more) + 1);
    pushed_nodes_.resize(nodes_.size());
  }
  if (queue_.size() <= tail_ + more) {
    std::shift_left(queue_.begin(), queue_.begin() + static_cast<ptrdiff_t>(tail_),
                    static_cast<ptrdiff_t>(head_));
    tail_ -= std::exchange(head_, 0);
    if (queue_.size() <= 2 * (tail_ + more)) queue_.resize(3 * (tail_ + more) + 1);
  }
  if (hash_bits_ == 0 || 2 * (size_ + more) <= size_t{1} << hash_bits_) return;

  std::vector<std::pair<Cell, double>> kept;
  kept.reserve(size_);
  for (const NodeId node : nodes()) kept.emplace_back(cells_[slot(node)], pushed(node));
  clear_cells();
  const size_t cells = std::bit_ceil(4 * (size_ + more));
  hash_bits_ = cells < id_bound_ ? std::countr_zero(cells) : 0;
  for (const auto& [cell, amount] : kept) {
    const size_t place = slot(cell.node);
    cells_[place] = cell;
    if (cell.edges < 0) pushed_[place] = amount;
  }
}

// It has no branch on whether a node is new or passes the threshold, which would be mispredicted.
template <bool kHashed, bool kWeighted>
void ResidualTable::add_along(const EdgeList& list, double amount) {
  Cell* const cells = cells_.data();
  NodeId* fresh = nodes_.data() + size_;
  NodeId* queued = queue_.data() + tail_;
  const double threshold = threshold_;
  const auto assumed = std::bit_cast<uint32_t>(assumed_edges_);
  const NodeId* const nodes = list.nodes;
  const double* const weights = kWeighted ? list.weights() : nullptr;
  for (size_t edge = 0, size = list.size; edge < size; ++edge) {
    const NodeId node = nodes[edge];
    Cell& cell = cells[kHashed ? slot(node) : node];
    const auto bits = std::bit_cast<uint32_t>(cell.edges);
    const auto is_fresh = static_cast<uint32_t>(is_less(bits, 1U));
    const auto edges = std::bit_cast<float>(bits | (assumed & -is_fresh));
    const double before = cell.residual;
    const double after = before + (kWeighted ? amount * weights[edge] : amount);
    const double bar = threshold * std::abs(edges);
    cell.residual = after;
    cell.edges = edges;
    if (kHashed) cell.node = node;
    *fresh = *queued = node;
    fresh += is_fresh;
    queued += is_less(bar, after) - is_less(bar, before);
  }
  size_ = static_cast<size_t>(fresh - nodes_.data());
  tail_ = static_cast<size_t>(queued - queue_.data());
}

void ResidualTable::add(const EdgeList& list, double amount) {
  constexpr size_t kEdgesAtOnce = 2048;
  if (room_ < list.size) make_room(room_ = std::max<size_t>(list.size, kEdgesAtOnce));
  room_ -= list.size;
  if (hash_bits_ != 0) {
    list.weighted ? add_along<true, true>(list, amount) : add_along<true, false>(list, amount);
  } else {
    list.weighted ? add_along<false, true>(list, amount) : add_along<false, false>(list, amount);
  }
}

void ResidualTable::prefetch(const EdgeList& list) const {
  constexpr uint32_t kEdgesAhead = 64;
  const bool hashed = hash_bits_ != 0;
  if ((hashed ? size_t{1} << hash_bits_ : id_bound_) <= 4 * kCachedCells) return;
  for (const NodeId node : std::span(list.nodes, std::min(list.size, kEdgesAhead))) {
    storage::prefetch(&cells_[hashed ? home(node) : node]);
  }
}

std::span<NodeId> ResidualTable::dequeue() {
  const size_t count = std::min(kBatch, tail_ - head_);
  batch_.assign(&queue_[head_], &queue_[head_] + count);
  head_ += count;
  return batch_;
}

}  // namespace biwalk::query
