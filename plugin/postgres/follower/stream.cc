// Three rules keep the graph equal to the table.
// - A write holds whole transactions and their position, and the slot is told only of a position
//   that is in the store.
// - No position is stored or shown until a check of the catalog, begun after it arrived, has found
//   no DDL that changes rows, and the role's rights intact.
// - The stream starts from the slot's position, not ours, and what lies between the two must be
//   what we saw there before. Otherwise the server has been put back to an earlier time.
#include <algorithm>
#include <deque>
#include <utility>

#include "biwalk/error.h"
#include "plugin/postgres/follower/pgoutput.h"
#include "plugin/postgres/follower/preconditions.h"
#include "plugin/postgres/follower/publication.h"
#include "plugin/postgres/follower/session.h"
#include "plugin/postgres/follower/slot.h"
#include "plugin/postgres/follower/table.h"
#include "plugin/protocol/position.h"
#include "storage/follower_write.h"

namespace biwalk::postgres {
namespace {

constexpr size_t kChangesPerWrite = 16384;
constexpr std::chrono::milliseconds kCheckEvery{250};
constexpr std::chrono::milliseconds kCheckForDemandsEvery{20};  // while the stream is busy
constexpr std::chrono::milliseconds kPauseWithinBacklog{5};
constexpr std::chrono::seconds kStoreIdlePositionEvery{1};
constexpr std::chrono::seconds kLookForHazardsEvery{1};
constexpr std::chrono::seconds kLongestSilence{10};
constexpr uint64_t kSmallestLogPage = 1024;
constexpr const char* kOtherHistory = "the server's log is not the one that was followed";

class ChangeStream {
 public:
  ChangeStream(Session& session, Connection& replication, Decoder decoder, uint64_t start)
      : session_(session),
        replication_(replication),
        status_(session.status),
        next_(session.point),
        partitions_(oids_of(next_.partitions)),
        decoder_(std::move(decoder)),
        reader_(session.options, find_padded_columns(session.sql, next_), session.sql),
        write_(session.store),
        received_(start),
        checked_(start),
        stored_(session.store.summary().origin->position),
        owes_last_commit_(next_.commit_position >= start) {}

  [[noreturn]] void run() {
    for (;;) {
      const std::optional<std::string_view> bytes = replication_.receive();
      if (replication_.copy_ended()) throw ServerError("the server ended the stream");
      const Clock::time_point now = Clock::now();
      if (bytes) {
        heard_at_ = now;
        std::visit([&](const auto& message) { handle(message); }, decoder_.decode(*bytes));
      }
      // A socket holds only a few hundred messages, and a write for each such lot would be slow.
      const bool expects_more =
          received_ < status_.server_position && now < heard_at_ + kPauseWithinBacklog;
      if (is_due(now, !bytes && !expects_more)) {
        advance(now);
        advanced_at_ = Clock::now();
      } else if (!bytes && expects_more) {
        replication_.wait(heard_at_ + kPauseWithinBacklog);
      } else if (!bytes) {
        if (now - heard_at_ > kLongestSilence) require_sender();
        replication_.wait(advanced_at_ + kCheckEvery, session_.replica.demands_descriptor());
      }
    }
  }

 private:
  struct Sighting {
    uint64_t position;
    Clock::time_point time;
  };

  void handle(std::monostate) {}

  void handle(const Keepalive& keepalive) {
    if (!in_transaction_) arrive_at(keepalive.position);
    if (keepalive.wants_reply) report(false);
  }

  void handle(const Begin& begin) {
    in_transaction_ = true;
    repeats_ = begin.commit_position < next_.position;
    if (repeats_) {
      if (begin.commit_position > next_.commit_position) throw NeedsCopy(kOtherHistory);
      if (begin.commit_position == next_.commit_position &&
          begin.commit_time == next_.commit_time) {
        owes_last_commit_ = false;
      }
      return;
    }
    if (owes_last_commit_) throw NeedsCopy(kOtherHistory);
    next_.commit_position = begin.commit_position;
    next_.commit_time = begin.commit_time;
  }

  void handle(const Commit& commit) {
    in_transaction_ = false;
    arrive_at(commit.position);
  }

  void handle(const Change& change) {
    if (repeats_) return;
    const bool may_predate_joining = change.before && empty_.joined.contains(change.partition) &&
                                     next_.commit_position < empty_.position;
    if (may_predate_joining || !partitions_.contains(change.partition)) {
      throw NeedsCopy(kPartitionJoined);
    }
    ++status_.changes;
    if (change.before == change.after) return;
    if (change.before) apply(*change.before, Edit::Action::kRemove);
    if (change.after) apply(*change.after, Edit::Action::kAdd);
  }

  void handle(const Truncate& truncate) {
    if (repeats_) return;
    if (std::set(truncate.partitions.begin(), truncate.partitions.end()) != partitions_) {
      throw NeedsCopy("a partition was truncated");
    }
    write_.clear();
    was_truncated_ = true;
    next_.rejected_rows = 0;
  }

