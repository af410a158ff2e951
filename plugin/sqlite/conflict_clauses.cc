#include "plugin/sqlite/conflict_clauses.h"

#include <algorithm>
#include <string_view>
#include <utility>

#include "plugin/sqlite/running_statements.h"
#include "storage/text.h"

namespace biwalk::sqlite {
namespace {

constexpr std::pair<const char*, OnConflict> kClauses[] = {
    {" or ignore", OnConflict::kIgnore}, {" or replace", OnConflict::kReplace},
    {" or abort", OnConflict::kAdd},     {" or fail", OnConflict::kAdd},
    {" or rollback", OnConflict::kAdd},  {"", OnConflict::kAdd}};

// The words of some SQL in lower case, each between single blanks, to be searched for phrases.
class Words {
 public:
  explicit Words(std::string_view sql) {
    for (const char letter : lower_case(sql)) {
      if ((letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9') || letter == '_' ||
          static_cast<unsigned char>(letter) > 127) {
        text_ += letter;
      } else if (text_.back() != ' ') {
        text_ += ' ';
      }
    }
    if (text_.back() != ' ') text_ += ' ';
  }

  size_t count(std::string_view phrase) const {
    const std::string wanted = Words(phrase).text_;
    size_t found = 0;
    for (size_t at = 0; (at = text_.find(wanted, at)) != std::string::npos; ++at) ++found;
    return found;
  }
  bool has(std::string_view phrase) const { return count(phrase) > 0; }

 private:
  std::string text_ = " ";
};

}  // namespace

void ConflictClauses::follow_schema(const std::string& table) {
  if (!select_schema_) {
    select_schema_.emplace(
        db_, "SELECT type, tbl_name, sql FROM " + identifier(schema_) +
                 ".sqlite_master WHERE ?1 UNION ALL "
                 "SELECT type, tbl_name, sql FROM sqlite_temp_master WHERE ?1 ORDER BY 1 DESC");
  }
  // SQLite prepares a statement again if, and only when, it runs after a change of the schema.
  select_schema_->run().bind_integer(0).step();
  if (preparations_ == select_schema_->preparations()) return;

  Triggers found;
  std::set<std::string> watched_tables;
  auto rows = select_schema_->run();
  for (rows.bind_integer(1); rows.step();) {  // triggers come before tables
    const Words sql(rows.bytes(2));
    if (rows.bytes(0) == "table" && std::ranges::any_of(watched_tables, [&](const auto& name) {
          return sqlite3_stricmp(name.c_str(), std::string(rows.bytes(1)).c_str()) == 0;
        })) {
      found.on_table_that_replaces |=
          sql.count("on conflict replace") > sql.count("not null on conflict replace");
    }
    if (rows.bytes(0) != "trigger" || !sql.has(table)) continue;
    for (const auto& [clause, meaning] : kClauses) {
      if (sql.has(std::string("update") + clause + ' ' + table)) found.clauses[0].insert(meaning);
      if (sql.has(std::string("insert") + clause + " into " + table)) {
        found.clauses[1].insert(meaning);
      }
    }
    if (sql.has("replace into " + table)) found.clauses[1].insert(OnConflict::kReplace);
    if (sql.has("delete on")) watched_tables.emplace(rows.bytes(1));
  }
  found.on_delete = !watched_tables.empty();
  triggers_ = std::move(found);
  caller_ = {};
  preparations_ = select_schema_->preparations();
}

OnConflict ConflictClauses::of_row(bool inserted) {
  const int mode = sqlite3_vtab_on_conflict(db_);
  const OnConflict given = mode == SQLITE_IGNORE    ? OnConflict::kIgnore
                           : mode == SQLITE_REPLACE ? OnConflict::kReplace
                                                    : OnConflict::kAdd;
  const std::set<OnConflict>& written = triggers_.clauses[inserted ? 1 : 0];
  if (written.empty()) return given;
  const bool plain = given == OnConflict::kAdd && written.size() == 1 && written.contains(given);
  if ((plain && !triggers_.on_table_that_replaces) || !caller().runs_triggers) return given;

  const bool handed_down = caller_.has_clause || !written.contains(given);
  if (triggers_.on_table_that_replaces || (given == OnConflict::kReplace && handed_down)) {
    require_delete_triggers();
  }
  if (!handed_down) return given;
  if (written.size() == 1) return *written.begin();
  throw Error(ErrorCode::kBadRequest,
              "SQLite puts this statement's conflict clause in place of those of its triggers, "
              "which differ; use ON CONFLICT DO NOTHING or DO UPDATE instead");
}

const ConflictClauses::Caller& ConflictClauses::caller() {
  std::string sql = writing_sql(db_);
  if (sql == caller_.sql) return caller_;
  const Words words(sql);
  const bool has_clause =
      words.has("replace into") || std::ranges::any_of(kClauses, [&](const auto& clause) {
        return *clause.first != '\0' && (words.has(std::string("insert") + clause.first) ||
                                         words.has(std::string("update") + clause.first));
      });
  return caller_ = {std::move(sql), runs_triggers(db_), has_clause};
}

void ConflictClauses::require_delete_triggers() const {
  if (!triggers_.on_delete || first_value(db_, "PRAGMA recursive_triggers") == "1") return;
  throw Error(ErrorCode::kBadRequest,
              "REPLACE would delete rows without firing their triggers, and so leave their edges "
              "in the graph; run PRAGMA recursive_triggers = ON, or use ON CONFLICT DO UPDATE");
}

}  // namespace biwalk::sqlite
