#include <array>
#include <new>
#include <variant>
#include <vector>

#include "plugin/sqlite/registration.h"
#include "plugin/sqlite/requests.h"
#include "plugin/sqlite/statement_views.h"

namespace biwalk::sqlite {
namespace {

constexpr size_t kMostArguments = 4;
using ArgumentValues = std::array<sqlite3_value*, kMostArguments>;  // the first is the table
using Rows = std::variant<ResultPages, VectorReply, ClusterReply>;

// Its columns are the visible ones, then the arguments, and then any that `SELECT *` must not show.
struct Function {
  const char* name;
  const char* columns;
  int first_argument;
  int argument_count;
  Rows (*answer)(Connection&, const ReadView&, const ArgumentValues&);
};

constexpr Function kScores = {
    "biwalk_scores",
    "source TEXT COLLATE biwalk, target TEXT COLLATE biwalk, "
    "value REAL, lower REAL, upper REAL, converged INTEGER, "
    "arg_table HIDDEN, arg_source HIDDEN, arg_target HIDDEN, arg_options HIDDEN",
    6, 4, [](Connection& connection, const ReadView& view, const ArgumentValues& given) -> Rows {
      return ResultPages{answer_scores(connection, view, given[1], given[2], given[3])};
    }};
constexpr Function kTop = {
    "biwalk_top",
    "source TEXT COLLATE biwalk, target TEXT COLLATE biwalk, "
    "value REAL, lower REAL, upper REAL, converged INTEGER, "
    "arg_table HIDDEN, arg_source HIDDEN, arg_k HIDDEN, arg_options HIDDEN, query INTEGER HIDDEN",
    6, 4, [](Connection& connection, const ReadView& view, const ArgumentValues& given) -> Rows {
      return answer_top(connection, view, given[1], given[2], given[3]);
    }};
constexpr Function kVector = {
    "biwalk_vector",
    "node TEXT COLLATE biwalk, value REAL, \"within\" REAL, converged INTEGER, "
    "arg_table HIDDEN, arg_source HIDDEN, arg_options HIDDEN",
    4, 3, [](Connection& connection, const ReadView& view, const ArgumentValues& given) -> Rows {
      return answer_vector(connection, view, given[1], given[2]);
    }};
constexpr Function kCluster = {
    "biwalk_cluster",
    "node TEXT COLLATE biwalk, conductance REAL, cut REAL, volume REAL, converged INTEGER, "
    "arg_table HIDDEN, arg_source HIDDEN, arg_max_size HIDDEN, arg_options HIDDEN",
    5, 4, [](Connection& connection, const ReadView& view, const ArgumentValues& given) -> Rows {
      return answer_cluster(connection, view, given[1], given[2], given[3]);
    }};

using Cell = std::variant<std::monostate, std::string_view, double, sqlite3_int64>;

Cell name_cell(const std::optional<std::string>& name) {
  return name ? Cell(*name) : Cell();
}

// A row's columns, without the arguments.
std::array<Cell, 7> cells_of(const ResultPages& results, size_t row) {
  const Result& result = results.page[row];
  return {name_cell(result.source),
          name_cell(result.target),
          result.value,
          result.lower,
          result.upper,
          sqlite3_int64{result.converged},
          result.query ? Cell(static_cast<sqlite3_int64>(*result.query)) : Cell()};
}

std::array<Cell, 4> cells_of(const VectorReply& reply, size_t row) {
  return {reply.nodes[row], reply.values[row], reply.within, sqlite3_int64{reply.report.converged}};
}

std::array<Cell, 5> cells_of(const ClusterReply& reply, size_t row) {
  return {reply.nodes[row], reply.conductance, reply.cut, reply.volume,
          sqlite3_int64{reply.report.converged}};
}

size_t row_count(const Rows& rows) {
  const auto count = [](const auto& held) {
    if constexpr (requires { held.nodes; }) {
      return held.nodes.size();
    } else {
      return held.page.size();
    }
  };
  return std::visit(count, rows);
}

struct Table : sqlite3_vtab {
  const Function& function;
  std::shared_ptr<Connection> connection;
  std::vector<std::weak_ptr<StatementViews>> views_of_cursors = {};
};

struct FreeValue {
  void operator()(sqlite3_value* value) const { sqlite3_value_free(value); }
};

struct Cursor : sqlite3_vtab_cursor {
  std::shared_ptr<StatementViews> views = std::make_shared<StatementViews>();
  // SQLite replaces the cursor of a subquery for every outer row, opening the new one first. Until
  // this one has views of its own, it keeps the connection at the version that the others saw.
  std::vector<std::shared_ptr<StatementViews>> earlier_views = {};
  std::array<std::unique_ptr<sqlite3_value, FreeValue>, kMostArguments> arguments = {};
  Rows rows = {};
  size_t row = 0;
  size_t earlier_rows = 0;  // in the pages before
};

Table& table_of(sqlite3_vtab* table) {
  return *static_cast<Table*>(table);
}

Cursor& cursor_of(sqlite3_vtab_cursor* cursor) {
  return *static_cast<Cursor*>(cursor);
}

template <const Function& kFunction>
int connect(sqlite3* db, void* connection, int, const char* const*, sqlite3_vtab** table,
            char** message) {
  return guard(message, [&] {
    const std::string schema = std::string("CREATE TABLE x(") + kFunction.columns + ")";
    check(db, sqlite3_declare_vtab(db, schema.c_str()));
    *table = new Table{{}, kFunction, Connection::from(connection)};
    Connection::from(connection)->finder().function_connected();
  });
}

int disconnect(sqlite3_vtab* table) {
  table_of(table).connection->finder().function_disconnected();
  sqlite3_free(table->zErrMsg);
  delete &table_of(table);
  return SQLITE_OK;
}

// The plan has a bit for each argument that was given.
int best_index(sqlite3_vtab* table, sqlite3_index_info* info) {
  const Function& function = table_of(table).function;
  int value_count = 0;
  for (int argument = 0; argument < function.argument_count; ++argument) {
    bool given = false;
    int usable = -1;
    for (int index = 0; index < info->nConstraint; ++index) {
      const auto& constraint = info->aConstraint[index];
      if (constraint.iColumn != function.first_argument + argument) continue;
      if (constraint.op != SQLITE_INDEX_CONSTRAINT_EQ) continue;
      given = true;
      if (constraint.usable && usable < 0) usable = index;
    }
    if (!given) continue;
    if (usable < 0) return SQLITE_CONSTRAINT;  // it comes from a table later in this join order
    info->idxNum |= 1 << argument;
    info->aConstraintUsage[usable] = {++value_count, 1};
  }
  // A run costs far more than reading a table, so it belongs in as outer a loop as it can have.
  info->estimatedCost = 1e9;
  info->estimatedRows = 10;
  return SQLITE_OK;
}

int open_cursor(sqlite3_vtab* table, sqlite3_vtab_cursor** cursor) {
  return guard(&table->zErrMsg, [&] {
    auto opened = std::make_unique<Cursor>();
    auto& others = table_of(table).views_of_cursors;
    std::erase_if(others, [](const auto& views) { return views.expired(); });
    for (const auto& views : others) {
      if (!views.lock()->empty()) opened->earlier_views.push_back(views.lock());
    }
    others.emplace_back(opened->views);
    *cursor = opened.release();
  });
}

int close_cursor(sqlite3_vtab_cursor* cursor) {
  delete &cursor_of(cursor);
  return SQLITE_OK;
}

int filter(sqlite3_vtab_cursor* base, int plan, const char*, int, sqlite3_value** values) {
  return guard(&base->pVtab->zErrMsg, [&] {
    Cursor& cursor = cursor_of(base);
    const Table& table = table_of(base->pVtab);
    cursor.rows = {};
    cursor.row = cursor.earlier_rows = 0;
    ArgumentValues given = {};
    for (size_t argument = 0; argument < given.size(); ++argument) {
      if ((plan & (1 << argument)) == 0) continue;
      given[argument] = *values++;
      cursor.arguments[argument].reset(sqlite3_value_dup(given[argument]));
      if (!cursor.arguments[argument]) throw std::bad_alloc();
    }
    const ReadView& view = cursor.views->get(*table.connection, graph_name(given[0]));
    cursor.earlier_views.clear();
    cursor.rows = table.function.answer(*table.connection, view, given);
  });
}

int check_comparisons(sqlite3_vtab* table, const Cell& cell = {}) {
  return guard(&table->zErrMsg, [&] {
    NameCollation& collation = table_of(table).connection->collation();
    collation.throw_failure();
    if (const auto* name = std::get_if<std::string_view>(&cell))
      collation.require_comparable(*name);
  });
}

int next_row(sqlite3_vtab_cursor* base) {
  Cursor& cursor = cursor_of(base);
  auto* const pages = std::get_if<ResultPages>(&cursor.rows);
  if (++cursor.row == row_count(cursor.rows) && pages != nullptr && pages->next) {
    cursor.earlier_rows += std::exchange(cursor.row, 0);
    pages->page = std::vector<Result>();
    const int status = guard(&base->pVtab->zErrMsg, [&] { pages->page = pages->next(); });
    if (status != SQLITE_OK) return status;
  }
  return check_comparisons(base->pVtab);
}

int column(sqlite3_vtab_cursor* base, sqlite3_context* context, int index) {
  const Cursor& cursor = cursor_of(base);
  const Function& function = table_of(base->pVtab).function;
  const int argument = index - function.first_argument;
  if (argument >= 0 && argument < function.argument_count) {
    const auto& value = cursor.arguments[static_cast<size_t>(argument)];
    if (value) sqlite3_result_value(context, value.get());
    return SQLITE_OK;
  }
  const auto place = static_cast<size_t>(argument < 0 ? index : index - function.argument_count);
  const Cell cell =
      std::visit([&](const auto& rows) { return cells_of(rows, cursor.row)[place]; }, cursor.rows);
  if (const auto* text = std::get_if<std::string_view>(&cell)) return_text(context, *text);
  if (const auto* real = std::get_if<double>(&cell)) sqlite3_result_double(context, *real);
  if (const auto* whole = std::get_if<sqlite3_int64>(&cell)) sqlite3_result_int64(context, *whole);
  return check_comparisons(base->pVtab, cell);
}

// Without xCreate, a module can only be used as a function.
template <const Function& kFunction>
constexpr sqlite3_module make_module() {
  sqlite3_module module = {};
  module.xConnect = connect<kFunction>;
  module.xBestIndex = best_index;
  module.xDisconnect = disconnect;
  module.xOpen = open_cursor;
  module.xClose = close_cursor;
  module.xFilter = filter;
  module.xNext = next_row;
  module.xEof = [](sqlite3_vtab_cursor* cursor) -> int {
    return cursor_of(cursor).row >= row_count(cursor_of(cursor).rows);
  };
  module.xColumn = column;
  module.xRowid = [](sqlite3_vtab_cursor* cursor, sqlite3_int64* rowid) {
    *rowid = static_cast<sqlite3_int64>(cursor_of(cursor).earlier_rows + cursor_of(cursor).row) + 1;
    return SQLITE_OK;
  };
  return module;
}

template <const Function& kFunction>
void register_function(const std::shared_ptr<Connection>& connection) {
  static constexpr sqlite3_module kModule = make_module<kFunction>();
  check(connection->db(),
        sqlite3_create_module_v2(connection->db(), kFunction.name, &kModule,
                                 Connection::share(connection), Connection::release));
}

}  // namespace

void register_table_functions(const std::shared_ptr<Connection>& connection) {
  register_function<kScores>(connection);
  register_function<kTop>(connection);
  register_function<kVector>(connection);
  register_function<kCluster>(connection);
}

}  // namespace biwalk::sqlite