  void apply(const Cells& cells, Edit::Action action) {
    const RowReader::Outcome outcome = reader_.read(cells, edge_);
    edge_.action = action;
    if (outcome == RowReader::Outcome::kEdge) write_.add(edge_);
    if (outcome != RowReader::Outcome::kRejected) return;
    if (action == Edit::Action::kAdd) reader_.report_rejection();
    action == Edit::Action::kAdd ? ++next_.rejected_rows : --next_.rejected_rows;
  }

  void arrive_at(uint64_t position) {
    received_ = std::max(received_, position);
    if (owes_last_commit_ && received_ > next_.commit_position) throw NeedsCopy(kOtherHistory);
    next_.position = std::max(next_.position, received_);
  }

  bool is_due(Clock::time_point now, bool drained) const {
    if (now >= advanced_at_ + kCheckEvery) return true;
    const bool may_hurry = drained || now >= advanced_at_ + kCheckForDemandsEvery;
    if (may_hurry && session_.replica.has_demands()) return true;
    if (in_transaction_ || received_ < empty_.position) return false;
    if (may_hurry && !awaited_.empty() && *awaited_.begin() <= received_) return true;
    return write_.changes() >= (drained ? 1 : kChangesPerWrite);
  }

  void advance(Clock::time_point now) {
    const std::vector<uint64_t> demands = session_.replica.take_demands();
    const bool is_routine = now >= routine_at_ + kCheckEvery;
    checked_at_ = Clock::now();
    if (now >= looked_for_hazards_at_ + kLookForHazardsEvery) look_for_hazards();
    const Connection::Row row = session_.sql.row("EXECUTE table_state");
    // The next connection finds out which, and whether for good.
    if (row.back() != "t") throw ServerError("the role's rights or the standbys have changed");
    checked_ = received_;
    const TableState state(row);
    if (state.flushed < next_.position) throw NeedsCopy(kOtherHistory);
    if (reconcile(session_.sql, state, next_, empty_)) {
      partitions_ = oids_of(next_.partitions);
      stored_at_ = {};
    }
    flush_log_if_awaited(state, demands, is_routine);
    if (is_routine) sightings_.push_back({state.flushed, checked_at_});

    const bool confirms = received_ >= std::max(next_.position, empty_.position);
    std::optional<uint64_t> shown;
    if (confirms && !in_transaction_) {
      if (std::exchange(empty_, {}).have_new_files && !std::exchange(was_truncated_, false)) {
        throw NeedsCopy(kPartitionRewritten);
      }
      const bool moved = next_.position > stored_ && now >= stored_at_ + kStoreIdlePositionEvery;
      if (write_.changes() > 0 || moved) store();
      session_.point = next_;
      shown = next_.position;
      awaited_.erase(awaited_.begin(), awaited_.upper_bound(*shown));
      status_.rejected_rows = next_.rejected_rows;
    }
    if (confirms) status_.checked_at = checked_at_;
    status_.streaming = true;
    status_.server_position = state.flushed;
    if (shown) note_lag(*shown);
    session_.replica.publish(status_, shown);
    if (!is_routine) return;
    routine_at_ = checked_at_;
    // A server that is busy reads nothing, and more questions would fill its socket.
    if (heard_at_ >= asked_at_) report(true);
  }

  void look_for_hazards() {
    looked_for_hazards_at_ = Clock::now();
    std::set<std::string> found = protect_updates(session_.sql, next_);
    if (auto problem = unlimited_log(session_.sql, session_.options)) found.insert(*problem);
    for (const std::string& hazard : found) {
      if (!hazards_.contains(hazard)) session_.options.log(hazard);
    }
    hazards_ = std::move(found);
  }

  // The server may say nothing for as long as it decodes a large rewrite, and a new connection
  // would only make it start over. If it is the connection that is lost, the server ends its
  // sender.
  void require_sender() {
    const std::string slot = literal(next_.slot);
    if (session_.sql.run("SELECT FROM pg_replication_slots WHERE active AND slot_name = " + slot)
            .empty()) {
      throw ServerError("the stream has fallen silent");
    }
    heard_at_ = Clock::now();
  }

  void store() {
    write_.commit(next_.origin());
    stored_ = next_.position;
    heard_at_ = stored_at_ = Clock::now();
  }

