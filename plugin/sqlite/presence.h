#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <unordered_map>

#include "storage/snapshot.h"

namespace biwalk::sqlite {

// Which edges and nodes there are after some edits. Unlike an overlay it reads no list, so removing
// a hub costs it nothing.
class Presence {
 public:
  explicit Presence(storage::Snapshot base) : base_(std::move(base)) {}

  void note(std::span<const Edit> edits);
  bool has_edge(const Edit& edge) const;
  bool has_node(const std::string& name) const;

 private:
  // Edits are numbered from 1.
  struct EdgeState {
    bool present = false;
    uint64_t edited_by = 0;
  };
  struct NodeState {
    bool present = false;
    uint64_t removed_by = 0;
  };

  uint64_t last_removal(const std::string& node) const;

  storage::Snapshot base_;
  uint64_t edits_ = 0;
  std::unordered_map<std::string, EdgeState> edges_;  // by key
  std::unordered_map<std::string, NodeState> nodes_;
};

}  // namespace biwalk::sqlite
