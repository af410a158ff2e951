// How a follower writes to its store. There an edge is the exact sum of its rows, and a node exists
// for as long as it has an edge, so the graph depends on the rows and not on their history.
//
// Each write is atomic whatever its size, and commits with the origin that it reaches. The store's
// handle must keep the writer lock.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "storage/bulk_load.h"
#include "storage/replacement.h"
#include "storage/spilled_edits.h"
#include "storage/store.h"

namespace biwalk::storage {

// Throws unless the store is empty, or a follower's already.
void require_followable(const Summary& summary);
// Makes an empty store a follower's, or changes the origin of one that is.
void set_origin(const Store& store, const Origin& origin);
// Makes it an ordinary store with the same graph.
void erase_origin(const Store& store);

// The same version at a later position, for when the log has moved on and the table has not.
Snapshot at_position(const Snapshot& snapshot, uint64_t position);

// Rows that come and go. Nothing reaches the store before `commit`. For one thread.
class FollowerWrite {
 public:
  // Rows beyond `held_bytes` are worked out on disk.
  explicit FollowerWrite(Store store, size_t held_bytes = size_t{16} << 20)
      : store_(std::move(store)), held_bytes_(held_bytes) {}

  // `row` has a positive weight, and its action is kAdd or kRemove. Taking away more than an edge
  // weighs is a `conflict`, here or in `commit`. After any error the object is of no more use.
  void add(const Edit& row);
  // Takes every row away.
  void clear();

  size_t changes() const { return changes_; }  // since the last commit
  void commit(const Origin& origin);

 private:
  // Moves the rows out of memory.
  void spill();
  void reset();

  Store store_;
  size_t held_bytes_;
  std::vector<Edit> rows_;
  size_t row_bytes_ = 0;
  size_t changes_ = 0;
  std::optional<SpilledEdits> spilled_;
  std::optional<Replacement> replacement_;  // after `clear`
};

// Replaces every row, through the bulk loader.
class FollowerCopy {
 public:
  // `progress` is as in BulkOptions.
  FollowerCopy(const Store& store, std::function<void(double)> progress);

  void add(std::string_view source, std::string_view target, double weight, std::string_view type) {
    load_->add_edge(source, target, weight, type);
  }
  void commit(const Origin& origin);

 private:
  std::optional<Replacement> replacement_;  // unless the store has never had a node
  std::optional<BulkLoad> load_;
};

}  // namespace biwalk::storage
