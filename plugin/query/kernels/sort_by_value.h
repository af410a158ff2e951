// Puts nodes in order of their values, which are not negative: highest first, and ties by id.
#pragma once

#include <span>

#include "plugin/query/query.h"

namespace biwalk::query {

inline constexpr auto heavier = [](const WeightedNode& one, const WeightedNode& other) {
  return one.weight > other.weight || (one.weight == other.weight && one.node < other.node);
};

void sort_by_value(NodeSet& nodes);
void sort_by_value(std::span<NodeId> nodes, std::span<double> values);

}  // namespace biwalk::query
