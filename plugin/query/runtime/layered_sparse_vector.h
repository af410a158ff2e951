// Sparse vectors over the nodes, stacked in layers and indexed by node.
//
// Each node has one mark: the number of its newest entry, which links to its earlier ones. Entry
// numbers only grow, even from query to query, so an old mark is simply too small and nothing is
// ever cleared. Adding to a node costs one random access to four bytes.
//
// The marks of a few entries are hashed into a table that stays in the processor's cache. Those of
// many are indexed by node.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "plugin/query/model/markov_chain.h"
#include "storage/cache/mapped_array.h"
#include "storage/cache/prefetch.h"

namespace biwalk::query {

class LayeredSparseVector {
 public:
  // What the entries of a layer stand for.
  struct Layer {
    uint32_t level = 0;   // steps from the target
    uint32_t phase = 0;   // position in the path
    uint32_t column = 0;  // which target
  };
  struct Entry {
    double value;
    uint32_t earlier;  // a mark
    uint32_t layer;
  };
  // The entries that are not 0, in their order and free of the marks.
  struct Extract {
    struct Item {
      double value;
      NodeId node;
      uint32_t layer;
    };
    std::vector<Item> items;
    std::vector<Layer> layers;
  };
  static constexpr size_t kBytesPerEntry = 2 * (sizeof(Entry) + sizeof(NodeId) + sizeof(double));

  LayeredSparseVector(size_t capacity, bool huge_pages);
  size_t capacity() const { return marks_.size(); }
  void tidy();

  void clear();
  // What is added from now on goes to a new layer, which begins at entry `size()`.
  void open(const Layer& layer);
  void add(NodeId node, double amount);
  // Adds amount * weight to every neighbour in each list.
  void scatter(std::span<const EdgeList> lists, std::span<const double> amounts);
  // Adds `times` the entries of another, from `first` on.
  void add_scaled(const LayeredSparseVector& other, double times, size_t first = 0);
  void extract(Extract& extract) const;
  void append(const Extract& extract);

  size_t size() const { return size_; }
  std::span<const NodeId> nodes() const { return {nodes_.data(), size_}; }
  std::span<Entry> entries() { return {entries_.data(), size_}; }
  std::span<const Entry> entries() const { return {entries_.data(), size_}; }
  const Layer& layer(const Entry& entry) const { return layers_[entry.layer]; }
  // A number for each entry, for the user to fill.
  std::span<double> notes() { return {notes_.data(), size_}; }

  uint32_t mark(NodeId node) const { return marks_[index().slot(node)]; }
  void prefetch(NodeId node) const { storage::prefetch(&marks_[index().home(node)]); }
  // Fetches all that `follow` will read for up to kBatch nodes, so that the waits overlap.
  void prefetch_entries(std::span<const NodeId> nodes) const;
  bool leads_to_entry(uint32_t mark) const { return mark >= base_; }
  size_t place(uint32_t mark) const { return mark - base_; }

  // Calls `visit(layer, value)` for the entries that a mark leads to.
  template <class Visit>
  void follow(uint32_t mark, const Visit& visit) const {
    while (leads_to_entry(mark)) {
      const Entry& entry = entries_[place(mark)];
      visit(layers_[entry.layer], entry.value);
      mark = entry.earlier;
    }
  }

 private:
  // Finds a node's mark, by linear probing if they are hashed. Loops keep a copy in registers.
  struct Index {
    size_t home(NodeId node) const {
      return hash_bits == 0 ? node : node * 0x9e3779b1 >> (32 - hash_bits);
    }
    size_t slot(NodeId node) const {
      size_t slot = home(node);
      while (hash_bits != 0 && is_of_another(marks[slot], node))
        slot = (slot + 1) & ((size_t{1} << hash_bits) - 1);
      return slot;
    }
    // Without a branch on whether the mark is in use, which would be mispredicted.
    bool is_of_another(uint32_t mark, NodeId node) const {
      const uint32_t in_use = mark >= base ? UINT32_MAX : 0;
      return ((nodes[(mark - base) & in_use] ^ node) & in_use) != 0;
    }

    const uint32_t* marks;
    const NodeId* nodes;
    uint32_t base;
    int hash_bits;
  };

  Index index() const { return {marks_.data(), nodes_.data(), base_, hash_bits_}; }
  bool is_spread_out() const;
  void reserve(size_t more) {
    if (size_ + more >= room_) make_room(size_ + more);
  }
  void make_room(size_t entries);
  void index_again(int hash_bits);
  // `nodes` must be readable a little beyond `count`.
  void add_all(const NodeId* nodes, const double* amounts, size_t count);

  storage::MappedArray<uint32_t> marks_;
  int hash_bits_ = 0;  // 0 if the marks are indexed by node
  bool awaits_huge_pages_;
  uint32_t base_ = 1;        // the number of entry 0
  uint32_t layer_base_ = 1;  // the number of the open layer's first entry
  size_t size_ = 0;
  size_t room_ = 0;  // for entries, in the vectors and in the index
  std::vector<Entry> entries_;
  std::vector<NodeId> nodes_;
  std::vector<double> notes_;
  std::vector<Layer> layers_;
};

}  // namespace biwalk::query
