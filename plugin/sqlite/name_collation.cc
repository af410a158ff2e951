#include "plugin/sqlite/name_collation.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <utility>

#include "plugin/sqlite/running_statements.h"
#include "plugin/sqlite/values.h"
#include "storage/text.h"

namespace biwalk::sqlite {
namespace {

constexpr size_t kRememberedStatements = 64;

struct WholeDouble {
  double size = 0;
  std::optional<std::string> digits;  // unless some were lost in rounding
};

// SQLite writes a whole double as 42.0, or from 16 digits on as 1.23456789012346e+15.
std::optional<WholeDouble> double_written_as(std::string_view text) {
  const bool has_exponent = text.size() > 6 && text.substr(text.size() - 4, 3) == "e+1";
  if (!has_exponent && !text.ends_with(".0")) return std::nullopt;
  const auto number = parse_as<double>(text);
  if (!number) return std::nullopt;
  const auto digits = has_exponent ? std::nullopt : digits_of(*number);
  if (digits && text != *digits + ".0" && text != "-0.0") return std::nullopt;
  return WholeDouble{std::abs(*number), digits};
}

// Whether two texts compare otherwise if either was a double.
bool order_depends_on_reading(std::string_view left, std::string_view right) {
  const auto left_id = double_written_as(left);
  const auto right_id = double_written_as(right);
  if (!left_id && !right_id) return false;
  if ((left_id && !left_id->digits) || (right_id && !right_id->digits)) return true;
  const std::string_view left_digits = left_id ? *left_id->digits : left;
  const std::string_view right_digits = right_id ? *right_id->digits : right;
  const auto order = left <=> right;
  return order != (left_digits <=> right) || order != (left <=> right_digits) ||
         order != (left_digits <=> right_digits);
}

bool is_quote(char letter) {
  return letter == '\'' || letter == '"';
}

Error doubt_about(std::string_view text) {
  return {ErrorCode::kBadRequest,
          "cannot tell which name '" + std::string(text) +
              "' is here, since SQLite turns a double into such text; give an id as an integer, "
              "or compare text with COLLATE BINARY"};
}

}  // namespace

void NameCollation::watch(const std::shared_ptr<const storage::Snapshot>& graph) {
  const std::lock_guard lock(mutex_);
  std::erase_if(graphs_, [](const auto& held) { return held.expired(); });
  if (graphs_.empty()) failed_ = false;
  // A subquery opens a cursor for every row, and its statement is still the same.
  if ((spellings_ || bypassed_) && (graphs_.empty() || running_statements(db_).size() > 1)) {
    spellings_.reset();
    bypassed_.reset();
  }
  if (std::ranges::none_of(graphs_, [&](const auto& held) { return held.lock() == graph; })) {
    graphs_.push_back(graph);
  }
  hosts_thread_.reset();
  if (sqlite3_limit(db_, SQLITE_LIMIT_WORKER_THREADS, -1) > 0) {
    hosts_thread_ = std::this_thread::get_id();
  }
}

int NameCollation::compare(std::string_view left, std::string_view right) noexcept {
  int order = left.compare(right);
  try {
    if (!order_depends_on_reading(left, right)) return order;
    const Reading first = read(left);
    const Reading second = read(right);
    order = first.name.compare(second.name);
    if (first.in_doubt || second.in_doubt) throw doubt_about(first.in_doubt ? left : right);
  } catch (...) {
    const std::lock_guard lock(mutex_);
    failure_ = std::current_exception();
    failed_ = true;
  }
  return order;
}

void NameCollation::throw_failure() {
  if (!failed_) return;
  const std::lock_guard lock(mutex_);
  failed_ = false;
  std::rethrow_exception(std::exchange(failure_, nullptr));
}

void NameCollation::require_comparable(std::string_view name) {
  const auto id = parse_as<int64_t>(name);
  if (!id || !is_bypassed()) return;
  const std::lock_guard lock(mutex_);
  if (!spellings().bare.contains(std::abs(static_cast<double>(*id)))) return;
  throw Error(ErrorCode::kBadRequest,
              "SQLite would take the double " + std::string(name) +
                  ".0 for other text than the name '" + std::string(name) +
                  "' here; put the graph's column on the left, or give the id as an integer");
}

std::string NameCollation::name_for(std::string_view text) {
  Reading reading = read(text);
  if (reading.in_doubt) throw doubt_about(text);
  return std::move(reading.name);
}

NameCollation::Reading NameCollation::read(std::string_view text) {
  const auto id = double_written_as(text);
  if (!id) return {std::string(text)};
  const std::lock_guard lock(mutex_);
  const bool idle = std::ranges::all_of(graphs_, [](const auto& held) { return held.expired(); });
  const bool names_something = is_name(text);
  const bool id_exists = !id->digits || is_name(*id->digits);
  if (idle || (names_something && !id_exists)) return {std::string(text)};
  const bool as_text = names_something || spellings().quoted.contains(id->size);
  const bool as_double = spellings().bare.contains(id->size);
  if (as_text && !as_double) return {std::string(text)};
  if (!id->digits) return {std::string(text), true};
  return {as_text ? std::string(text) : *id->digits, as_text == as_double && id_exists};
}

bool NameCollation::is_bypassed() {
  if (bypassed_) return *bypassed_;
  const auto bypasses = [&](sqlite3_stmt* statement) {
    if (sqlite3_stmt_isexplain(statement)) return false;
    const std::string_view sql = sqlite3_sql(statement);
    const auto known = bypassed_by_sql_.find(sql);
    if (known != bypassed_by_sql_.end()) return known->second;
    if (bypassed_by_sql_.size() == kRememberedStatements) bypassed_by_sql_.clear();
    return bypassed_by_sql_.emplace(sql, compares_text_without(db_, sql, kName)).first->second;
  };
  return bypassed_.emplace(std::ranges::any_of(running_statements(db_), bypasses));
}

bool NameCollation::is_name(std::string_view text) const {
  return std::ranges::any_of(graphs_, [&](const auto& held) {
    const auto graph = held.lock();
    return graph && (graph->find_node(text) || graph->find_type(text));
  });
}

const NameCollation::Spellings& NameCollation::spellings() {
  static const Spellings kNone;
  if (hosts_thread_ && hosts_thread_ != std::this_thread::get_id()) return kNone;
  if (spellings_) return *spellings_;
  Spellings found;
  for (sqlite3_stmt* statement : running_statements(db_)) {
    const std::string sql = ' ' + expanded_sql(statement) + ' ';
    for (const char* at = sql.data(); at < &sql.back(); ++at) {
      if (!std::isdigit(static_cast<unsigned char>(*at))) continue;
      double number = -1;
      const char* start = std::exchange(at, std::from_chars(at, &sql.back(), number).ptr);
      if (std::string_view(start, at).find_first_of(".eE") == std::string_view::npos) continue;
      const char before = start[start[-1] == '-' ? -2 : -1];
      if (is_quote(before) && is_quote(*at)) found.quoted.insert(number);
      if (!is_quote(before) && !is_quote(*at)) found.bare.insert(number);
    }
  }
  return spellings_.emplace(std::move(found));
}

}  // namespace biwalk::sqlite
