// Small questions about pieces of text, none of which depends on the locale.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>

#include "storage/text.h"

namespace biwalk::import {

inline constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
inline constexpr std::string_view kNoBreakSpace = "\xC2\xA0";

constexpr bool is_digit(char c) {
  return c >= '0' && c <= '9';
}
constexpr bool is_letter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}
constexpr bool is_blank(char c) {
  return c == ' ' || c == '\t';
}
constexpr bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}
constexpr bool has_only(std::string_view text, std::string_view letters) {
  return text.find_first_not_of(letters) == std::string_view::npos;
}

bool is_digits(std::string_view text);
bool is_one_of(std::string_view text, std::initializer_list<std::string_view> choices);
// Whether `word` is one of the blank-separated `words`.
bool has_word(std::string_view words, std::string_view word);
bool starts_with_any(std::string_view text, std::initializer_list<std::string_view> starts);
// Whether `text` starts with `first` and then, after any white space, with one of `seconds`.
bool opens_with(std::string_view text, std::string_view first,
                std::initializer_list<std::string_view> seconds);

// Without white space, no-break spaces included, at either end.
std::string_view trim(std::string_view text);
// Removes the first blank-separated word from `text` and returns it.
std::string_view take_word(std::string_view& text);
// Likewise the first line, with its LF, CRLF or CR, which is not returned.
std::string_view take_line(std::string_view& text);
// In lower case, and before any ".gz".
std::string ending_of(std::string_view file_name);

// Appends a character in UTF-8. False, with nothing appended, if `code` is none.
bool append_utf8(std::string& text, uint32_t code);
// With the characters for "&#233;", "&#xE9;", XML's five entities and those of Latin-1.
std::string decode_entities(std::string_view text);

// For messages: the text in quotes and cut short, a list with commas, and "1 row" or "2 rows".
inline std::string cite(std::string_view text) {
  return quote(text, 60);
}
std::string join(std::span<const std::string> parts);
std::string count_of(uint64_t count, std::string_view noun);

}  // namespace biwalk::import
