#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "storage/cache/edge_list.h"
#include "storage/cache/mapped_array.h"

namespace biwalk::storage {

// Numbers names in order of first appearance. Many are looked up together, so that their cache
// misses overlap.
class NameTable {
 public:
  // The names lie end to end in `text`, and none is empty. The result lasts until the next call.
  std::span<const NodeId> number(const char* text, std::span<const uint16_t> sizes);

  NodeId size() const { return size_; }
  std::string_view name(NodeId number) const {
    return {text_.data() + starts_[number], starts_[number + 1] - starts_[number]};
  }
  void prefetch_place(NodeId number) const { __builtin_prefetch(&starts_[number]); }

  // Frees the memory that only look-ups need. The next one builds it again.
  void drop_index() { slots_ = MappedArray<Slot>(); }

 private:
  // A short name is its own key, so finding it touches nothing but its slot. A long name's key
  // says where its text is. No key is 0.
  struct [[gnu::packed]] Slot {
    uint64_t key = 0;
    NodeId number = 0;
  };
  struct Wanted {
    std::string_view name;
    uint64_t key;   // without the place of the text
    uint64_t from;  // the slot at which to look next, but for the table's size
  };

  static Wanted describe(std::string_view name);
  size_t first_candidate(const Wanted& wanted, size_t from) const;
  NodeId find_or_add(const Wanted& wanted);
  void append(std::string_view name);
  void build_index(size_t names);

  MappedArray<char> text_;
  MappedArray<uint64_t> starts_ = MappedArray<uint64_t>(1);
  NodeId size_ = 0;
  MappedArray<Slot> slots_;
  std::vector<NodeId> numbers_;
};

}  // namespace biwalk::storage
