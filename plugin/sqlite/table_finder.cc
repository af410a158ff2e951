#include "plugin/sqlite/table_finder.h"

#include <utility>

namespace biwalk::sqlite {

std::shared_ptr<const ReadView> TableFinder::view_of(std::string_view name) {
  Slot view;
  find(name, [&](const std::string& sql_name) {
    run("SELECT 1 FROM " + sql_name + " WHERE biwalk_key MATCH ?", &view, kPointerTag);
    return view != nullptr;
  });
  return view;
}

bool TableFinder::remove_node(std::string_view table, std::string node) {
  NodeRemoval removal = {std::move(node)};
  find(table, [&](const std::string& sql_name) {
    run("INSERT INTO " + sql_name + "(biwalk_key) VALUES (?)", &removal, NodeRemoval::kPointerTag);
    return removal.found.has_value();
  });
  return removal.found == true;
}

void TableFinder::find(std::string_view name,
                       const std::function<bool(const std::string&)>& reach) {
  // An SQL view that passed its own name to one of our functions would exhaust the stack.
  if (std::exchange(finding_, true)) {
    throw Error(ErrorCode::kBadRequest, "a view cannot stand for a biwalk table");
  }
  const auto clear = [](bool* flag) { *flag = false; };
  const std::unique_ptr<bool, decltype(clear)> until_return(&finding_);

  if (name.find('\0') == std::string_view::npos) {
    if (reach(identifier(name))) return;
    const size_t dot = name.find('.');
    if (dot != std::string_view::npos &&
        reach(identifier(name.substr(0, dot)) + '.' + identifier(name.substr(dot + 1)))) {
      return;
    }
  }
  throw Error(ErrorCode::kBadRequest, "no biwalk table named '" + std::string(name) +
                                          "'; make one with CREATE VIRTUAL TABLE ... USING biwalk");
}

void TableFinder::function_disconnected() {
  if (--connected_functions_ == 0) statements_.clear();
}

void TableFinder::run(const std::string& sql, void* pointer, const char* tag) {
  auto kept = statements_.extract(sql);
  std::unique_ptr<Statement> statement = kept ? std::move(kept.mapped()) : nullptr;
  try {
    if (!statement) statement = std::make_unique<Statement>(db_, sql);
    statement->run().bind_pointer(pointer, tag).step();
  } catch (const SqlError& error) {
    const std::string cause = sqlite3_errmsg(db_);
    if (cause.starts_with("no such ") || cause.ends_with("no column named biwalk_key") ||
        cause.ends_with("because it is a view")) {
      return;
    }
    // The table's own errors already begin with their code.
    if (cause.find(": ") < cause.find(' ')) throw SqlError(error.status(), cause);
    throw;
  }
  if (can_keep_statements()) statements_.emplace(sql, std::move(statement));
}

bool TableFinder::can_keep_statements() const {
  if (connected_functions_ == 0) {
    sqlite3_stmt* mention = nullptr;
    sqlite3_prepare_v2(db_, "SELECT 1 FROM biwalk_top", -1, &mention, nullptr);
    sqlite3_finalize(mention);
  }
  return connected_functions_ > 0;
}

}  // namespace biwalk::sqlite
