#include "plugin/import/formats/formula_guard.h"

#include <algorithm>
#include <charconv>

#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

bool runs_as_formula(std::string_view cell) {
  // Spreadsheets drop quotes and control characters, and then look at what follows.
  cell.remove_prefix(std::min(cell.find_first_not_of('"'), cell.size()));
  if (!cell.empty() && static_cast<unsigned char>(cell[0]) < ' ') return true;
  cell = trim(cell);
  // East Asian versions take the full-width signs for the others.
  if (starts_with_any(cell, {"=", "@", "\uFF1D", "\uFF0B", "\uFF0D", "\uFF20"})) return true;
  if (!starts_with_any(cell, {"+", "-"})) return false;
  cell.remove_prefix(1);
  if (cell.empty() || !(is_digit(cell[0]) || cell[0] == '.')) return true;  // as in -inf
  double number = 0;
  const char* const end = cell.data() + cell.size();
  return std::from_chars(cell.data(), end, number).ptr != end;
}

// Visits each part of `text`, with the break that ends it, and the cell that could begin there.
void for_each_part(std::string_view text, std::string_view breaks, const auto& visit) {
  for (size_t start = 0; start < text.size();) {
    const size_t size = std::min(text.find_first_of(breaks, start), text.size()) - start;
    visit(text.substr(start, size + 1), start == 0 ? text : text.substr(start, size));
    start += size + 1;
  }
}

}  // namespace

bool holds_formula(std::string_view text, std::string_view breaks) {
  bool found = false;
  for_each_part(text, breaks, [&](std::string_view, std::string_view cell) {
    found = found || runs_as_formula(cell);
  });
  return found;
}

std::string with_guards(std::string_view text, std::string_view breaks) {
  std::string guarded;
  for_each_part(text, breaks, [&](std::string_view part, std::string_view cell) {
    if (part[0] == '\'' || runs_as_formula(cell)) guarded += '\'';
    guarded += part;
  });
  return guarded;
}

std::string without_guards(std::string_view text, std::string_view breaks) {
  std::string plain;
  for_each_part(text, breaks, [&](std::string_view part, std::string_view) {
    plain += part.substr(part[0] == '\'' ? 1 : 0);
  });
  return plain;
}

}  // namespace biwalk::import
