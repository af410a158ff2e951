#include "plugin/query/runtime/layered_sparse_vector.h"

#include <algorithm>
#include <array>
#include <bitset>
#include <new>

#include "plugin/query/model/invariant.h"

namespace biwalk::query {
namespace {

constexpr size_t kAhead = 64;
constexpr size_t kChunk = 1024;
constexpr size_t kMaxEntries = size_t{1} << 31;
constexpr size_t kMaxIdleEntries = size_t{1} << 21;

}  // namespace

LayeredSparseVector::LayeredSparseVector(size_t capacity, bool huge_pages)
    : marks_(capacity), pages_(huge_pages ? Pages::kSmallSoFar : Pages::kSettled) {}

// The first touch of a huge page takes longer than a whole query that stays among nearby ids. So
// the marks move to huge pages only once a query has been all over them.
bool LayeredSparseVector::is_spread_out() const {
  constexpr size_t kParts = 256;
  constexpr size_t kSample = 512;
  std::bitset<kParts> touched;
  for (size_t place = 0; place < size_; place += size_ / kSample + 1) {
    touched.set(nodes_[place] * kParts / marks_.size());
  }
  return touched.count() > kParts / 2;
}

void LayeredSparseVector::tidy() {
  if (pages_ == Pages::kSmallSoFar && is_spread_out()) pages_ = Pages::kHugeNext;
  clear();
  if (entries_.size() <= kMaxIdleEntries) return;
  entries_ = std::vector<Entry>();
  nodes_ = std::vector<NodeId>();
  notes_ = std::vector<double>();
}

void LayeredSparseVector::clear() {
  base_ += static_cast<uint32_t>(size_);
  size_ = 0;
  layers_.clear();
  if (base_ >= kMaxEntries) {
    marks_.clear();
    base_ = 1;
  }
}

// Not in `tidy`, which must not throw. It maps anew, since pages that were small would stay so.
void LayeredSparseVector::settle_pages() {
  if (pages_ != Pages::kHugeNext || size_ > 0) return;
  marks_ = storage::MappedArray<uint32_t>(marks_.size());
  marks_.prefer_huge_pages();
  pages_ = Pages::kSettled;
}

void LayeredSparseVector::open(const Layer& layer) {
  settle_pages();
  layers_.push_back(layer);
  layer_base_ = base_ + static_cast<uint32_t>(size_);
}

void LayeredSparseVector::reserve(size_t more) {
  if (size_ + more < notes_.size()) return;
  if (size_ + more >= kMaxEntries) throw std::bad_alloc();
  const size_t room = std::min((size_ + more) * 3 / 2 + kChunk, kMaxEntries);
  entries_.resize(room);
  nodes_.resize(room);
  notes_.resize(room);
}

void LayeredSparseVector::add(NodeId node, double amount) {
  invariant(node < capacity() && !layers_.empty());
  uint32_t& mark = marks_[node];
  if (mark >= layer_base_) {
    entries_[place(mark)].value += amount;
    return;
  }
  reserve(1);
  entries_[size_] = {amount, mark, static_cast<uint32_t>(layers_.size() - 1)};
  nodes_[size_] = node;
  mark = base_ + static_cast<uint32_t>(size_++);
}

// The same as `add` for each node, without its branch, which real graphs make unpredictable.
void LayeredSparseVector::add_all(const NodeId* nodes, const double* amounts, size_t count) {
  reserve(count);
  uint32_t* const marks = marks_.data();
  Entry* const entries = entries_.data();
  NodeId* const entry_nodes = nodes_.data();
  const uint32_t base = base_;
  const uint32_t layer_base = layer_base_;
  const auto layer = static_cast<uint32_t>(layers_.size() - 1);
  auto size = static_cast<uint32_t>(size_);
  for (size_t index = 0; index < count; ++index) {
    __builtin_prefetch(&marks[nodes[index + kAhead]], 0, 2);
    const NodeId node = nodes[index];
    const uint32_t mark = marks[node];
    const uint32_t fresh = mark < layer_base ? 1 : 0;
    const uint32_t place = size + ((mark - base - size) & (fresh - 1));
    entries[size] = {0, mark, layer};
    entry_nodes[size] = node;
    entries[place].value += amounts[index];
    marks[node] = base + place;
    size += fresh;
  }
  size_ = size;
}

// Lists are short, so they are first laid end to end: prefetching can then run across them.
void LayeredSparseVector::scatter(std::span<const EdgeList> lists,
                                  std::span<const double> amounts) {
  std::array<NodeId, kChunk + kAhead> nodes;
  std::array<double, kChunk> shares;
  size_t filled = 0;
  const auto flush = [&] {
    std::fill_n(&nodes[filled], kAhead, 0);
    for (size_t index = 0; index < kAhead; ++index) __builtin_prefetch(&marks_[nodes[index]], 0, 2);
    add_all(nodes.data(), shares.data(), filled);
    filled = 0;
  };
  for (const EdgeList& list : lists) {
    __builtin_prefetch(list.nodes, 0, 2);
    __builtin_prefetch(list.nodes + list.size, 0, 2);
  }
  for (size_t index = 0; index < lists.size(); ++index) {
    const EdgeList& list = lists[index];
    const double amount = amounts[index];
    for (size_t done = 0; done < list.size;) {
      const size_t count = std::min(list.size - done, kChunk - filled);
      std::copy_n(list.nodes + done, count, &nodes[filled]);
      if (list.weighted) {
        std::transform(list.weights() + done, list.weights() + done + count, &shares[filled],
                       [amount](double weight) { return amount * weight; });
      } else {
        std::fill_n(&shares[filled], count, amount);
      }
      done += count;
      filled += count;
      if (filled == kChunk) flush();
    }
  }
  flush();
}

void LayeredSparseVector::add_scaled(const LayeredSparseVector& other, double times, size_t first) {
  for (size_t place = first; place < other.size_; ++place) {
    __builtin_prefetch(&marks_[other.nodes_[std::min(place + kAhead, other.size_ - 1)]], 0, 2);
    add(other.nodes_[place], times * other.entries_[place].value);
  }
}

void LayeredSparseVector::extract(Extract& extract) const {
  extract.layers = layers_;
  extract.items.resize(size_);
  size_t kept = 0;
  for (size_t place = 0; place < size_; ++place) {
    const Entry& entry = entries_[place];
    extract.items[kept] = {entry.value, nodes_[place], entry.layer};
    kept += entry.value != 0 ? 1 : 0;
  }
  extract.items.resize(kept);
}

void LayeredSparseVector::append(const Extract& extract) {
  settle_pages();
  const auto& items = extract.items;
  reserve(items.size());
  const auto first_layer = static_cast<uint32_t>(layers_.size());
  layers_.insert(layers_.end(), extract.layers.begin(), extract.layers.end());
  for (size_t index = 0; index < items.size(); ++index) {
    __builtin_prefetch(&marks_[items[std::min(index + kAhead, items.size() - 1)].node], 0, 2);
    const auto& [value, node, layer] = items[index];
    entries_[size_] = {value, marks_[node], first_layer + layer};
    nodes_[size_] = node;
    marks_[node] = base_ + static_cast<uint32_t>(size_++);
  }
}

}  // namespace biwalk::query
