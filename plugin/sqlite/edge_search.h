#pragma once

#include <array>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "plugin/sqlite/edge_scan.h"
#include "plugin/sqlite/host.h"
#include "plugin/sqlite/name_collation.h"

namespace biwalk::sqlite {

enum EdgeColumn { kSource, kTarget, kWeight, kType, kKey };

// The edges that meet a WHERE clause's conditions on names, for one cursor.
class EdgeSearch {
 public:
  // Chooses the conditions whose values `start` gets, and sets the plan and its cost.
  static void plan(sqlite3_index_info& info);

  EdgeSearch(sqlite3* db, storage::Snapshot snapshot, NameCollation& collation)
      : db_(db), snapshot_(std::move(snapshot)), collation_(collation) {}

  void start(int plan, sqlite3_value** values);
  bool done() const { return !scan_; }
  void advance();

  EdgeScan& edge() { return *scan_; }
  const std::string& name(EdgeColumn column);

 private:
  static constexpr std::array kNameColumns = {kSource, kTarget, kType};

  struct Condition {
    // One empty element if any name will do.
    std::vector<std::optional<std::string>> wanted;
    size_t current = 0;
    std::vector<std::string> excluded;
  };

  std::set<std::string> names_in(sqlite3_value* value, bool is_list, bool collated);
  void scan_current_names();
  void skip_to_match();
  bool is_excluded();

  sqlite3* db_;
  storage::Snapshot snapshot_;
  NameCollation& collation_;
  std::array<Condition, kKey> conditions_;
  std::unique_ptr<EdgeScan> scan_;
  size_t scan_count_ = 0;
};

}  // namespace biwalk::sqlite
