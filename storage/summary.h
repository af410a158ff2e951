#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "storage/cache/edge_list.h"
#include "storage/origin.h"

namespace biwalk::storage {

struct EdgeType {
  std::string name;
  uint64_t edges = 0;
};

struct Summary {
  uint64_t version = 0;
  uint32_t format = 0;
  bool directed = true;
  uint64_t nodes = 0;
  uint64_t edges = 0;
  NodeId id_bound = 0;
  std::vector<EdgeType> types;  // every type that the store has had, indexed by TypeId
  std::optional<Origin> origin = {};
};

}  // namespace biwalk::storage
