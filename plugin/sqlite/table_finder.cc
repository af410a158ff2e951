#include "plugin/sqlite/table_finder.h"

#include <utility>

namespace biwalk::sqlite {

std::shared_ptr<const View> TableFinder::view_of(std::string_view name) {
  // An SQL view that passed its own name to one of our functions would exhaust the stack.
  if (std::exchange(finding_, true)) {
    throw Error(ErrorCode::kBadRequest, "a view cannot stand for a biwalk table");
  }
  const auto clear = [](bool* flag) { *flag = false; };
  const std::unique_ptr<bool, decltype(clear)> until_return(&finding_);

  Slot view;
  if (name.find('\0') == std::string_view::npos) {
    view = ask(identifier(name));
    if (const size_t dot = name.find('.'); !view && dot != std::string_view::npos) {
      view = ask(identifier(name.substr(0, dot)) + '.' + identifier(name.substr(dot + 1)));
    }
  }
  if (view) return view;
  throw Error(ErrorCode::kBadRequest, "no biwalk table named '" + std::string(name) +
                                          "'; make one with CREATE VIRTUAL TABLE ... USING biwalk");
}

void TableFinder::function_disconnected() {
  if (--connected_functions_ == 0) statements_.clear();
}

TableFinder::Slot TableFinder::ask(const std::string& sql_name) {
  auto kept = statements_.extract(sql_name);
  std::unique_ptr<Statement> query = kept ? std::move(kept.mapped()) : nullptr;
  Slot view;
  try {
    if (!query) {
      query = std::make_unique<Statement>(
          db_, "SELECT 1 FROM " + sql_name + " WHERE biwalk_key MATCH ?");
    }
    query->run().bind_pointer(&view, kPointerTag).step();
  } catch (const SqlError& error) {
    const std::string cause = sqlite3_errmsg(db_);
    if (cause.starts_with("no such ")) return nullptr;
    // The table's own errors already begin with their code.
    if (cause.find(": ") < cause.find(' ')) throw SqlError(error.status(), cause);
    throw;
  }
  if (view && can_keep_statements()) statements_.emplace(sql_name, std::move(query));
  return view;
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
