#include "plugin/sqlite/values.h"

#include <charconv>
#include <cmath>
#include <cstdint>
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

// By SQLite's rules for a numeric column. sqlite3_value_numeric_type would convert the statement's
// own value, which it may use again as text, and from 3.52 on it crashes on a copy.
bool spells_number(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\n\v\f\r";
  const size_t start = text.find_first_not_of(kBlanks);
  if (start == std::string_view::npos) return false;
  text = text.substr(start, text.find_last_not_of(kBlanks) + 1 - start);
  if (text[0] == '+' || text[0] == '-') text.remove_prefix(1);
  double number = 0;
  return text.find_first_of(".0123456789") == 0 &&
         std::from_chars(text.begin(), text.end(), number).ptr == text.end();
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

std::optional<std::string> digits_of(double number) {
  if (std::abs(number) >= kExactIntegers || number != std::trunc(number)) return std::nullopt;
  return std::to_string(static_cast<int64_t>(number));
}

std::optional<std::string> name_if_any(sqlite3_value* value) {
  switch (sqlite3_value_type(value)) {
    case SQLITE_TEXT:
      return std::string(text_of(value));
    case SQLITE_INTEGER:
      return std::to_string(sqlite3_value_int64(value));
    case SQLITE_FLOAT:
      // JavaScript and data frames bind whole numbers as doubles.
      return digits_of(sqlite3_value_double(value));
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
  const int type = sqlite3_value_type(value);
  const bool numeric = type == SQLITE_INTEGER || type == SQLITE_FLOAT ||
                       (type == SQLITE_TEXT && spells_number(text_of(value)));
  if (!numeric) refuse(value, role, "a number");
  return sqlite3_value_double(value);
}

}  // namespace biwalk::sqlite
