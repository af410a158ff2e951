// An external sort of list entries. It is stable, so that the weights of a repeated edge add up in
// the order they came, to the same sum at both of its ends.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>
#include <queue>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include "storage/cache/list_source.h"
#include "storage/cache/mapped_array.h"
#include "storage/folder/file.h"

namespace biwalk::storage {

// An entry of weight 1, in a load of one type.
struct PlainArc {
  static constexpr bool kPlain = true;

  uint64_t order() const { return uint64_t{node} << 32 | neighbor; }

  NodeId neighbor;
  NodeId node;
};

struct [[gnu::packed]] FullArc {
  static constexpr bool kPlain = false;

  std::tuple<uint64_t, NodeId> order() const { return {uint64_t{node} << 32 | type, +neighbor}; }

  NodeId neighbor;
  NodeId node;
  TypeId type;
  double weight;
};

template <typename Arc>
class ArcSorter {
 public:
  ArcSorter(std::string folder, uint64_t bytes, uint64_t expected)
      : folder_(std::move(folder)),
        capacity_(std::clamp<size_t>(std::min(bytes / 2 / sizeof(Arc), expected), 64, UINT32_MAX)) {
    allocate();
  }

  void add(std::span<const Arc> arcs) {
    while (!arcs.empty()) {
      if (size_ == capacity_) spill();
      const size_t count = std::min(arcs.size(), capacity_ - size_);
      std::copy_n(arcs.data(), count, &arcs_[size_]);
      size_ += count;
      arcs = arcs.subspan(count);
    }
  }

  // Calls `visit` on every arc, by node, type and neighbour, and leaves the sorter empty.
  template <typename Visit>
  void drain(const Visit& visit) {
    if (runs_.empty()) {
      sort();
      for (const Arc& arc : held()) visit(arc);
      size_ = 0;
    } else {
      spill();
      merge(visit);
      runs_.clear();
      allocate();
    }
  }

 private:
  static constexpr unsigned kDigitBits = 13;
  static constexpr size_t kMergeBufferArcs = size_t{1} << 15;
  static constexpr size_t kBytesInSmallPages = size_t{2} << 20;

  struct Run {
    uint64_t next = 0;  // in the file, counted in arcs
    uint64_t end = 0;
    std::vector<Arc> buffer = {};
    size_t at = 0;
  };

  std::span<const Arc> held() const { return {arcs_.data(), size_}; }

  void allocate() {
    for (MappedArray<Arc>* array : {&arcs_, &spare_}) {
      *array = MappedArray<Arc>(capacity_);
      array->prefer_huge_pages(kBytesInSmallPages);
    }
  }

  // By a key of the bits in which the arcs differ, or by two if it would be too wide.
  void sort() {
    Arc varying = {};
    for (const Arc& arc : held()) {
      varying.neighbor |= arc.neighbor ^ arcs_[0].neighbor;
      varying.node |= arc.node ^ arcs_[0].node;
      if constexpr (!Arc::kPlain) varying.type |= arc.type ^ arcs_[0].type;
    }
    const unsigned neighbor_bits = std::bit_width(+varying.neighbor);
    const unsigned node_bits = std::bit_width(+varying.node);
    const auto join = [](uint32_t high, uint32_t low, unsigned low_bits) {
      return uint64_t{high} << low_bits | (low & ((uint64_t{1} << low_bits) - 1));
    };
    if constexpr (!Arc::kPlain) {
      if (const unsigned type_bits = std::bit_width(+varying.type); type_bits > 0) {
        sort_by(neighbor_bits, [](const Arc& arc) { return uint64_t{arc.neighbor}; });
        return sort_by(node_bits + type_bits,
                       [=](const Arc& arc) { return join(arc.node, arc.type, type_bits); });
      }
    }
    sort_by(node_bits + neighbor_bits,
            [=](const Arc& arc) { return join(arc.node, arc.neighbor, neighbor_bits); });
  }

  // A radix sort by the key's lowest bits. Each pass counts the digits for the next. The sorts of
  // Boost and the standard library take two to five times as long.
  template <typename Key>
  void sort_by(unsigned bits, const Key key) {
    if (bits == 0) return;
    const unsigned passes = (bits + kDigitBits - 1) / kDigitBits;
    const unsigned width = (bits + passes - 1) / passes;
    const uint64_t mask = (uint64_t{1} << width) - 1;
    std::vector<uint32_t> places(mask + 1);
    std::vector<uint32_t> counts(mask + 1);
    for (const Arc& arc : held()) ++counts[key(arc) & mask];
    for (unsigned shift = 0; shift < bits; shift += width) {
      std::exclusive_scan(counts.begin(), counts.end(), places.begin(), 0U);
      std::ranges::fill(counts, 0);
      Arc* const sorted = spare_.data();
      for (const Arc arc : held()) {
        const uint64_t digits = key(arc) >> shift;
        sorted[places[digits & mask]++] = arc;
        if (shift + width < bits) ++counts[digits >> width & mask];
      }
      std::swap(arcs_, spare_);
    }
  }

  void spill() {
    sort();
    if (!file_.is_open()) file_ = File::temporary(folder_);
    const uint64_t start = runs_.empty() ? 0 : runs_.back().end;
    file_.write(start * sizeof(Arc), arcs_.data(), size_ * sizeof(Arc));
    runs_.push_back({start, start + size_});
    size_ = 0;
  }

  bool refill(Run& run) {
    const size_t most = std::clamp<size_t>(capacity_ / runs_.size(), 64, kMergeBufferArcs);
    run.buffer.resize(std::min<uint64_t>(most, run.end - run.next));
    file_.read(run.next * sizeof(Arc), run.buffer.data(), run.buffer.size() * sizeof(Arc));
    run.next += run.buffer.size();
    run.at = 0;
    return !run.buffer.empty();
  }

  template <typename Visit>
  void merge(const Visit& visit) {
    arcs_ = MappedArray<Arc>();
    spare_ = MappedArray<Arc>();
    // The next arc of each run, least first. Of equals, the earlier run's comes first.
    using Head = std::pair<decltype(Arc().order()), size_t>;
    std::priority_queue<Head, std::vector<Head>, std::greater<>> heads;
    const auto offer = [&](size_t index) {
      Run& run = runs_[index];
      if (run.at < run.buffer.size() || refill(run))
        heads.emplace(run.buffer[run.at].order(), index);
    };
    for (size_t index = 0; index < runs_.size(); ++index) offer(index);
    while (!heads.empty()) {
      const size_t index = heads.top().second;
      heads.pop();
      visit(runs_[index].buffer[runs_[index].at++]);
      offer(index);
    }
  }

  std::string folder_;
  size_t capacity_;
  size_t size_ = 0;
  MappedArray<Arc> arcs_;
  MappedArray<Arc> spare_;
  File file_;
  std::vector<Run> runs_;
};

}  // namespace biwalk::storage
