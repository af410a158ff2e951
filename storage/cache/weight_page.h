// A page of out-weights in the shape of an unweighted list, so that the cache treats both alike.
// Where all are small whole numbers, as in any unweighted graph, each takes two bytes, and the
// weights of millions of nodes stay in the processor's cache.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>

#include "storage/cache/list_source.h"

namespace biwalk::storage {

inline constexpr uint32_t kNarrowPageSize = kPageNodes * sizeof(uint16_t) / sizeof(NodeId);
inline constexpr uint32_t kWidePageSize = kPageNodes * sizeof(double) / sizeof(NodeId);

inline const char* page_address(const EdgeList& page, NodeId node) {
  return reinterpret_cast<const char*>(page.nodes) + node % kPageNodes * (page.size / 128);
}
static_assert(kNarrowPageSize / 128 == sizeof(uint16_t) && kWidePageSize / 128 == sizeof(double));

inline double page_weight(const EdgeList& page, NodeId node) {
  if (page.size == kNarrowPageSize) {
    uint16_t narrow = 0;
    std::memcpy(&narrow, page_address(page, node), sizeof narrow);
    return narrow;
  }
  double wide = 0;
  std::memcpy(&wide, page_address(page, node), sizeof wide);
  return wide;
}

// The first few, or all.
inline void read_page(const EdgeList& page, std::span<double> weights) {
  if (page.size == kWidePageSize) {
    std::memcpy(weights.data(), page.nodes, weights.size_bytes());
    return;
  }
  std::array<uint16_t, kPageNodes> narrow;
  std::memcpy(narrow.data(), page.nodes, sizeof narrow);
  std::copy_n(narrow.begin(), weights.size(), weights.begin());
}

// Packs kPageNodes weights into as many `words`, or fewer.
inline EdgeList lay_out_page(std::span<const double> weights, uint64_t* words) {
  const bool narrow = std::ranges::all_of(weights, [](double weight) {
    return weight <= UINT16_MAX && weight == static_cast<uint16_t>(weight);
  });
  auto* bytes = reinterpret_cast<char*>(words);
  if (narrow) {
    for (size_t index = 0; index < kPageNodes; ++index) {
      const auto weight = static_cast<uint16_t>(weights[index]);
      std::memcpy(bytes + index * sizeof weight, &weight, sizeof weight);
    }
  } else {
    std::memcpy(bytes, weights.data(), weights.size_bytes());
  }
  return {reinterpret_cast<const NodeId*>(words), narrow ? kNarrowPageSize : kWidePageSize};
}

}  // namespace biwalk::storage
