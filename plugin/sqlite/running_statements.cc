#include "plugin/sqlite/running_statements.h"

#include <algorithm>
#include <map>
#include <memory>
#include <string_view>

#include "plugin/sqlite/statement.h"
#include "storage/text.h"

namespace biwalk::sqlite {
namespace {

// Empty for a blob handle, which has no text.
std::string_view sql_of(sqlite3_stmt* statement) {
  const char* sql = sqlite3_sql(statement);
  return sql == nullptr ? "" : sql;
}

// A row of EXPLAIN.
struct Instruction {
  std::string opcode;
  int64_t p1 = 0;
  int64_t p3 = 0;
  std::string p4;
  int64_t p5 = 0;
};

// With those of its triggers.
std::vector<Instruction> instructions_of(sqlite3* db, std::string_view sql) {
  std::vector<Instruction> program;
  const Statement explain(db, "EXPLAIN " + std::string(sql));
  for (auto row = explain.run(); row.step();) {
    program.push_back({std::string(row.bytes(1)), row.integer(2), row.integer(4),
                       std::string(row.bytes(5)), row.integer(6)});
  }
  return program;
}

}  // namespace

std::vector<sqlite3_stmt*> running_statements(sqlite3* db) {
  std::vector<sqlite3_stmt*> running;
  for (sqlite3_stmt* next = nullptr; (next = sqlite3_next_stmt(db, next)) != nullptr;) {
    if (sqlite3_stmt_busy(next) && !sql_of(next).empty()) running.push_back(next);
  }
  return running;
}

bool is_writing(sqlite3* db) {
  return !std::ranges::all_of(running_statements(db), sqlite3_stmt_readonly);
}

std::string writing_sql(sqlite3* db) {
  std::string sql;
  for (sqlite3_stmt* statement : running_statements(db)) {
    if (!sqlite3_stmt_readonly(statement)) sql.append(sql_of(statement)) += ';';
  }
  return sql;
}

std::string expanded_sql(sqlite3_stmt* statement) {
  const std::unique_ptr<char, void (*)(void*)> sql(sqlite3_expanded_sql(statement), sqlite3_free);
  return sql ? sql.get() : "";
}

bool is_interrupted(sqlite3* db) {
  // sqlite3_is_interrupted came only in 3.41, but the parser has always looked at the flag.
  sqlite3_stmt* statement = nullptr;
  const int status = sqlite3_prepare_v2(db, "SELECT 1", -1, &statement, nullptr);
  sqlite3_finalize(statement);
  return status == SQLITE_INTERRUPT;
}

bool runs_triggers(sqlite3* db) {
  for (sqlite3_stmt* statement : running_statements(db)) {
    if (sqlite3_stmt_readonly(statement) || sqlite3_stmt_isexplain(statement)) continue;
    const auto program = instructions_of(db, sql_of(statement));
    if (std::ranges::count(program, "Program", &Instruction::opcode) > 0) return true;
  }
  return false;
}

bool is_in_running_sql(sqlite3* db, std::string_view lower_case_word) {
  return std::ranges::any_of(running_statements(db), [&](sqlite3_stmt* statement) {
    return lower_case(sql_of(statement)).find(lower_case_word) != std::string::npos;
  });
}

bool compares_text_without(sqlite3* db, std::string_view sql, std::string_view collation) {
  constexpr int64_t kAffinityBits = 0x47;
  constexpr char kTextAffinity = 'B';
  constexpr std::string_view kComparisons[] = {"Eq", "Ne", "Lt", "Le", "Gt", "Ge"};
  const auto program = instructions_of(db, sql);
  std::map<int64_t, std::string> list_collations;  // of each list after IN, by its cursor
  for (size_t at = 1; at + 1 < program.size(); ++at) {
    const Instruction& step = program[at];
    if (step.opcode == "OpenEphemeral") list_collations[step.p1] = step.p4;
    // The column is the right operand, and so the last to be loaded.
    if (program[at - 1].opcode != "VColumn") continue;
    const bool compares = std::ranges::count(kComparisons, step.opcode) > 0 &&
                          (step.p5 & kAffinityBits) == kTextAffinity;
    const bool lists = step.opcode == "MakeRecord" && program[at + 1].opcode == "IdxInsert" &&
                       step.p4.find(kTextAffinity) != std::string::npos;
    const std::string& used = lists ? list_collations[program[at + 1].p1] : step.p4;
    if ((compares || lists) && used.find(collation) == std::string::npos) return true;
  }
  return false;
}

bool inserts_dumped_row(sqlite3* db, const std::string& table) {
  const std::string start = "INSERT INTO " + identifier(table) + " VALUES('";
  return std::ranges::any_of(running_statements(db), [&](sqlite3_stmt* statement) {
    std::string_view sql = sql_of(statement);
    sql.remove_prefix(std::min(sql.find_first_not_of(" \r\n"), sql.size()));
    return sql.starts_with(start) && sql.ends_with("');") &&
           sqlite3_bind_parameter_count(statement) == 0;
  });
}

}  // namespace biwalk::sqlite
