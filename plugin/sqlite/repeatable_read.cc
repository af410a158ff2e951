#include "plugin/sqlite/repeatable_read.h"

#include <map>
#include <mutex>
#include <vector>

#include "storage/process.h"

namespace biwalk::sqlite {
namespace {

constexpr int kFirstWithTransactionState = 3'034'000;

// Closing a snapshot can take a while, so no pin is destroyed under the lock.
struct KeptPins {
  storage::ForkSafe<std::mutex> mutex;
  std::map<const RepeatableRead*, std::shared_ptr<const PinnedView>> pins;
};

KeptPins& kept_pins() {
  // Never destroyed: a host may close its connections from exit handlers of its own.
  static auto* const instance = new KeptPins;
  return *instance;
}

// Another thread may be using `db`. If the connection has no mutex, only its autocommit flag is
// read, and a flag that is changing belongs to a transaction that has ended either way.
bool has_left_transaction(sqlite3* db) {
  sqlite3_mutex* mutex = sqlite3_db_mutex(db);
  if (mutex == nullptr) return sqlite3_get_autocommit(db) != 0;
  if (sqlite3_mutex_try(mutex) != SQLITE_OK) return false;
  // Some drivers follow each COMMIT with a BEGIN at once.
  const bool left = sqlite3_get_autocommit(db) != 0 ||
                    (sqlite3_libversion_number() >= kFirstWithTransactionState &&
                     sqlite3_txn_state(db, nullptr) == SQLITE_TXN_NONE);
  sqlite3_mutex_leave(mutex);
  return left;
}

}  // namespace

std::shared_ptr<const PinnedView> RepeatableRead::kept() const {
  if (!may_keep_) return nullptr;
  const std::lock_guard lock(kept_pins().mutex);
  const auto found = kept_pins().pins.find(this);
  return found == kept_pins().pins.end() ? nullptr : found->second;
}

void RepeatableRead::keep(std::shared_ptr<const PinnedView> pin) {
  if (!pin && !may_keep_) return;
  const std::lock_guard lock(kept_pins().mutex);
  may_keep_ = pin != nullptr;
  if (may_keep_) {
    kept_pins().pins[this].swap(pin);
  } else if (auto entry = kept_pins().pins.extract(this)) {
    entry.mapped().swap(pin);
  }
}

void RepeatableRead::release_ended() {
  std::vector<std::shared_ptr<const PinnedView>> released;
  const std::lock_guard lock(kept_pins().mutex);
  std::erase_if(kept_pins().pins, [&](const auto& entry) {
    if (!has_left_transaction(entry.first->db_)) return false;
    released.push_back(entry.second);
    return true;
  });
}

}  // namespace biwalk::sqlite
