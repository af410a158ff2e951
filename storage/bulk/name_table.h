#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/cache/edge_list.h"
#include "storage/cache/mapped_array.h"

namespace biwalk::storage {

// Numbers names in order of first appearance. Many are asked for and then answered together, so
// that their cache misses overlap.
class NameTable {
 public:
  // `name` is not empty.
  void ask(std::string_view name);
  // The numbers of the names asked for since the last call, valid until the next.
  std::span<const NodeId> answer();

  NodeId size() const { return static_cast<NodeId>(starts_.size() - 1); }
  std::string_view name(NodeId number) const {
    return {text_.data() + starts_[number], starts_[number + 1] - starts_[number]};
  }

  // Frees the memory that only look-ups need. The next one builds it again.
  void drop_index() { slots_ = MappedArray<Slot>(); }

 private:
  // A short name is its own key, so finding it touches nothing but its slot. No key is 0.
  struct [[gnu::packed]] Slot {
    uint64_t key = 0;
    NodeId number = 0;
  };

  size_t home(uint64_t key) const;
  void prefetch_long_names();
  NodeId find_or_add(uint64_t key, std::string_view name);
  void build_index(size_t names);

  std::string text_;
  std::vector<uint64_t> starts_ = {0};
  MappedArray<Slot> slots_;

  std::vector<uint64_t> asked_keys_;
  std::string asked_long_names_;
  std::vector<NodeId> answers_;
};

}  // namespace biwalk::storage
