#include "plugin/query/runtime/layered_sparse_vector.h"

#include <algorithm>
#include <array>
#include <bitset>
#include <new>
#include <utility>

#include "plugin/query/model/invariant.h"
#include "storage/cache/prefetch.h"

namespace biwalk::query {
namespace {

constexpr size_t kAhead = 64;
constexpr size_t kChunk = 1024;
constexpr size_t kMaxEntries = size_t{1} << 31;
constexpr size_t kMaxIdleEntries = size_t{1} << 21;
constexpr int kFewestHashBits = 16;
constexpr int kMostHashBits = 18;

size_t most_hashed(int bits) {
  return (size_t{3} << bits) / 8;
}

// Hashing pays while its table is much the smaller.
int hash_bits_for(size_t entries, size_t capacity) {
  for (int bits = kFewestHashBits; bits <= kMostHashBits && capacity >> bits >= 4; bits += 2) {
    if (entries < most_hashed(bits)) return bits;
  }
  return 0;
}

}  // namespace

LayeredSparseVector::LayeredSparseVector(size_t capacity, bool huge_pages)
    : marks_(capacity), awaits_huge_pages_(huge_pages) {}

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
  clear();
  if (entries_.size() <= kMaxIdleEntries) return;
  entries_ = std::vector<Entry>();
  nodes_ = std::vector<NodeId>();
  hash_bits_ = 0;
  notes_ = std::vector<double>();
}

void LayeredSparseVector::clear() {
  base_ += static_cast<uint32_t>(size_);
  size_ = room_ = 0;
  layers_.clear();
  if (base_ >= kMaxEntries) {
    marks_.clear();
    base_ = 1;
  }
}

void LayeredSparseVector::index_again(int hash_bits) {
  if (hash_bits == 0 && awaits_huge_pages_ && is_spread_out()) {
    // It maps anew, since pages that were small would stay so.
    marks_ = storage::MappedArray<uint32_t>(marks_.size());
    marks_.prefer_huge_pages();
    awaits_huge_pages_ = false;
  } else {
    std::fill_n(marks_.data(), size_t{1} << hash_bits_, 0);
  }
  hash_bits_ = hash_bits;
  const Index index = this->index();
  for (size_t place = 0; place < size_; ++place) {
    prefetch(nodes_[std::min(place + kAhead, size_ - 1)]);
    marks_[index.slot(nodes_[place])] = base_ + static_cast<uint32_t>(place);
  }
}

void LayeredSparseVector::open(const Layer& layer) {
  layers_.push_back(layer);
  layer_base_ = base_ + static_cast<uint32_t>(size_);
}

void LayeredSparseVector::make_room(size_t entries) {
  if (entries >= kMaxEntries) throw std::bad_alloc();
  if (entries >= notes_.size()) {
    const size_t room = std::min(entries * 3 / 2 + kChunk, kMaxEntries);
    entries_.resize(room);
    nodes_.resize(room);
    notes_.resize(room);
  }
  const int bits = hash_bits_for(entries, capacity());
  if (size_ == 0) {
    hash_bits_ = bits;
  } else if (hash_bits_ != 0 && (bits == 0 || bits > hash_bits_)) {
    index_again(bits);
  }
  room_ = std::min(notes_.size(), hash_bits_ == 0 ? SIZE_MAX : most_hashed(hash_bits_));
}

void LayeredSparseVector::add(NodeId node, double amount) {
  invariant(node < capacity() && !layers_.empty());
  reserve(1);
  uint32_t& mark = marks_[index().slot(node)];
  if (mark >= layer_base_) {
    entries_[place(mark)].value += amount;
    return;
  }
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
  const Index table = index();
  for (size_t index = 0; index < kAhead; ++index) prefetch(nodes[index]);
  for (size_t index = 0; index < count; ++index) {
    storage::prefetch(&marks[table.home(nodes[index + kAhead])]);
    const NodeId node = nodes[index];
    const size_t slot = table.slot(node);
    const uint32_t mark = marks[slot];
    const uint32_t fresh = mark < layer_base ? 1 : 0;
    const uint32_t place = size + ((mark - base - size) & (fresh - 1));
    entries[size] = {0, mark, layer};
    entry_nodes[size] = node;
    entries[place].value += amounts[index];
    marks[slot] = base + place;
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
    add_all(nodes.data(), shares.data(), filled);
    filled = 0;
  };
  for (const EdgeList& list : lists) {
    for (size_t edge = 0; edge < std::min(list.size, 64U); edge += 16)
      storage::prefetch(list.nodes + edge);
    storage::prefetch(list.nodes + list.size);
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

void LayeredSparseVector::prefetch_entries(std::span<const NodeId> nodes) const {
  invariant(nodes.size() <= kBatch);
  for (const NodeId node : nodes) prefetch(node);
  std::array<uint32_t, kBatch> marks;
  size_t count = 0;
  const auto keep = [&](uint32_t mark) {
    marks[count] = mark;
    count += leads_to_entry(mark) ? 1 : 0;
  };
  for (const NodeId node : nodes) keep(mark(node));
  while (count > 0) {
    const auto pending = std::span(marks).first(std::exchange(count, 0));
    for (const uint32_t mark : pending) storage::prefetch(&entries_[place(mark)]);
    for (const uint32_t mark : pending) keep(entries_[place(mark)].earlier);
  }
}

void LayeredSparseVector::add_scaled(const LayeredSparseVector& other, double times, size_t first) {
  for (size_t place = first; place < other.size_; ++place) {
    prefetch(other.nodes_[std::min(place + kAhead, other.size_ - 1)]);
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
  const auto& items = extract.items;
  reserve(items.size());
  const auto first_layer = static_cast<uint32_t>(layers_.size());
  layers_.insert(layers_.end(), extract.layers.begin(), extract.layers.end());
  const Index table = index();
  for (size_t index = 0; index < items.size(); ++index) {
    prefetch(items[std::min(index + kAhead, items.size() - 1)].node);
    const auto& [value, node, layer] = items[index];
    uint32_t& mark = marks_[table.slot(node)];
    entries_[size_] = {value, mark, first_layer + layer};
    nodes_[size_] = node;
    mark = base_ + static_cast<uint32_t>(size_++);
  }
}

}  // namespace biwalk::query
