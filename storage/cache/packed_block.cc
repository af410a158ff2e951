#include "storage/cache/packed_block.h"

#include <algorithm>
#include <bit>
#include <cfloat>
#include <cmath>
#include <numeric>

namespace biwalk::storage {
namespace {

struct Piece {
  uint32_t first = 0;
  uint16_t length = 0;
  uint16_t row = kPageNodes;
};

// A list is cut evenly, so its pieces stay together. Its last may be shorter.
uint32_t piece_length(uint32_t size) {
  if (size <= kPieceEdges) return size;
  return (size - 1) / ((size - 1) / kPieceEdges + 1) + 1;
}

// Shortest first, by a counting sort, after enough unused ones to fill whole slices. Walks tend
// from nodes with few edges in to nodes with many, so this is also a good order for Gauss-Seidel.
std::vector<Piece> cut_into_pieces(std::span<const EdgeList> lists) {
  std::array<size_t, kPieceEdges + 1> places{};
  size_t count = 0;
  for (const EdgeList& list : lists) {
    const size_t pieces = (size_t{list.size} + kPieceEdges - 1) / kPieceEdges;
    places[piece_length(list.size)] += pieces;
    count += pieces;
  }
  std::vector<Piece> pieces((count + kSliceLanes - 1) / kSliceLanes * kSliceLanes);
  std::exclusive_scan(places.begin(), places.end(), places.begin(), pieces.size() - count);
  for (size_t row = 0; row < lists.size(); ++row) {
    const uint32_t usual = piece_length(lists[row].size);
    for (uint32_t first = 0; first < lists[row].size;) {
      const auto length = static_cast<uint16_t>(std::min(usual, lists[row].size - first));
      pieces[places[usual]++] = {first, length, static_cast<uint16_t>(row)};
      first += length;
    }
  }
  return pieces;
}

PackedBlock::Slice slice_at(std::span<const Piece> pieces, size_t first) {
  const size_t next = first + kSliceLanes;
  const bool goes_on = next < pieces.size() && pieces[next].first > 0;
  PackedBlock::Slice slice{0, goes_on ? pieces[next].row : uint16_t{kPageNodes}, {}};
  for (size_t lane = 0; lane < kSliceLanes; ++lane) {
    slice.length = std::max(slice.length, pieces[first + lane].length);
    slice.rows[lane] = pieces[first + lane].row;
  }
  return slice;
}

// Weights double the bytes and the loads of a sweep. Where they only count a few parallel edges, it
// is quicker to repeat those. Returns how many edges that makes, or 0 if the weights must stay.
size_t count_repeated(std::span<const EdgeList> lists) {
  double edges = 0;
  double total = 0;
  for (const EdgeList& list : lists) {
    edges += list.size;
    total += list.total();
  }
  const auto counts = [](const EdgeList& list) {
    return !list.weighted ||
           std::all_of(list.weights(), list.weights() + list.size,
                       [](double weight) { return weight == std::floor(weight); });
  };
  const bool pays = total > edges && total < std::min(1.5 * edges, 1e9);
  return pays && std::ranges::all_of(lists, counts) ? static_cast<size_t>(total) : 0;
}

void pack_as_given(uint32_t page, std::span<const EdgeList> lists, std::vector<uint32_t>& words) {
  constexpr size_t kHeadWords = sizeof(PackedBlock::Head) / sizeof(uint32_t);
  constexpr size_t kSliceWords = sizeof(PackedBlock::Slice) / sizeof(uint32_t);
  const std::vector<Piece> pieces = cut_into_pieces(lists);
  PackedBlock::Head head{static_cast<uint32_t>(pieces.size() / kSliceLanes), 0, 0, 0, 0, 0, 0};
  for (const EdgeList& list : lists) {
    __builtin_prefetch(list.nodes);
    head.edges += list.size;
    head.longest_list = std::max(head.longest_list, list.size);
    head.weighted |= list.weighted ? 1 : 0;
  }
  const size_t stride = kSliceLanes * (1 + head.weighted);
  size_t size = kHeadWords;
  for (size_t first = 0; first < pieces.size(); first += kSliceLanes) {
    size += kSliceWords + stride * slice_at(pieces, first).length;
  }
  words.assign(size + size % 2, 0);

  std::vector<PackedBlock::Loop> loops;
  uint32_t* next = words.data() + kHeadWords;
  for (size_t first = 0; first < pieces.size(); first += kSliceLanes) {
    const PackedBlock::Slice slice = slice_at(pieces, first);
    for (size_t lane = 0; lane < kSliceLanes; ++lane) {
      const auto [from, length, row] = pieces[first + lane];
      if (length == 0) continue;
      const EdgeList list = lists[row];
      uint32_t* const cells = next + kSliceWords + lane;
      for (size_t edge = 0; edge < length; ++edge) {
        const NodeId node = list.nodes[from + edge];
        cells[edge * stride] = node + 1;
        head.inner_edges += node / kPageNodes == page ? 1 : 0;
        if (node != page * kPageNodes + row) continue;
        if (loops.empty() || loops.back().row != row) loops.push_back({row, 0});
        loops.back().weight += list.weight(from + edge);
      }
      for (size_t edge = 0; edge < length && head.weighted != 0; ++edge) {
        const double weight = list.weight(from + edge);
        const auto narrow = static_cast<float>(std::min(weight, double{FLT_MAX}));
        head.rounded |= narrow != weight ? 1 : 0;
        cells[edge * stride + kSliceLanes] = std::bit_cast<uint32_t>(narrow);
      }
    }
    std::memcpy(next, &slice, sizeof slice);
    next += kSliceWords + stride * slice.length;
  }
  head.loops = static_cast<uint32_t>(loops.size());
  std::memcpy(words.data(), &head, sizeof head);
  if (loops.empty()) return;
  const std::span bytes = std::as_bytes(std::span(loops));
  words.insert(words.begin() + kHeadWords, bytes.size() / sizeof(uint32_t), 0);
  std::memcpy(words.data() + kHeadWords, bytes.data(), bytes.size());
}

}  // namespace

void pack_block(uint32_t page, std::span<const EdgeList> lists, std::vector<uint32_t>& words) {
  std::vector<NodeId> nodes(count_repeated(lists));
  if (nodes.empty()) return pack_as_given(page, lists, words);
  std::vector<EdgeList> repeated;
  NodeId* end = nodes.data();
  for (const EdgeList& list : lists) {
    repeated.push_back({end, static_cast<uint32_t>(list.total())});
    for (size_t edge = 0; edge < list.size; ++edge) {
      end = std::fill_n(end, static_cast<size_t>(list.weight(edge)), list.nodes[edge]);
    }
  }
  pack_as_given(page, repeated, words);
}

}  // namespace biwalk::storage
