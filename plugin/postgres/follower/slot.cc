#include "plugin/postgres/follower/slot.h"

#include <thread>

#include "plugin/protocol/position.h"

namespace biwalk::postgres {
namespace {

constexpr std::chrono::milliseconds kLookAtSlotEvery{20};
constexpr std::chrono::seconds kTimeToLeave{1};

}  // namespace

std::optional<Slot> claim_slot(Connection& sql, const Checkpoint& point) {
  for (const auto began = Clock::now();; std::this_thread::sleep_for(kLookAtSlotEvery)) {
    const auto rows = sql.run(
        "SELECT confirmed_flush_lsn, wal_status = 'lost', active_pid FROM pg_replication_slots "
        "WHERE slot_name = " +
        literal(point.slot));
    if (rows.empty()) return std::nullopt;
    const Slot slot = {protocol::parse_position(rows[0][0]).value_or(0), rows[0][1] == "t",
                       rows[0][2]};
    if (slot.holder.empty()) return slot;
    // We confirm only what is in the store.
    if (!point.outdated && slot.confirmed > point.position) return std::nullopt;
    const auto waited = Clock::now() - began;
    if (waited > 5 * kTimeToLeave) {
      throw ServerError("the slot " + point.slot + " is in use by process " + slot.holder);
    }
    if (waited < kTimeToLeave) continue;
    // The server takes a minute to notice that a client's machine or network has gone.
    sql.run("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid = " + slot.holder +
            " AND usename = session_user");
  }
}

bool drop_slot(Connection& sql, const Checkpoint& point) {
  if (!claim_slot(sql, point)) return false;
  sql.run("SELECT pg_drop_replication_slot(" + literal(point.slot) + ")");
  return true;
}

}  // namespace biwalk::postgres
