#include "plugin/postgres/follower/follower.h"

#include <algorithm>
#include <filesystem>

#include "plugin/postgres/follower/preconditions.h"
#include "plugin/postgres/follower/session.h"
#include "plugin/postgres/follower/slot.h"
#include "plugin/postgres/follower/table.h"
#include "plugin/protocol/refusal.h"
#include "storage/follower_write.h"
#include "storage/rules.h"

namespace biwalk::postgres {
namespace {

constexpr std::chrono::milliseconds kShortestPause{50};
constexpr std::chrono::milliseconds kLongestPause{1000};

// For the calls that do not try again.
template <class Action>
auto with_plain_errors(const Action& action) {
  try {
    return action();
  } catch (const ServerError& error) {
    throw Error(error.is_transient() ? ErrorCode::kBusy : ErrorCode::kBadRequest,
                std::string("PostgreSQL: ") + error.what());
  }
}

void require_usable(const Mapping& mapping) {
  if (mapping.source.empty() || mapping.target.empty()) {
    protocol::refuse("the source and the target each need a column");
  }
  if (!is_utf8(mapping.source_prefix) || !is_utf8(mapping.target_prefix)) {
    protocol::refuse("a prefix must be UTF-8");
  }
  storage::require_type_name(mapping.fixed_type);
}

// No file mode can say who may read the table, so only the owner may read its copy.
void close_to_others(const std::string& store_path) {
  namespace fs = std::filesystem;
  constexpr fs::perms kOthers = fs::perms::group_all | fs::perms::others_all;
  fs::permissions(store_path, kOthers, fs::perm_options::remove);
  std::error_code gone;  // RocksDB may remove a file meanwhile, and the folder guards them all
  for (const fs::directory_entry& entry : fs::directory_iterator(store_path)) {
    if (!entry.is_symlink(gone)) fs::permissions(entry, kOthers, fs::perm_options::remove, gone);
  }
}

}  // namespace

Follower::Follower(const std::string& store_path, storage::OpenOptions open, FollowOptions options)
    : options_(std::move(options)) {
  require_usable(options_.mapping);
  open.read_only = false;
  open.keep_writer_lock = true;
  if (storage::Store::exists(store_path)) {
    store_ = storage::Store::open(store_path, open);
    const storage::Summary summary = store_->summary();
    if (summary.directed != options_.directed) {
      protocol::refuse(summary.directed ? "the store is directed; leave out --undirected"
                                        : "the store is undirected; give --undirected");
    }
    if (summary.origin) point_ = Checkpoint::of(*summary.origin);
    storage::require_followable(summary);
    close_to_others(store_path);
  }
  if (point_.table_option != options_.table || point_.mapping != options_.mapping) {
    with_plain_errors([&] { choose_table(); });
    if (!store_) {
      store_ = storage::Store::create(store_path, options_.directed, open,
                                      storage::Privacy::owner_only());
    }
    storage::set_origin(*store_, point_.origin());
  }
  replica_ = std::make_shared<Replica>(*store_);
  status_.rejected_rows = point_.rejected_rows;
  replica_->publish(status_);
}

Follower::~Follower() {
  stop_ = true;
  if (thread_.joinable()) thread_.join();
}

void Follower::choose_table() {
  Connection sql(options_.conninfo, Connection::Kind::kSql, stop_);
  const std::string table = find_table(sql, options_.table);
  // A table that was renamed is followed under its new name, but a slip must not replace a graph.
  if (point_.position != 0 && table != point_.table &&
      sql.row("SELECT to_regclass(" + literal(point_.table) + ") IS NULL")[0] != "t") {
    protocol::refuse("the store follows " + point_.table + "; to follow " + table +
                     ", give a new path");
  }
  const bool is_same = table == point_.table && options_.mapping == point_.mapping;
  point_.table = table;
  point_.table_option = options_.table;
  point_.mapping = options_.mapping;
  if (is_same) return;
  bool may_replicate = true;
  try {
    Connection(options_.conninfo, Connection::Kind::kReplication, stop_).run("IDENTIFY_SYSTEM");
  } catch (const ServerError&) {
    may_replicate = false;
  }
  require_preconditions(sql, point_, options_, may_replicate);
  point_.position = 0;
  point_.outdated = true;
}

void Follower::start(std::function<void()> on_failure) {
  thread_ = std::thread([this, on_failure = std::move(on_failure)] {
    try {
      with_plain_errors([&] { run(); });
    } catch (const Stopped&) {
      return;
    } catch (const std::exception&) {
      status_.failure = protocol::current_error().what();
      replica_->publish(status_);
      on_failure();
    }
  });
}

void Follower::run() {
  std::string last_problem;
  for (auto delay = kShortestPause;; delay = std::min(2 * delay, kLongestPause)) {
    replica_->take_demands();
    const Clock::time_point began = Clock::now();
    try {
      follow_while_connected();
    } catch (const ServerError& error) {
      if (!error.is_transient()) throw;
      if (status_.streaming) {
        delay = kShortestPause;
        last_problem.clear();
      } else {
        status_.checked_at = began;
      }
      if (std::exchange(last_problem, error.what()) != error.what()) {
        options_.log("PostgreSQL: " + last_problem + "; trying again");
      }
    }
    status_.streaming = false;
    replica_->publish(status_);
    pause(delay);
  }
}

void Follower::follow_while_connected() {
  Session session = {options_,
                     stop_,
                     *store_,
                     *replica_,
                     status_,
                     point_,
                     {options_.conninfo, Connection::Kind::kSql, stop_}};
  for (;;) {
    try {
      if (point_.outdated) copy_table(session);
      stream_changes(session);
    } catch (const NeedsCopy& reason) {
      options_.log(std::string(reason.what()) + "; the table has to be copied again");
      // Judged now, since afterwards any slot of this name counts as our own.
      if (!claim_slot(session.sql, point_)) point_.slot.clear();
      point_.outdated = true;
      storage::set_origin(*store_, point_.origin());
      status_.streaming = false;
      replica_->publish(status_, point_.position);
    }
  }
}

// A request that waits cuts it short, since it is answered only after an attempt to connect.
void Follower::pause(std::chrono::milliseconds time) {
  const Clock::time_point end = Clock::now() + time;
  do {
    std::this_thread::sleep_for(kShortestPause);
    if (stop_) throw Stopped();
  } while (Clock::now() < end && !replica_->has_demands());
}

std::optional<std::string> unfollow(const std::string& store_path, const std::string& conninfo) {
  const auto store = storage::Store::open(store_path, {.keep_writer_lock = true});
  const std::optional<storage::Origin> origin = store.summary().origin;
  if (!origin) protocol::refuse("the store follows no table");
  const Checkpoint point = Checkpoint::of(*origin);
  with_plain_errors([&] {
    const std::atomic<bool> never = false;
    Connection sql(conninfo, Connection::Kind::kSql, never);
    if (point.slot.empty() || drop_slot(sql, point)) return;
    if (sql.row("SELECT system_identifier FROM pg_control_system()")[0] == point.system) return;
    protocol::refuse("this is not the server that holds the slot " + point.slot +
                     "; if that one is gone for good, `biwalk backup` makes an ordinary copy of "
                     "the store");
  });
  if (point.position == 0) return std::nullopt;
  storage::erase_origin(store);
  return point.table;
}

}  // namespace biwalk::postgres
