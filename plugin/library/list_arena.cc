#include "plugin/library/list_arena.h"

#include <algorithm>

#include "storage/rules.h"

namespace biwalk::library {

storage::EdgeList ListArena::add(Arcs arcs, bool sampled) {
  std::ranges::stable_sort(arcs, {}, &Arcs::value_type::node);
  nodes_.clear();
  weights_.clear();
  for (const auto& [node, weight] : arcs) {
    storage::require_weight(weight);
    if (weight == 0) continue;
    if (!nodes_.empty() && nodes_.back() == node) {
      weights_.back() += weight;
    } else {
      nodes_.push_back(node);
      weights_.push_back(weight);
    }
  }
  if (std::ranges::all_of(weights_, [](double weight) { return weight == 1; })) weights_.clear();
  const size_t words = storage::list_words(nodes_.size(), !weights_.empty(), sampled);
  const size_t size = std::max<size_t>(words, 1) * sizeof(uint64_t);
  bytes_ += size;
  return storage::lay_out(nodes_, weights_, sampled,
                          static_cast<uint64_t*>(memory_.allocate(size, alignof(uint64_t))));
}

}  // namespace biwalk::library
