#include "plugin/sqlite/edge_search.h"

#include <algorithm>
#include <bit>
#include <cstdint>

#include "plugin/sqlite/running_statements.h"
#include "plugin/sqlite/values.h"

namespace biwalk::sqlite {
namespace {

constexpr int kFirstWithWholeLists = 3'038'000;
constexpr size_t kScansBetweenInterrupts = 1024;

// What a plan says of one column. The values come in this order, column by column.
struct ColumnPlan {
  uint8_t lists : 2;  // each value is a whole list after IN
  uint8_t equals : 2;
  uint8_t exclusions : 3;  // after <>
  uint8_t collated : 1;    // text may have been a double

  bool looks_up() const { return lists + equals > 0; }
};
using Plan = std::array<ColumnPlan, kKey>;

ColumnPlan plan_column(sqlite3_index_info& info, EdgeColumn column, int& value_count) {
  const auto each = [&](std::initializer_list<int> operators, const auto& claim) {
    for (int index = 0; index < info.nConstraint; ++index) {
      const auto& constraint = info.aConstraint[index];
      if (constraint.usable && constraint.iColumn == column &&
          std::ranges::count(operators, constraint.op) > 0) {
        claim(index);
      }
    }
  };
  ColumnPlan plan = {};
  for (const bool lists : {true, false}) {
    each({SQLITE_INDEX_CONSTRAINT_EQ, SQLITE_INDEX_CONSTRAINT_IS}, [&](int index) {
      const bool is_list =
          sqlite3_libversion_number() >= kFirstWithWholeLists && sqlite3_vtab_in(&info, index, -1);
      if (is_list != lists || (lists ? plan.lists : plan.equals) == 3) return;
      const char* collation = sqlite3_vtab_collation(&info, index);
      const bool collated = sqlite3_stricmp(collation, NameCollation::kName) == 0;
      if (!collated && sqlite3_stricmp(collation, "BINARY") != 0) return;
      plan.collated |= collated;
      info.aConstraintUsage[index] = {++value_count, 1};
      // Taken a value at a time, a list with both 42 and '42' would give their rows twice.
      if (lists) sqlite3_vtab_in(&info, index, 1);
      lists ? ++plan.lists : ++plan.equals;
    });
  }
  // SQLite tests these too, with the affinity and collation that only it knows.
  each({SQLITE_INDEX_CONSTRAINT_NE, SQLITE_INDEX_CONSTRAINT_ISNOT}, [&](int index) {
    if (plan.exclusions == 7) return;
    info.aConstraintUsage[index] = {++value_count, 0};
    ++plan.exclusions;
  });
  return plan;
}

}  // namespace

void EdgeSearch::plan(sqlite3_index_info& info) {
  int value_count = 0;
  Plan columns = {};
  for (const EdgeColumn column : kNameColumns) {
    columns[column] = plan_column(info, column, value_count);
  }
  info.idxNum = std::bit_cast<int>(columns);
  const bool by_source = columns[kSource].looks_up();
  const bool by_target = columns[kTarget].looks_up();
  // Fixed guesses: planning must not open the store, and a scan is to be the last resort.
  info.estimatedRows = by_source && by_target ? 1 : by_source || by_target ? 20 : 100'000'000;
  info.estimatedCost = 10 * static_cast<double>(info.estimatedRows + 1);
  const char* plan = by_source && by_target ? "pair"
                     : by_source            ? "by source"
                     : by_target            ? "by target"
                                            : "every edge";
  info.idxStr = const_cast<char*>(plan);
}

void EdgeSearch::start(int plan, sqlite3_value** values) {
  scan_.reset();
  conditions_ = {};
  for (const EdgeColumn column : kNameColumns) {
    const ColumnPlan given = std::bit_cast<Plan>(plan)[column];
    auto& wanted = conditions_[column].wanted;
    if (!given.looks_up()) wanted.emplace_back();
    for (int index = 0; index < given.lists + given.equals; ++index) {
      const std::set<std::string> names = names_in(*values++, index < given.lists, given.collated);
      if (index == 0) wanted.assign(names.begin(), names.end());
      std::erase_if(wanted, [&](const auto& name) { return name && !names.contains(*name); });
    }
    if (wanted.empty()) return;
    for (int index = 0; index < given.exclusions; ++index) {
      if (auto name = name_if_any(*values++)) conditions_[column].excluded.push_back(*name);
    }
  }
  scan_current_names();
  skip_to_match();
}

void EdgeSearch::advance() {
  scan_->advance();
  skip_to_match();
}

std::set<std::string> EdgeSearch::names_in(sqlite3_value* value, bool is_list, bool collated) {
  std::set<std::string> names;
  const auto add = [&](sqlite3_value* item) {
    const int type = sqlite3_value_type(item);
    if (type == SQLITE_NULL || type == SQLITE_BLOB) return;
    // 1.5 cannot be inserted, but it equals the name '1.5', as in any column of text.
    const auto digits = type == SQLITE_TEXT ? std::nullopt : name_if_any(item);
    if (digits) {
      names.insert(*digits);
    } else if (collated || type == SQLITE_FLOAT) {
      names.insert(collation_.name_for(text_of(item)));
    } else {
      names.emplace(text_of(item));
    }
  };
  if (!is_list) {
    add(value);
    return names;
  }
  sqlite3_value* item = nullptr;
  int status = sqlite3_vtab_in_first(value, &item);
  for (; status == SQLITE_OK; status = sqlite3_vtab_in_next(value, &item)) add(item);
  if (status != SQLITE_DONE) throw SqlError(status, sqlite3_errstr(status));
  return names;
}

void EdgeSearch::scan_current_names() {
  const auto current = [&](EdgeColumn column) {
    return conditions_[column].wanted[conditions_[column].current];
  };
  scan_ = std::make_unique<EdgeScan>(
      snapshot_, EdgePattern{current(kSource), current(kTarget), current(kType)});
}

void EdgeSearch::skip_to_match() {
  // Counts through every combination of wanted names. False once a column has wrapped around.
  const auto next_name = [&](EdgeColumn column) {
    Condition& condition = conditions_[column];
    condition.current = (condition.current + 1) % condition.wanted.size();
    return condition.current != 0;
  };
  while (scan_->done() || is_excluded()) {
    if (!scan_->done()) {
      scan_->advance();
    } else if (next_name(kType) || next_name(kTarget) || next_name(kSource)) {
      // Two long lists can have millions of pairs without a row, and SQLite looks only between
      // rows.
      if (++scan_count_ % kScansBetweenInterrupts == 0 && is_interrupted(db_)) {
        throw SqlError(SQLITE_INTERRUPT, "interrupted");
      }
      scan_current_names();
    } else {
      return scan_.reset();
    }
  }
}

bool EdgeSearch::is_excluded() {
  return std::ranges::any_of(kNameColumns, [&](EdgeColumn column) {
    const auto& excluded = conditions_[column].excluded;
    return !excluded.empty() && std::ranges::count(excluded, name(column)) > 0;
  });
}

const std::string& EdgeSearch::name(EdgeColumn column) {
  return column == kSource ? scan_->source() : column == kTarget ? scan_->target() : scan_->type();
}

}  // namespace biwalk::sqlite
