#pragma once

#include <span>

#include "storage/cache/edge_list.h"

namespace biwalk::query {

// Puts the nodes and their values, which are not negative, in order: highest first, and ties by id.
void sort_by_value(std::span<storage::NodeId> nodes, std::span<double> values);

}  // namespace biwalk::query
