// Small questions about pieces of text, none of which depends on the locale.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>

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

bool is_digits(std::string_view text);
bool is_one_of(std::string_view text, std::initializer_list<std::string_view> choices);
std::optional<uint64_t> parse_count(std::string_view text);

// Without white space, no-break spaces included, at either end.
std::string_view trim(std::string_view text);
std::string lower_case(std::string_view text);
// Removes the first blank-separated word from `text` and returns it.
std::string_view take_word(std::string_view& text);

// For messages: the text in quotes and cut short, a list with commas, and "1 row" or "2 rows".
std::string cite(std::string_view text);
std::string join(std::span<const std::string> parts);
std::string count_of(uint64_t count, std::string_view noun);

}  // namespace biwalk::import