  // The server streams only whole records that are flushed. An awaited position may be neither: it
  // may follow an asynchronous commit, or end a page in the middle of a record. If no one else
  // commits, that lasts for seconds, so we commit a message, which touches no table.
  void flush_log_if_awaited(const TableState& state, std::vector<uint64_t> positions,
                            bool is_routine) {
    const bool stands_still = !sightings_.empty() && sightings_.back().position == state.flushed;
    if (is_routine && stands_still) positions.push_back(state.flushed);
    bool needs_flush = false;
    for (const uint64_t position : positions) {
      if (position <= session_.point.position || position > state.inserted) continue;
      awaited_.insert(position);
      if (position <= received_) continue;
      const bool may_stall = position > state.flushed || position % kSmallestLogPage == 0;
      needs_flush = needs_flush || (may_stall && position > flushed_for_us_);
    }
    if (!needs_flush) return;
    flushed_for_us_ = state.inserted;
    try {
      session_.sql.run("SELECT pg_logical_emit_message(true, 'biwalk', '')");
    } catch (const ServerError& error) {
      if (error.is_transient()) throw;  // without the right to, we wait
    }
  }

  void note_lag(uint64_t position) {
    for (; !sightings_.empty() && sightings_.front().position <= position; sightings_.pop_front()) {
      has_reached_a_sighting_ = true;
    }
    // Until then, the graph has been behind since before this connection.
    if (!has_reached_a_sighting_) return;
    status_.has_caught_up = true;
    status_.behind_since =
        sightings_.empty() ? checked_at_ + 2 * kCheckEvery : sightings_.front().time;
  }

  // It owns up to nothing that came after the last check, since the server may by now take that for
  // a synchronous standby's acknowledgement.
  void report(bool wants_reply) {
    replication_.send(status_update(checked_, std::min(stored_, checked_), wants_reply));
    if (wants_reply) asked_at_ = Clock::now();
  }

  Session& session_;
  Connection& replication_;
  Replica::Status& status_;
  Checkpoint next_;  // with what has arrived
  std::set<uint32_t> partitions_;
  EmptyPartitions empty_;       // nothing is stored or shown before their position
  bool was_truncated_ = false;  // since the partitions' files were last accounted for
  Decoder decoder_;
  RowReader reader_;
  storage::FollowerWrite write_;
  Edit edge_;
  std::set<std::string> hazards_;  // which have been logged

  uint64_t received_;
  uint64_t checked_;  // what had been received when the last check began
  uint64_t stored_;
  std::set<uint64_t> awaited_;  // positions beyond the one that is shown
  uint64_t flushed_for_us_ = 0;
  bool owes_last_commit_;
  bool in_transaction_ = false;
  bool repeats_ = false;  // the graph has this transaction already

  std::deque<Sighting> sightings_;  // of the end of the log, which the graph has yet to reach
  bool has_reached_a_sighting_ = false;
  Clock::time_point heard_at_ = Clock::now();
  Clock::time_point checked_at_ = {};
  Clock::time_point advanced_at_ = {};
  Clock::time_point routine_at_ = {};
  Clock::time_point asked_at_ = {};
  Clock::time_point looked_for_hazards_at_ = {};
  Clock::time_point stored_at_ = {};
};

Connection open_stream(Session& session) {
  try {
    return session.open_replication();
  } catch (const ServerError&) {
    require_right_to_replicate(session.sql, session.point);
    throw;
  }
}

}  // namespace

void stream_changes(Session& session) {
  const Checkpoint& point = session.point;
  const std::optional<Slot> slot = claim_slot(session.sql, point);
  const std::string standing = require_standing(session.sql, point);
  Connection replication = open_stream(session);
  const Connection::Row server = replication.row("IDENTIFY_SYSTEM");
  if (server[0] != point.system || server[1] != point.timeline) throw NeedsCopy(kOtherHistory);
  if (!slot) throw NeedsCopy("the slot " + point.slot + " is gone, or feeds another follower");
  if (slot->lost) throw NeedsCopy("the server has discarded log that the slot needs");
  if (slot->confirmed > point.position) throw NeedsCopy("the slot has moved on without this store");

  try {
    session.sql.run("DEALLOCATE ALL; PREPARE table_state AS " + TableState::query(point) + ", " +
                    standing);
    // The server would end the stream at a byte that it cannot convert, in whatever column. Once it
    // converts nothing, names too go in its own encoding.
    const Connection::Row names =
        replication.row("SET client_encoding = SQL_ASCII; SELECT " +
                        literals(columns_of(point.mapping)) + ", " + literal(point.publication));
    std::array<std::string, kRoles> columns;
    std::copy_n(names.begin(), kRoles, columns.begin());
    ChangeStream stream(session, replication, Decoder(std::move(columns)), slot->confirmed);
    // Such a command takes no escapes but doubled quotes.
    std::string publication;
    for (const char letter : identifier(names.back())) {
      publication.append(letter == '\'' ? 2 : 1, letter);
    }
    replication.run("START_REPLICATION SLOT " + point.slot +
                    " LOGICAL 0/0 (proto_version '1', publication_names '" + publication + "')");
    session.options.log("following " + point.table + " from " +
                        protocol::position_text(point.position));
    stream.run();
  } catch (const ServerError& error) {
    if (error.is_transient()) throw;
    throw NeedsCopy(error.what());
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kConflict) throw;
    throw NeedsCopy(error.what());
  }
}

}  // namespace biwalk::postgres
