#include "plugin/sqlite/connection.h"

#include <filesystem>
#include <mutex>
#include <set>

#include "plugin/sqlite/database_file.h"
#include "plugin/sqlite/transaction_id.h"
#include "storage/process.h"

namespace biwalk::sqlite {
namespace {

struct Attached {
  storage::ForkSafe<std::mutex> mutex;
  std::set<sqlite3*> connections;
};

Attached& attached() {
  // Never destroyed: a host may close its connections from exit handlers of its own.
  static auto* const instance = new Attached;
  return *instance;
}

}  // namespace

Connection::Connection(sqlite3* db) : db_(db), finder_(db), collation_(db) {}

std::shared_ptr<Connection> Connection::attach(sqlite3* db) {
  {
    const std::lock_guard lock(attached().mutex);
    if (attached().connections.contains(db)) return nullptr;
  }
  std::shared_ptr<Connection> connection(new Connection(db));
  const std::lock_guard lock(attached().mutex);
  attached().connections.insert(db);
  return connection;
}

Connection::~Connection() {
  const std::lock_guard lock(attached().mutex);
  attached().connections.erase(db_);
}

void* Connection::share(const std::shared_ptr<Connection>& connection) {
  return new std::shared_ptr<Connection>(connection);
}

const std::shared_ptr<Connection>& Connection::from(void* share) {
  return *static_cast<std::shared_ptr<Connection>*>(share);
}

void Connection::release(void* share) {
  delete static_cast<std::shared_ptr<Connection>*>(share);
}

std::string Connection::home_file(const std::string& schema) const {
  return database_file(db_, schema == "temp" ? "main" : schema);
}

std::shared_ptr<StoreLink> Connection::link(const std::string& schema, const std::string& path,
                                            bool for_new_table) {
  namespace fs = std::filesystem;
  const fs::path spelled = fs::path(home_file(schema)).parent_path() / path;
  std::string& resolved = resolved_paths_[spelled];
  if (resolved.empty() || for_new_table) {
    // A path that cannot be followed is for the store to refuse, or DROP TABLE could not work.
    std::error_code failure;
    resolved = fs::weakly_canonical(fs::absolute(spelled) / "", failure);
    if (failure) resolved = fs::absolute(spelled);
    if (resolved.size() > 1 && resolved.back() == '/') resolved.pop_back();
  }
  auto link = links_[resolved].lock();
  if (!link) links_[resolved] = link = std::make_shared<StoreLink>(StoreLink{resolved});
  kept_open_[resolved] = link;
  return link;
}

void Connection::let_go(const StoreLink& link) {
  kept_open_.erase(link.path);
}

const std::string& Connection::memory_identity() {
  if (memory_identity_.empty()) memory_identity_ = random_token();
  return memory_identity_;
}

}  // namespace biwalk::sqlite
