// Which SQL transaction some edits belong to, and how the store remembers the last that it has.
// Both are released formats, which docs/internals/sqlite.md describes.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "plugin/sqlite/owner.h"
#include "storage/store.h"

namespace biwalk::sqlite {

// A table's transactions are numbered from 1, and its creation is number 0. Each has a random stamp
// and names that of the one before, since a restored database gives out the same numbers again.
struct TransactionId {
  std::string stream;  // the table's token, the two stamps and the owner
  int64_t number = 0;

  static TransactionId first(const Owner& owner);
  TransactionId next(const Owner& owner) const;
  Owner owner() const;

  bool operator==(const TransactionId&) const = default;
};

// How a store stands to a table's transaction.
enum class Standing {
  kInStep,
  kOneBehind,  // it has the one before, and so can take this one
  kAhead,
  kApart,  // it is further behind, or has had another history
};
Standing standing_of(const storage::Snapshot& snapshot, const TransactionId& id);

// The number of the last transaction of `id`'s table. Nothing if the store has never heard of it.
std::optional<int64_t> last_applied(const storage::Snapshot& snapshot, const TransactionId& id);

// Throws unless the store can take `id` next. A transaction that was seen while it was being synced
// can have been taken back since.
void require_no_gap(const storage::Snapshot& snapshot, const TransactionId& id);

// The mark that says `id` is applied, and the one that says so of the transaction before it.
storage::Marks mark_of(const TransactionId& id);
storage::Marks mark_before(const TransactionId& id);

std::string random_token();

}  // namespace biwalk::sqlite
