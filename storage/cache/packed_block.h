// The lists of kPageNodes consecutive ids, laid out for a pass over every edge (sliced ELLPACK).
//
// Lists are cut into pieces of at most kPieceEdges, and the pieces sorted by length. A slice holds
// kSliceLanes of them side by side, so a sweep adds up that many sums at once with no branch at the
// end of each list, and each sum is the same with or without vector instructions.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

#include "storage/cache/edge_list.h"

namespace biwalk::storage {

// Out-weights are stored, and lists are packed, in pages of this many consecutive ids.
inline constexpr NodeId kPageNodes = 512;
inline constexpr size_t kSliceLanes = 16;
inline constexpr uint32_t kPieceEdges = 64;  // which also bounds the rounding of a sum in floats

// A view of 32-bit words: a Head, each Loop, then each Slice followed by its edges.
struct PackedBlock {
  struct Head {
    uint32_t slices;
    uint32_t edges;
    uint32_t inner_edges;  // those whose other end is in the page too
    uint32_t longest_list;
    uint32_t weighted;
    uint32_t rounded;  // whether a weight lost digits as a float
    uint32_t loops;
  };
  // Then `length` times: each lane's neighbour plus 1, or 0 past the end of its piece, and in a
  // weighted block each lane's weight as a float.
  struct Slice {
    uint16_t length;
    uint16_t unfinished;  // the row that goes on in the next slice, or kPageNodes
    std::array<uint16_t, kSliceLanes> rows;  // the lanes' places in the block; kPageNodes if unused
  };
  // The edges from a node to itself, which are in the slices too.
  struct Loop {
    uint64_t row;
    double weight;
  };

  template <class Part>
  static Part read(const uint32_t*& words) {
    Part part;
    std::memcpy(&part, words, sizeof part);
    words += sizeof part / sizeof *words;
    return part;
  }

  const uint32_t* words = nullptr;
};

// Replaces `words` with the block of a page's lists, an even number of them.
void pack_block(uint32_t page, std::span<const EdgeList> lists, std::vector<uint32_t>& words);

}  // namespace biwalk::storage
