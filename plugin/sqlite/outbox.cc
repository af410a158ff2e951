#include "plugin/sqlite/outbox.h"

#include "plugin/sqlite/database_file.h"

namespace biwalk::sqlite {
namespace {

std::string shadow_name(const std::string& table) {
  return identifier(table + '_' + Outbox::kSuffix);
}

}  // namespace

std::string Outbox::file() const {
  return database_file(db_, schema_);
}

void Outbox::create() {
  execute(db_, "CREATE TABLE " + sql_name() +
                   "(part INTEGER PRIMARY KEY, stream TEXT NOT NULL, number INTEGER NOT NULL, "
                   "edits BLOB NOT NULL)");
}

bool Outbox::exists() const {
  const Statement query(db_, "SELECT 1 FROM " + identifier(schema_) +
                                 ".sqlite_master WHERE type = 'table' AND name = ?");
  const std::string name = table_ + '_' + kSuffix;
  return query.run().bind_text(name).step();
}

void Outbox::drop() {
  forget_statements();
  execute(db_, "DROP TABLE IF EXISTS " + sql_name());
}

void Outbox::rename(const std::string& table) {
  execute(db_, "ALTER TABLE " + sql_name() + " RENAME TO " + shadow_name(table));
}

void Outbox::point_at(const std::string& table) {
  if (table == table_) return;
  forget_statements();
  table_ = table;
}

TransactionId Outbox::transaction_id() {
  auto run = prepared(select_id_, "SELECT stream, number FROM ", " LIMIT 1").run();
  if (!run.step()) return {};
  return {std::string(run.bytes(0)), run.integer(1)};
}

bool Outbox::has_gone_beyond(const TransactionId& id) {
  if (transaction_id() != id) return true;  // under read_uncommitted, which takes no locks
  const std::string pragma = "PRAGMA " + identifier(schema_);
  if (first_value(db_, pragma + ".journal_mode") != "wal" ||
      first_value(db_, pragma + ".locking_mode") != "normal") {
    return false;
  }
  try {
    return Outbox(open_again(db_, schema_).get(), "main", table_).transaction_id() != id;
  } catch (const SqlError&) {
    return true;  // the table may have been renamed or dropped, or the file may need a key
  }
}

void Outbox::read(const TransactionId& id, const std::function<void(std::string_view)>& receive) {
  auto run = prepared(select_parts_, "SELECT edits FROM ",
                      " WHERE stream = ? AND number = ? ORDER BY part")
                 .run();
  run.bind_text(id.stream).bind_integer(id.number);
  while (run.step()) receive(run.bytes(0));
}

void Outbox::begin(const TransactionId& id) {
  const int changes = sqlite3_changes(db_);
  append(id, "");
  restore_changes(id, changes);
}

void Outbox::append(const TransactionId& id, std::string_view edits) {
  if (this->transaction_id() != id) prepared(delete_parts_, "DELETE FROM ", "").run().step();
  const int64_t hosts_rowid = sqlite3_last_insert_rowid(db_);
  prepared(insert_part_, "INSERT INTO ", "(stream, number, edits) VALUES (?, ?, ?)")
      .run()
      .bind_text(id.stream)
      .bind_integer(id.number)
      .bind_blob(edits)
      .step();
  sqlite3_set_last_insert_rowid(db_, hosts_rowid);
}

void Outbox::restore_changes(const TransactionId& id, int count) {
  if (sqlite3_changes(db_) == count) return;
  const int64_t hosts_rowid = sqlite3_last_insert_rowid(db_);
  const Statement rewrite(db_, "WITH RECURSIVE times(part) AS (SELECT max(part) + 1 FROM " +
                                   sql_name() +
                                   " UNION ALL SELECT part FROM times LIMIT ?) REPLACE INTO " +
                                   sql_name() + " SELECT part, ?, ?, x'' FROM times");
  rewrite.run().bind_integer(count).bind_text(id.stream).bind_integer(id.number).step();
  sqlite3_set_last_insert_rowid(db_, hosts_rowid);
}

void Outbox::run_empty_statement() {
  execute(db_, "INSERT INTO " + sql_name() + " SELECT NULL, NULL, NULL, NULL WHERE 0");
}

std::string Outbox::sql_name() const {
  return identifier(schema_) + '.' + shadow_name(table_);
}

const Statement& Outbox::prepared(std::optional<Statement>& slot, const char* before,
                                  const char* after) {
  return slot ? *slot : slot.emplace(db_, before + sql_name() + after);
}

void Outbox::forget_statements() {
  for (auto* slot : {&select_id_, &select_parts_, &insert_part_, &delete_parts_}) slot->reset();
}

}  // namespace biwalk::sqlite
