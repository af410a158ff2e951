// The `biwalk` virtual table of edges.
#include <array>
#include <utility>

#include "plugin/sqlite/conflict_clauses.h"
#include "plugin/sqlite/edge_search.h"
#include "plugin/sqlite/edit_codec.h"
#include "plugin/sqlite/graph_table.h"
#include "plugin/sqlite/registration.h"
#include "plugin/sqlite/row_updates.h"
#include "plugin/sqlite/values.h"
#include "storage/rules.h"

namespace biwalk::sqlite {
namespace {

// A writable table needs a key of one column. Ours is the edit that would remove the edge.
constexpr const char* kSchema =
    "CREATE TABLE x(source TEXT COLLATE biwalk, target TEXT COLLATE biwalk, weight REAL, "
    "type TEXT COLLATE biwalk, biwalk_key BLOB HIDDEN PRIMARY KEY) WITHOUT ROWID";

// The plan by which a function finds its table. EdgeSearch never sets all bits.
constexpr int kFinderPlan = -1;

struct Table : sqlite3_vtab {
  GraphTable graph;
  ConflictClauses clauses;
  RowUpdates updates = {};
};

struct Cursor : sqlite3_vtab_cursor {
  std::shared_ptr<const ReadView> view;
  EdgeSearch search;
};

Table& table_of(sqlite3_vtab* table) {
  return *static_cast<Table*>(table);
}

Cursor& cursor_of(sqlite3_vtab_cursor* cursor) {
  return *static_cast<Cursor*>(cursor);
}

template <bool kCreate>
int connect(sqlite3* db, void* connection, int count, const char* const* arguments,
            sqlite3_vtab** table, char** message) {
  return guard(message, [&] {
    // The first three are the names of the module, the database and the table.
    TableSettings settings = read_table_settings({arguments + 3, arguments + count});
    check(db, sqlite3_declare_vtab(db, kSchema));
    // This lets OR IGNORE leave a row out of changes().
    check(db, sqlite3_vtab_config(db, SQLITE_VTAB_CONSTRAINT_SUPPORT, 1));
    *table = new Table{{},
                       GraphTable(Connection::from(connection), arguments[1], arguments[2],
                                  std::move(settings), kCreate),
                       ConflictClauses(db, arguments[1])};
  });
}

int disconnect(sqlite3_vtab* table) {
  sqlite3_free(table->zErrMsg);
  delete &table_of(table);
  return SQLITE_OK;
}

int destroy(sqlite3_vtab* table) {
  const int status = guard(&table->zErrMsg, [&] { table_of(table).graph.drop(); });
  if (status == SQLITE_OK) return disconnect(table);
  // SQLite shows only the result code, and would pin the message on some later statement.
  sqlite3_log(status, "biwalk: %s", table->zErrMsg);
  sqlite3_free(std::exchange(table->zErrMsg, nullptr));
  return status;
}

int best_index(sqlite3_vtab*, sqlite3_index_info* info) {
  for (int index = 0; index < info->nConstraint; ++index) {
    const auto& constraint = info->aConstraint[index];
    if (constraint.usable && constraint.iColumn == kKey &&
        constraint.op == SQLITE_INDEX_CONSTRAINT_MATCH) {
      info->idxNum = kFinderPlan;
      info->aConstraintUsage[index] = {1, 1};
      return SQLITE_OK;
    }
  }
  EdgeSearch::plan(*info);
  return SQLITE_OK;
}

// SQLite reopens the cursor of a subquery before it closes the old one. Taking the view here, and
// not at the first filter, is what carries one version through the whole statement.
int open_cursor(sqlite3_vtab* table, sqlite3_vtab_cursor** cursor) {
  return guard(&table->zErrMsg, [&] {
    GraphTable& graph = table_of(table).graph;
    const auto view = graph.view();
    *cursor = new Cursor{{}, view, EdgeSearch(graph.db(), view->snapshot, graph.collation())};
  });
}

int close_cursor(sqlite3_vtab_cursor* cursor) {
  delete &cursor_of(cursor);
  return SQLITE_OK;
}

int filter(sqlite3_vtab_cursor* base, int plan, const char*, int, sqlite3_value** values) {
  return guard(&base->pVtab->zErrMsg, [&] {
    Cursor& cursor = cursor_of(base);
    // An UPDATE does all of its reading before its first change.
    table_of(base->pVtab).updates = {};
    if (plan != kFinderPlan) {
      cursor.search.start(plan, values);
    } else if (void* wanted = sqlite3_value_pointer(*values, TableFinder::kPointerTag)) {
      *static_cast<TableFinder::Slot*>(wanted) = cursor.view;
    }
  });
}

int next(sqlite3_vtab_cursor* cursor) {
  return guard(&cursor->pVtab->zErrMsg, [&] {
    table_of(cursor->pVtab).graph.collation().throw_failure();
    cursor_of(cursor).search.advance();
  });
}

int at_end(sqlite3_vtab_cursor* cursor) {
  return cursor_of(cursor).search.done();
}

void return_key(sqlite3_context* context, EdgeScan& scan) {
  std::string key;
  append_edit(key, {Edit::Action::kRemove, scan.source(), scan.target(), 1, scan.type()});
  sqlite3_result_blob64(context, key.data(), key.size(), SQLITE_TRANSIENT);
}

int column(sqlite3_vtab_cursor* cursor, sqlite3_context* context, int index) {
  return guard(&cursor->pVtab->zErrMsg, [&] {
    NameCollation& collation = table_of(cursor->pVtab).graph.collation();
    collation.throw_failure();
    EdgeSearch& search = cursor_of(cursor).search;
    if (index == kKey) return return_key(context, search.edge());
    if (index == kWeight) return sqlite3_result_double(context, search.edge().weight());
    const std::string& name = search.name(static_cast<EdgeColumn>(index));
    collation.require_comparable(name);
    return_text(context, name);
  });
}

std::string_view blob_of(sqlite3_value* value) {
  const auto* bytes = static_cast<const char*>(sqlite3_value_blob(value));
  return {bytes, static_cast<size_t>(sqlite3_value_bytes(value))};
}

Edit removal_of(sqlite3_value* key) {
  std::vector<Edit> edits;
  decode_edits(blob_of(key), edits);
  return std::move(edits.at(0));
}

Edit addition_of(sqlite3_value** row, bool inserted) {
  // SQLite passes a column that an INSERT leaves out as NULL.
  Edit edit = {Edit::Action::kAdd, name_of(row[kSource], "source"), name_of(row[kTarget], "target"),
               inserted && is_null(row[kWeight]) ? 1 : number_of(row[kWeight], "weight"),
               is_null(row[kType]) ? "" : name_of(row[kType], "type")};
  storage::require_node_name(edit.source);
  storage::require_node_name(edit.target);
  storage::require_type_name(edit.type);
  storage::require_weight(edit.weight);
  return edit;
}

// Inserts a row or, given its old key, updates it. False if OR IGNORE skips it.
bool write_row(Table& table, Transaction& transaction, sqlite3_value* old_key,
               sqlite3_value** row) {
  if (blob_of(row[kKey]) != blob_of(old_key)) {
    throw Error(ErrorCode::kBadRequest, "biwalk_key cannot be written");
  }
  const bool inserted = is_null(old_key);
  Edit edit = addition_of(row, inserted);
  if (!transaction.is_in_statement()) table.clauses.follow_schema(table.graph.name());
  const OnConflict on_conflict = table.clauses.of_row(inserted);
  const bool ignores = on_conflict == OnConflict::kIgnore;
  if (inserted) {
    if (ignores && transaction.presence().has_edge(edit)) return false;
    edit.action = on_conflict == OnConflict::kAdd ? table.graph.action_of_insert(transaction)
                                                  : Edit::Action::kSet;
    transaction.record({&edit, 1});
    return true;
  }
  const Edit old = removal_of(old_key);
  const bool directed = transaction.directed();
  if (ignores && edge_key(old, directed) != edge_key(edit, directed) &&
      transaction.presence().has_edge(edit)) {
    return false;
  }
  transaction.record(
      table.updates.edits_for(old, edit, directed, on_conflict == OnConflict::kReplace));
  return true;
}

void remove_node(Transaction& transaction, NodeRemoval& removal) {
  const bool found = transaction.presence().has_node(removal.name);
  if (found) transaction.record(std::array{Edit{Edit::Action::kRemoveNode, removal.name}});
  removal.found = found;
}

// The values are the old key, or NULL for an INSERT; then, but for a DELETE, a new key and row.
int update(sqlite3_vtab* base, int count, sqlite3_value** values, sqlite3_int64* rowid) {
  Table& table = table_of(base);
  sqlite3* db = table.graph.db();
  // SQLite makes this the last rowid after an INSERT, even for a table WITHOUT ROWID.
  *rowid = sqlite3_last_insert_rowid(db);
  bool skipped = false;
  const int status = guard(&base->zErrMsg, [&] {
    table.graph.collation().throw_failure();
    const auto transaction = table.graph.transaction();
    if (count == 1) return transaction->record(std::array{removal_of(values[0])});
    if (void* removal = sqlite3_value_pointer(values[2 + kKey], NodeRemoval::kPointerTag)) {
      return remove_node(*transaction, *static_cast<NodeRemoval*>(removal));
    }
    skipped = !write_row(table, *transaction, values[0], values + 2);
  });
  return skipped && sqlite3_vtab_on_conflict(db) == SQLITE_IGNORE ? SQLITE_CONSTRAINT : status;
}

// Runs a method of the GraphTable as a callback.
template <auto kMethod, class... Arguments>
int call(sqlite3_vtab* table, Arguments... arguments) {
  return guard(&table->zErrMsg, [&] { (table_of(table).graph.*kMethod)(arguments...); });
}

int commit(sqlite3_vtab* table) {
  table_of(table).updates = {};
  // SQLite has committed and ignores the result. The next use of the table tries again.
  char* message = nullptr;
  if (guard(&message, [&] { table_of(table).graph.commit(); }) != SQLITE_OK) {
    sqlite3_log(SQLITE_WARNING, "biwalk: committed edits wait in the outbox: %s", message);
  }
  sqlite3_free(message);
  return SQLITE_OK;
}

constexpr sqlite3_module make_module() {
  sqlite3_module module = {};
  module.iVersion = 3;
  module.xCreate = connect<true>;
  module.xConnect = connect<false>;
  module.xBestIndex = best_index;
  module.xDisconnect = disconnect;
  module.xDestroy = destroy;
  module.xOpen = open_cursor;
  module.xClose = close_cursor;
  module.xFilter = filter;
  module.xNext = next;
  module.xEof = at_end;
  module.xColumn = column;
  module.xUpdate = update;
  // Without this, SQLite would leave the table out of the transaction.
  module.xBegin = [](sqlite3_vtab*) { return SQLITE_OK; };
  module.xSync = call<&GraphTable::prepare_commit>;
  module.xCommit = commit;
  module.xRollback = call<&GraphTable::roll_back>;
  module.xRename = call<&GraphTable::rename>;
  module.xSavepoint = call<&GraphTable::open_savepoint>;
  module.xRelease = call<&GraphTable::release_savepoint>;
  module.xRollbackTo = call<&GraphTable::roll_back_to>;
  module.xShadowName = [](const char* suffix) -> int {
    return sqlite3_stricmp(suffix, Outbox::kSuffix) == 0;
  };
  return module;
}

constexpr sqlite3_module kModule = make_module();

int compare_names(void* connection, int left_size, const void* left, int right_size,
                  const void* right) {
  return Connection::from(connection)
      ->collation()
      .compare({static_cast<const char*>(left), static_cast<size_t>(left_size)},
               {static_cast<const char*>(right), static_cast<size_t>(right_size)});
}

}  // namespace

void register_edge_module(const std::shared_ptr<Connection>& connection) {
  check(connection->db(), sqlite3_create_collation_v2(connection->db(), NameCollation::kName,
                                                      SQLITE_UTF8, Connection::share(connection),
                                                      compare_names, Connection::release));
  check(connection->db(),
        sqlite3_create_module_v2(connection->db(), "biwalk", &kModule,
                                 Connection::share(connection), Connection::release));
}

}  // namespace biwalk::sqlite
