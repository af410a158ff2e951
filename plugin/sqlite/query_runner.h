#pragma once

#include <cstddef>
#include <functional>
#include <unordered_set>

#include "plugin/query/query.h"
#include "plugin/sqlite/host.h"

namespace biwalk::sqlite {

// Lets sqlite3_interrupt end a query. Only the host's thread can see the interrupt, so the query
// has to run on another. That costs more than a quick query does, and is skipped for a `kind` of
// query that was quick the last time.
class QueryRunner {
 public:
  using Query = std::function<void(const query::Resources&)>;

  explicit QueryRunner(sqlite3* db) : db_(db) {}

  void run(size_t kind, unsigned threads, const Query& query);

 private:
  bool interrupted() const;
  void run_aside(unsigned threads, const Query& query) const;

  sqlite3* db_;
  std::unordered_set<size_t> quick_kinds_;
};

}  // namespace biwalk::sqlite
