// Apostrophes that keep a spreadsheet from running text as a formula.
#pragma once

#include <string>
#include <string_view>

namespace biwalk::import {

// Where the list separator is a semicolon, Excel does not see the quotes of a comma-separated cell,
// and begins a new cell after any of these.
inline constexpr std::string_view kCellBreaks = ";\t\r\n";

// Whether a formula could begin at the start of `text`, or after one of the `breaks`. A plain
// number is no formula.
bool holds_formula(std::string_view text, std::string_view breaks = kCellBreaks);

// Puts an apostrophe at each such place. A place that has one gets another, so that taking one away
// always gives the text back.
std::string with_guards(std::string_view text, std::string_view breaks = kCellBreaks);
std::string without_guards(std::string_view text, std::string_view breaks = kCellBreaks);

}  // namespace biwalk::import
