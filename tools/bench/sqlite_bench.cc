// What the SQLite extension adds: to a bulk load, against `biwalk import`, and to a call, against
// the time that the operator reports for itself.
#include <sqlite3.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <fstream>
#include <functional>
#include <memory>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "tools/bench/measure_apart.h"
#include "tools/bench/scratch_folder.h"

namespace {

using Clock = std::chrono::steady_clock;
using Database = std::unique_ptr<sqlite3, decltype(&sqlite3_close)>;
using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

constexpr int kEdgesPerNode = 10;
constexpr int kCalls = 1000;
constexpr int kRounds = 9;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

void require(sqlite3* db, bool holds) {
  if (!holds) throw std::runtime_error(sqlite3_errmsg(db));
}

Database open(const std::string& path) {
  sqlite3* db = nullptr;
  const int status = sqlite3_open(path.c_str(), &db);
  Database owner(db, sqlite3_close);
  require(db, status == SQLITE_OK);
  sqlite3_enable_load_extension(db, 1);
  if (sqlite3_load_extension(db, BIWALK_EXTENSION, nullptr, nullptr) != SQLITE_OK) {
    throw std::runtime_error("cannot load " BIWALK_EXTENSION);
  }
  return owner;
}

void execute(sqlite3* db, const char* sql) {
  require(db, sqlite3_exec(db, sql, nullptr, nullptr, nullptr) == SQLITE_OK);
}

Statement prepare(sqlite3* db, const std::string& sql) {
  sqlite3_stmt* statement = nullptr;
  require(db, sqlite3_prepare_v2(db, sql.c_str(), -1, &statement, nullptr) == SQLITE_OK);
  return {statement, sqlite3_finalize};
}

// Runs it with two integers, and returns the sum of its first column.
double run(const Statement& statement, int64_t first, int64_t second) {
  sqlite3_bind_int64(statement.get(), 1, first);
  sqlite3_bind_int64(statement.get(), 2, second);
  double sum = 0;
  while (sqlite3_step(statement.get()) == SQLITE_ROW)
    sum += sqlite3_column_double(statement.get(), 0);
  require(sqlite3_db_handle(statement.get()), sqlite3_reset(statement.get()) == SQLITE_OK);
  return sum;
}

// The same random edges as a table and as a file.
void make_edges(const std::string& database, const std::string& file, int64_t rows) {
  const Database db = open(database);
  execute(db.get(), "BEGIN; CREATE TABLE edges(source INTEGER, target INTEGER)");
  const Statement insert = prepare(db.get(), "INSERT INTO edges VALUES (?, ?)");
  std::ofstream text(file);
  std::mt19937_64 random(1);
  std::uniform_int_distribution<int64_t> any_node(0, rows / kEdgesPerNode - 1);
  for (int64_t row = 0; row < rows; ++row) {
    const int64_t source = any_node(random);
    const int64_t target = any_node(random);
    run(insert, source, target);
    text << source << '\t' << target << '\n';
  }
  execute(db.get(), "COMMIT");
}

// The median over rounds of what `round` returns, after one to warm the cache.
double median_of(const std::function<double()>& round) {
  round();
  std::vector<double> values(kRounds);
  std::ranges::generate(values, round);
  std::ranges::sort(values);
  return values[kRounds / 2];
}

void measure_calls(sqlite3* db) {
  // A query of one step, so that noise in the operator's time does not hide the rest.
  const std::string options = R"('{"measure": "transition", "steps": 1}')";
  const std::string call = "biwalk_call('g', json_set(" + options +
                           ", '$.op', 'score', '$.source', ?1, '$.target', ?2))";
  const Statement reported = prepare(db, "SELECT json_extract(" + call + ", '$.stats.ms')");
  const double own = median_of([&] {
    double ms = 0;
    for (int node = 0; node < kCalls; ++node) ms += run(reported, node, node + 1);
    return ms * 1000 / kCalls;
  });
  std::printf("A call, beyond the operator's own %.1f us\n", own);

  const auto report = [&](const char* name, const std::string& sql, int statements) {
    const Statement statement = prepare(db, sql);
    const double whole = median_of([&] {
      const auto start = Clock::now();
      for (int node = 0; node < statements; ++node) run(statement, node, node + 1);
      return seconds_since(start) * 1e6 / kCalls;
    });
    std::printf("  %-34s %7.1f us\n", name, whole - own);
  };
  report("biwalk_score, a statement each", "SELECT biwalk_score('g', ?1, ?2, " + options + ")",
         kCalls);
  report("biwalk_scores, a statement each",
         "SELECT value FROM biwalk_scores('g', ?1, ?2, " + options + ")", kCalls);
  report("biwalk_call, a statement each", "SELECT " + call, kCalls);
  const std::string rows =
      "(SELECT rowid - 1 AS id FROM edges LIMIT " + std::to_string(kCalls) + ")";
  report("biwalk_score, a row each",
         "SELECT biwalk_score('g', id, id + 1, " + options + ") FROM " + rows, 1);
  report("biwalk_scores, joined",
         "SELECT value FROM " + rows + ", biwalk_scores('g', id, id + 1, " + options + ")", 1);
}

}  // namespace

int main(int count, char** arguments) try {
  const int64_t rows = count > 1 ? std::atoll(arguments[1]) : 3'000'000;
  if (count > 2 || rows < 2 * kCalls * kEdgesPerNode) {
    std::fprintf(stderr, "usage: bench_sqlite [ROWS], with 20000 rows or more\n");
    return 2;
  }
  const biwalk::bench::ScratchFolder folder;
  const std::string database = folder / "bench.db";
  const std::string file = folder / "edges.tsv";
  make_edges(database, file, rows);

  std::printf("Loading %lld random edges\n", static_cast<long long>(rows));
  const double imported = biwalk::bench::measure_apart("biwalk import", [&] {
    if (!std::freopen("/dev/null", "w", stdout)) throw std::runtime_error("cannot silence import");
    execl(BIWALK_COMMAND, "biwalk", "import", (folder / "imported").c_str(), file.c_str(), nullptr);
    throw std::runtime_error("cannot run " BIWALK_COMMAND);
  });
  const double inserted = biwalk::bench::measure_apart("INSERT ... SELECT", [&] {
    execute(open(database).get(),
            "CREATE VIRTUAL TABLE g USING biwalk('inserted');"
            "INSERT INTO g(source, target) SELECT source, target FROM edges");
  });
  std::printf("  %-34s %7.2f\n", "ratio of the times", inserted / imported);

  measure_calls(open(database).get());
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
