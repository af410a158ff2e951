// Nodes' names by id, and ids by name.
//
// - An entry is an id and its name. Entries lie end to end, and two tables hold their offsets: one
//   direct-mapped by id, and one hashed by name. When there is no more room, all are dropped.
// - Every entry is true of the newest version. A stamp for each bucket of ids says since when none
//   of them has changed its name, and a reader of an older version neither finds nor adds those.
// - That a name or an id is unused is never cached.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <shared_mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/cache/edge_list.h"
#include "storage/cache/mapped_array.h"
#include "storage/process.h"

namespace biwalk::storage {

// Safe on any thread. It is told of a write before anyone can read the version that it made.
class NameCache {
 public:
  struct Entry {
    NodeId id = 0;
    std::string_view name;
  };

  explicit NameCache(uint64_t budget_bytes);

  // Each fills in what it has for a reader of `version`, and returns the places of the rest.
  std::vector<size_t> find_names(uint64_t version, std::span<const NodeId> ids,
                                 std::span<std::string> names) const;
  std::vector<size_t> find_ids(uint64_t version, std::span<const std::string_view> names,
                               std::span<std::optional<NodeId>> ids) const;

  // Offers what was read at `version`. Empty names are passed over.
  void insert(uint64_t version, std::span<const Entry> entries);
  // Whether `insert` would take them without dropping the others.
  bool has_room(std::span<const Entry> entries) const;

  // By `version`, the ids from `first` to before `end` may have gained, lost or changed their
  // names.
  void forget(uint64_t version, uint64_t first, uint64_t end);

  size_t most_names() const { return by_id_.size(); }
  uint64_t used_bytes() const;

 private:
  using Offset = uint32_t;  // of an entry; 0 is none

  bool is_current(NodeId id, uint64_t version) const;
  bool fits(size_t names, size_t name_bytes) const;
  Entry entry_at(Offset offset) const;
  size_t home(std::string_view name) const;
  void index_name(Offset offset);
  void grow_name_index();
  void drop(Offset& slot);
  void clear();

  const MappedArray<Offset> by_id_;
  const MappedArray<Offset> by_name_;
  const MappedArray<char> entries_;

  mutable ForkSafe<std::shared_mutex> mutex_;
  std::array<uint64_t, 256> stamps_ = {};
  size_t name_slots_ = 0;  // the part of `by_name_` in use, so that a small graph touches little
  size_t count_ = 0;       // of entries, dropped ones included
  Offset end_ = 1;
};

}  // namespace biwalk::storage
