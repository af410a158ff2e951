#include "plugin/sqlite/values.h"

#include <cmath>
#include <cstdint>
#include <memory>
#include <new>

namespace biwalk::sqlite {
namespace {

// Beyond this a double may be a rounded form of some other id.
constexpr double kExactIntegers = 0x1p53;

[[noreturn]] void refuse(sqlite3_value* value, std::string_view role, std::string_view wanted) {
  std::string found;
  switch (sqlite3_value_type(value)) {
    case SQLITE_NULL:
      found = "NULL";
      break;
    case SQLITE_BLOB:
      found = "a blob";
      break;
    case SQLITE_TEXT:
      found = "other text";
      break;
    default:
      found = text_of(value);
  }
  throw Error(ErrorCode::kBadRequest,
              std::string(role) + " must be " + std::string(wanted) + ", not " + found);
}

}  // namespace

bool is_null(sqlite3_value* value) {
  return value == nullptr || sqlite3_value_type(value) == SQLITE_NULL;
}

std::string_view text_of(sqlite3_value* value) {
  const auto* text = reinterpret_cast<const char*>(sqlite3_value_text(value));
  if (text == nullptr) {
    if (!is_null(value)) throw std::bad_alloc();
    return {};
  }
  return {text, static_cast<size_t>(sqlite3_value_bytes(value))};
}

std::optional<std::string> name_if_any(sqlite3_value* value) {
  switch (sqlite3_value_type(value)) {
    case SQLITE_TEXT:
      return std::string(text_of(value));
    case SQLITE_INTEGER:
      return std::to_string(sqlite3_value_int64(value));
    case SQLITE_FLOAT: {
      // JavaScript and data frames bind whole numbers as doubles.
      const double number = sqlite3_value_double(value);
      if (std::abs(number) >= kExactIntegers || number != std::trunc(number)) return std::nullopt;
      return std::to_string(static_cast<int64_t>(number));
    }
    default:
      return std::nullopt;
  }
}

std::string name_of(sqlite3_value* value, std::string_view role) {
  auto name = name_if_any(value);
  if (!name) refuse(value, role, "text or an integer");
  return *std::move(name);
}

double number_of(sqlite3_value* value, std::string_view role) {
  const auto is_number = [](int type) { return type == SQLITE_INTEGER || type == SQLITE_FLOAT; };
  if (is_number(sqlite3_value_type(value))) return sqlite3_value_double(value);
  // SQLite converts in place, and the statement may use the same value again as text.
  const std::unique_ptr<sqlite3_value, void (*)(sqlite3_value*)> copy(sqlite3_value_dup(value),
                                                                      sqlite3_value_free);
  if (!copy) throw std::bad_alloc();
  if (!is_number(sqlite3_value_numeric_type(copy.get()))) refuse(value, role, "a number");
  return sqlite3_value_double(copy.get());
}

}  // namespace biwalk::sqlite
