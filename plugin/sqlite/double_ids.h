// To us the double 2.0 is the node '2'. But SQLite turns it into '2.0' in a list after IN, before
// we see it, and in each comparison that it makes itself. Only the statement's text, with its
// parameters filled in, shows that this happened.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "plugin/sqlite/host.h"

namespace biwalk::sqlite {

// The doubles with which the running statements compare columns named source, target or type.
// It reads the statements when first needed. Each `column` is one of those names.
class DoubleIds {
 public:
  using Ids = std::set<std::pair<std::string_view, double>>;
  struct Comparisons {
    Ids equal;        // by =, IS or IN
    Ids alternative;  // the same, in a statement with an OR
    Ids other;
    std::set<std::string, std::less<>> texts;  // strings that are spelled like whole doubles
  };
  // What recent statements may compare, by their text. A subquery opens a cursor for every row.
  using Cache = std::map<std::string, Comparisons, std::less<>>;

  DoubleIds(sqlite3* db, Cache& cache) : db_(db), cache_(cache) {}

  // The name that `text` stands for in a list or after =: the digits, if a whole double made it.
  std::string listed_name(std::string_view column, std::string text);

  // Throws if SQLite is about to compare `name` with a double and come to the wrong answer.
  // With `full_scan`, it also tests each side of an OR itself.
  void require_comparable(std::string_view column, const std::string& name, bool full_scan);

 private:
  const Comparisons& comparisons(bool with_equal);

  sqlite3* db_;
  Cache& cache_;
  std::array<std::optional<Comparisons>, 2> comparisons_;  // without and with the equal ones
};

}  // namespace biwalk::sqlite
