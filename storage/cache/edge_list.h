// The decoded form of one node's edges, as walks and pushes read it.
//
// An unweighted list is its neighbours alone. A weighted one goes on, 8-byte aligned, with its
// total, its weights and, if walks are to sample it, an alias table for steps in constant time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

namespace biwalk::storage {

using NodeId = uint32_t;

// One column of an alias table: `own` if a 32-bit coin falls below `threshold`, else `alias`.
struct AliasColumn {
  // Without a branch, which would be mispredicted and would stall the reads behind it.
  NodeId toss(uint32_t coin) const { return alias ^ ((own ^ alias) & -NodeId{coin < threshold}); }

  uint32_t threshold;
  NodeId own;
  NodeId alias;
};

// A view: it owns nothing.
struct EdgeList {
  const NodeId* nodes = nullptr;
  uint32_t size = 0;
  bool weighted = false;

  double total() const { return weighted ? *after_nodes() : size; }
  double weight(size_t index) const { return weighted ? weights()[index] : 1; }
  // These two are for weighted lists only.
  const double* weights() const { return after_nodes() + 1; }
  const AliasColumn* alias_table() const {
    return reinterpret_cast<const AliasColumn*>(weights() + size);
  }

 private:
  const double* after_nodes() const {
    return reinterpret_cast<const double*>(nodes + size + size % 2);
  }
};

// The total that a list of these weights has. Throws `bad_request` if no double holds it.
double total_weight(std::span<const double> weights);

// The 8-byte words that `lay_out` fills.
inline size_t list_words(size_t size, bool weighted, bool sampled) {
  const size_t node_words = (size + 1) / 2;
  if (!weighted) return node_words;
  return node_words + 1 + size + (sampled ? (size * sizeof(AliasColumn) + 7) / 8 : 0);
}

// Writes a list to `words` and returns its view. Empty `weights` mean that all are 1.
// Throws as `total_weight` does.
EdgeList lay_out(std::span<const NodeId> nodes, std::span<const double> weights, bool sampled,
                 uint64_t* words);

// Makes `copy` a list with the weights of `list`, not to be sampled, whose `nodes` the caller
// writes. They are the start of as many words as `list_words` gives.
inline void copy_weights(const EdgeList& list, NodeId* nodes, EdgeList& copy) {
  copy.nodes = nodes;
  copy.size = list.size;
  copy.weighted = list.weighted;
  if (!list.weighted) return;
  std::memcpy(nodes + list.size + list.size % 2, list.weights() - 1,
              (size_t{1} + list.size) * sizeof(double));
}

}  // namespace biwalk::storage
