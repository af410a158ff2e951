#include <new>

#include "plugin/sqlite/registration.h"
#include "plugin/sqlite/requests.h"
#include "plugin/sqlite/running_statements.h"
#include "plugin/sqlite/statement_views.h"
#include "plugin/sqlite/values.h"
#include "storage/rules.h"

namespace biwalk::sqlite {
namespace {

// Data under a negative number belongs to no argument, and lasts for the run of the statement.
constexpr int kViewsSlot = -0x62697761;

const ReadView& view_for(sqlite3_context* context, Connection& connection, sqlite3_value* table) {
  if (sqlite3_get_auxdata(context, kViewsSlot) == nullptr) {
    sqlite3_set_auxdata(context, kViewsSlot, new StatementViews,
                        [](void* views) { delete static_cast<StatementViews*>(views); });
  }
  auto* views = static_cast<StatementViews*>(sqlite3_get_auxdata(context, kViewsSlot));
  if (views == nullptr) throw std::bad_alloc();
  return views->get(connection, graph_name(table));
}

void score(sqlite3_context* context, int count, sqlite3_value** values) {
  guard(context, [&] {
    if (count < 3 || count > 4) {
      throw Error(ErrorCode::kBadRequest, "use biwalk_score(table, source, target [, options])");
    }
    Connection& connection = *Connection::from(sqlite3_user_data(context));
    const auto value = answer_score(connection, view_for(context, connection, values[0]), values[1],
                                    values[2], count == 4 ? values[3] : nullptr);
    if (value) sqlite3_result_double(context, *value);
  });
}

void call(sqlite3_context* context, int count, sqlite3_value** values) {
  guard(context, [&] {
    if (count != 2) throw Error(ErrorCode::kBadRequest, "use biwalk_call(table, request)");
    Connection& connection = *Connection::from(sqlite3_user_data(context));
    return_text(context,
                answer_call(connection, view_for(context, connection, values[0]), values[1]));
  });
}

void remove_node(sqlite3_context* context, int count, sqlite3_value** values) {
  guard(context, [&] {
    if (count != 2) throw Error(ErrorCode::kBadRequest, "use biwalk_remove_node(table, name)");
    Connection& connection = *Connection::from(sqlite3_user_data(context));
    // Reading someone else's database must change no store. SQLITE_DIRECTONLY would bar triggers
    // too.
    if (!is_in_running_sql(connection.db(), "biwalk_remove_node") &&
        !runs_triggers(connection.db())) {
      throw Error(ErrorCode::kBadRequest,
                  "biwalk_remove_node edits the graph, so a view cannot call it; call it from the "
                  "statement itself or from a trigger");
    }
    if (is_null(values[1])) return;
    std::string name = name_of(values[1], "name");
    storage::require_node_name(name);
    const bool found = connection.finder().remove_node(graph_name(values[0]), std::move(name));
    sqlite3_result_int(context, found ? 1 : 0);
  });
}

}  // namespace

void register_scalar_functions(const std::shared_ptr<Connection>& connection) {
  for (const auto& [name, function] : {std::pair{"biwalk_score", &score},
                                       {"biwalk_call", &call},
                                       {"biwalk_remove_node", &remove_node}}) {
    check(connection->db(),
          sqlite3_create_function_v2(connection->db(), name, -1, SQLITE_UTF8 | SQLITE_SUBTYPE,
                                     Connection::share(connection), function, nullptr, nullptr,
                                     Connection::release));
  }
}

}  // namespace biwalk::sqlite
