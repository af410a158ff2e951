// What SQL values mean as names and weights. `role` names the column or argument in an error.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "plugin/sqlite/host.h"

namespace biwalk::sqlite {

// True for NULL, and for an argument that was left out.
bool is_null(sqlite3_value* value);

std::string_view text_of(sqlite3_value* value);

// The digits of a whole number, unless it is so large that it may be a rounded form of another.
std::optional<std::string> digits_of(double number);

// Text as it is, or the digits of a whole number. Anything else is no name.
std::optional<std::string> name_if_any(sqlite3_value* value);
std::string name_of(sqlite3_value* value, std::string_view role);

// A number, or text that spells one.
double number_of(sqlite3_value* value, std::string_view role);

}  // namespace biwalk::sqlite
