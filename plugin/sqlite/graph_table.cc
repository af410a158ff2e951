#include "plugin/sqlite/graph_table.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>
#include <thread>
#include <utility>

#include "plugin/protocol/refusal.h"
#include "plugin/sqlite/running_statements.h"
#include "storage/rules.h"

namespace biwalk::sqlite {
namespace {

using Clock = std::chrono::steady_clock;

// A reader that finds undelivered edits has most often just overtaken their live writer.
constexpr auto kGraceForWriter = std::chrono::milliseconds(50);
constexpr auto kPauseAfterFailedDelivery = std::chrono::seconds(2);
constexpr int kFirstToCheckTriggers = 3'040'000;

// The statement at hand did not make these edits, so an error has to say whose they are.
template <class Action>
auto with_left_edits(const Outbox& outbox, const Action& action) {
  return protocol::locate_errors(
      [&] {
        return "the last transaction on table " + outbox.table() +
               " is committed but cannot reach the store";
      },
      action);
}

}  // namespace

GraphTable::GraphTable(std::shared_ptr<Connection> connection, const std::string& schema,
                       const std::string& name, TableSettings settings, bool create)
    : connection_(std::move(connection)),
      settings_(std::move(settings)),
      link_(connection_->link(schema, settings_.path, create)),
      outbox_(connection_->db(), schema, name),
      just_created_(create),
      repeatable_(db()) {
  if (create) create_or_open_store();
}

void GraphTable::create_or_open_store() {
  outbox_.create();
  // The folder may have been replaced since this connection last used it.
  link_->store.reset();
  const bool is_new = !settings_.open.read_only && !storage::Store::exists(link_->path);
  if (is_new) {
    const std::string file = connection_->home_file(outbox_.schema());
    link_->store =
        storage::Store::create(link_->path, settings_.directed.value_or(true), settings_.open,
                               file.empty() ? storage::Privacy() : storage::Privacy::like(file));
  }
  const TransactionId first = TransactionId::first(owner());
  outbox_.begin(first);
  if (is_new) link_->store->write({}, {.marks = mark_of(first)});
  const bool directed = store().summary().directed;
  if (settings_.directed.value_or(directed) != directed) {
    throw Error(ErrorCode::kBadRequest, "the store " + link_->path + " is " +
                                            (directed ? "directed" : "undirected") +
                                            ", which cannot change; leave that option out");
  }
}

const storage::Store& GraphTable::store() {
  if (link_->store) return *link_->store;
  storage::OpenOptions options = settings_.open;
  options.read_only = false;  // another table may share the handle, so each guards its own writes
  return link_->store.emplace(storage::Store::open(link_->path, options));
}

Owner GraphTable::owner() {
  const std::filesystem::path file = outbox_.file();
  if (file.empty()) return {connection_->memory_identity(), file_identity(link_->path)};
  return {file_identity(file), file_identity(link_->path), file.lexically_relative(link_->path)};
}

std::shared_ptr<Transaction> GraphTable::transaction_here() const {
  auto open = link_->transaction.lock();
  const bool here = open && open->outbox().schema() == outbox_.schema() &&
                    open->outbox().table() == outbox_.table();
  return here ? open : nullptr;
}

std::shared_ptr<const ReadView> GraphTable::view() {
  auto view = current_view();
  collation().watch({view, &view->snapshot});
  return view;
}

std::shared_ptr<const ReadView> GraphTable::current_view() {
  auto pinned = pin_.lock();
  if (const auto open = link_->transaction.lock()) {
    // The transaction's base can be newer than what its first statement has already read.
    if (pinned && pinned->commit_count == link_->commit_count && open->is_in_first_statement()) {
      return pinned;
    }
    return std::make_shared<ReadView>(ReadView{open->view(), settings_.threads});
  }
  const TransactionId id = outbox_.transaction_id();
  const bool current = pinned && pinned->id == id && pinned->commit_count == link_->commit_count;
  if (!current) pin_ = pinned = pin(id);
  return pinned;
}

std::shared_ptr<const PinnedView> GraphTable::pin(const TransactionId& id) {
  storage::Snapshot snapshot = store().snapshot();
  if (id != settled_id_ || snapshot.state() != settled_state_.lock()) {
    RepeatableRead::release_ended();
    const auto earlier = repeatable_.kept();
    const Standing standing = standing_of(snapshot, id);
    if (standing == Standing::kInStep) {
      settled_id_ = id;
      settled_state_ = snapshot.state();
    } else if (standing == Standing::kOneBehind) {
      snapshot = with_left_edits(outbox_, [&] { return catch_up_for_reading(id, snapshot); });
    } else if (earlier && is_ahead_of_transaction(*earlier, id, snapshot)) {
      snapshot = earlier->snapshot;
    } else if (standing == Standing::kApart || !outbox_.has_gone_beyond(id)) {
      refuse_mismatch(standing);
    }
  }
  PinnedView pinned = {{snapshot, settings_.threads}, id, link_->commit_count};
  if (snapshot.summary().origin) pinned.follower = store();
  repeatable_.keep(sqlite3_get_autocommit(db()) ? nullptr : std::make_shared<PinnedView>(pinned));
  return std::make_shared<PinnedView>(std::move(pinned));
}

// In WAL mode this file can have commits that an open read transaction does not see. SQLite does
// not say when such a transaction ends, so the earlier view serves only if those commits are all
// that it lacks.
bool GraphTable::is_ahead_of_transaction(const PinnedView& earlier, const TransactionId& id,
                                         const storage::Snapshot& snapshot) const {
  if (earlier.id != id || earlier.commit_count != link_->commit_count) return false;
  // Making a table known is a write too, which a number of -1 allows for.
  const int64_t then = last_applied(earlier.snapshot, id).value_or(-1);
  const int64_t now = last_applied(snapshot, id).value_or(-1);
  const uint64_t writes = snapshot.summary().version - earlier.snapshot.summary().version;
  return now > id.number && now >= then &&
         writes == static_cast<uint64_t>(now) - static_cast<uint64_t>(then);
}

void GraphTable::refuse_mismatch(Standing standing) const {
  const char* cause =
      standing == Standing::kAhead
          ? " has transactions that this database lacks, as after the database was restored or "
            "copied without it"
          : " lacks transactions that this database committed, as an old backup or another store "
            "would";
  throw Error(ErrorCode::kStorage, "the store " + link_->path + cause +
                                       "; put back a store and a database of the same "
                                       "moment, or drop table " +
                                       name() +
                                       " and create it again: on this store to accept "
                                       "its graph, or on a new folder to fill it from your tables");
}

bool GraphTable::may_deliver_on_read() const {
  if (settings_.open.read_only || sqlite3_db_readonly(db(), outbox_.schema().c_str()) == 1) {
    return false;
  }
  // With this setting, the outbox may show edits that another connection will roll back.
  return first_value(db(), "PRAGMA read_uncommitted") == "0";
}

storage::Snapshot GraphTable::catch_up_for_reading(const TransactionId& id,
                                                   storage::Snapshot snapshot) {
  const bool delivers = Clock::now() >= next_delivery_attempt_ && may_deliver_on_read();
  for (const auto end = Clock::now() + kGraceForWriter; delivers && Clock::now() < end;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    snapshot = store().snapshot();
    if (standing_of(snapshot, id) != Standing::kOneBehind) return snapshot;
  }
  Delivery delivery(outbox_, id);
  try {
    if (delivers) delivery.apply(store());
  } catch (const Error& error) {
    // Their writer is probably still loading them, and to copy them into memory would not help.
    if (error.code() == ErrorCode::kBusy && delivery.large()) throw;
    sqlite3_log(SQLITE_WARNING, "biwalk: %s", error.what());
    next_delivery_attempt_ = Clock::now() + kPauseAfterFailedDelivery;
  }
  snapshot = store().snapshot();
  return standing_of(snapshot, id) == Standing::kOneBehind ? delivery.lay_over(snapshot) : snapshot;
}

storage::Snapshot GraphTable::catch_up(const TransactionId& id) {
  storage::Snapshot snapshot = store().snapshot();
  const Standing standing = standing_of(snapshot, id);
  if (standing == Standing::kInStep) return snapshot;
  if (standing != Standing::kOneBehind) refuse_mismatch(standing);
  with_left_edits(outbox_, [&] { Delivery(outbox_, id).apply(store()); });
  return store().snapshot();
}

std::shared_ptr<Transaction> GraphTable::transaction() {
  const auto open = own_transaction_ ? own_transaction_ : transaction_here();
  if (!open || !open->is_in_statement()) require_trusted_caller();
  return open ? open : begin_transaction();
}

// An older SQLite lets a trigger edit a virtual table whatever trusted_schema says.
void GraphTable::require_trusted_caller() const {
  if (sqlite3_libversion_number() >= kFirstToCheckTriggers) return;
  int trusted = 0;
  sqlite3_db_config(db(), SQLITE_DBCONFIG_TRUSTED_SCHEMA, -1, &trusted);
  if (trusted == 0 && runs_triggers(db())) {
    throw SqlError(SQLITE_ERROR, "unsafe use of virtual table " + identifier(outbox_.table()));
  }
}

// Python's iterdump lists the rows of a virtual table, in the transaction that creates it.
Edit::Action GraphTable::action_of_insert(const Transaction& transaction) {
  if (!just_created_ || transaction.is_in_statement() ||
      !inserts_dumped_row(db(), outbox_.table())) {
    return Edit::Action::kAdd;
  }
  if (transaction.base().summary().edges > 0) {
    restored_on_full_store_ = true;
    throw Error(ErrorCode::kBadRequest,
                "this row comes from a dump, and the store " + link_->path +
                    " has its edges already; skip the row, or name the columns to add it anyway");
  }
  // The dump has an undirected edge twice.
  return transaction.directed() ? Edit::Action::kAdd : Edit::Action::kSet;
}

std::shared_ptr<Transaction> GraphTable::begin_transaction() {
  if (const auto open = link_->transaction.lock()) {
    throw Error(ErrorCode::kBadRequest, "this transaction edits the same store through table " +
                                            open->outbox().table() + "; use that, or commit first");
  }
  if (settings_.open.read_only) {
    throw Error(ErrorCode::kBadRequest, "table " + outbox_.table() + " was created read_only");
  }
  const TransactionId last = outbox_.transaction_id();
  const storage::Snapshot base = catch_up(last);
  storage::require_editable(base.summary());
  if (faccessat(AT_FDCWD, link_->path.c_str(), W_OK, AT_EACCESS) != 0) {
    throw Error(ErrorCode::kStorage, "cannot write to the store " + link_->path + ": " +
                                         std::generic_category().message(errno));
  }
  const Owner now = owner();
  if (is_copy(last.owner(), now, link_->path)) {
    throw Error(
        ErrorCode::kBadRequest,
        "this database is a copy, and the store " + link_->path +
            " belongs to the "
            "original; put the copy in a folder with a copy of the store, or in the original's "
            "place. To edit this store all the same, drop table " +
            name() + " and create it again");
  }
  // SQLite 3.40 tells a new table of a ROLLBACK TO only once it has told it of some savepoint.
  if (just_created_) outbox_.run_empty_statement();
  own_transaction_ = std::make_shared<Transaction>(db(), outbox_, store(), base, last.next(now));
  link_->transaction = own_transaction_;
  return own_transaction_;
}

void GraphTable::rename(const std::string& name) {
  outbox_.rename(name);
  if (const auto open = transaction_here()) open->follow_rename(name);
  outbox_.point_at(name);
}

void GraphTable::drop() {
  // SQLite would tell this table nothing more of the transaction, so its edits would be lost.
  if (transaction_here()) throw SqlError(SQLITE_LOCKED, "busy: commit before dropping the table");
  const TransactionId id = outbox_.exists() ? outbox_.transaction_id() : TransactionId();
  if (id.number > 0 && !settings_.open.read_only && storage::Store::exists(link_->path) &&
      standing_of(store().snapshot(), id) == Standing::kOneBehind) {
    catch_up(id);
  }
  outbox_.drop();
  connection_->let_go(*link_);
}

// A failure of our own SQL can make SQLite roll back, and so end the transaction, while one of its
// methods is running. These hold a share of it for that reason.
void GraphTable::open_savepoint(int level) {
  if (const auto open = own_transaction_) open->open_savepoint(level);
}

void GraphTable::release_savepoint(int) {
  if (const auto open = own_transaction_) open->release_savepoint();
}

void GraphTable::roll_back_to(int level) {
  if (own_transaction_ && !own_transaction_->roll_back_to(level)) own_transaction_.reset();
}

void GraphTable::prepare_commit() {
  const auto open = own_transaction_;
  if (!open) return;
  // Such a database is a copy, though the dump has made its table anew.
  if (std::exchange(restored_on_full_store_, false) && !open->has_edits()) {
    outbox_.begin(TransactionId::first({random_token(), file_identity(link_->path)}));
  }
  open->prepare();
}

void GraphTable::commit() {
  just_created_ = false;
  repeatable_.keep(nullptr);
  if (const auto committed = std::exchange(own_transaction_, nullptr)) {
    ++link_->commit_count;
    committed->deliver();
  }
}

void GraphTable::roll_back() {
  repeatable_.keep(nullptr);
  own_transaction_.reset();
}

}  // namespace biwalk::sqlite
