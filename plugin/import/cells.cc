#include "plugin/import/cells.h"

#include <algorithm>

#include "plugin/import/reading.h"
#include "plugin/import/text.h"

namespace biwalk::import {
namespace {

constexpr size_t kNowhere = std::string_view::npos;

// The first quote that is not doubled.
size_t find_closing_quote(std::string_view text, size_t from) {
  size_t at = text.find('"', from);
  while (at != kNowhere && text.substr(at, 2) == "\"\"") at = text.find('"', at + 2);
  return at;
}

bool extend_to_closing_quote(Lines& lines) {
  for (size_t seen = lines.text().size(); lines.extend(); seen = lines.text().size()) {
    if (find_closing_quote(lines.text(), seen) != kNowhere) return true;
  }
  return false;
}

}  // namespace

size_t find_dictionary(std::string_view line) {
  if (!trim(line).ends_with('}')) return kNowhere;
  for (size_t at = line.find('{', 1); at != kNowhere; at = line.find('{', at + 1)) {
    if (!contains(" \t,;|", line.substr(at - 1, 1))) continue;
    const size_t first = line.find_first_not_of(' ', at + 1);
    if (contains("'\"}", line.substr(first, 1))) return at;
  }
  return kNowhere;
}

bool CellSplitter::split(std::string_view row) {
  cells_.clear();
  unquoted_.clear();
  unquoted_.reserve(row.size());  // so that cells can point into it
  if (row.starts_with(kByteOrderMark)) row.remove_prefix(kByteOrderMark.size());  // joined files
  if (dialect_.dictionaries) {
    const size_t at = std::min(find_dictionary(row), row.size());
    dictionary_ = trim(row.substr(at));
    row = row.substr(0, at);
  }
  for (skip_padding(row); !row.empty(); skip_padding(row)) {
    if (row.front() != '"') {
      take_plain(row);
    } else if (!take_quoted(row)) {
      return false;
    }
    if (!row.empty()) row.remove_prefix(dialect_.delimiter.size());
  }
  while (!cells_.empty() && cells_.back().text.empty()) cells_.pop_back();
  return true;
}

void CellSplitter::split(Lines& lines, Text& text) {
  constexpr int kMostCellsWithLineEnds = 64;  // each one costs a pass over the row
  try {
    for (int spans = 0; !split(text.decode(lines.text())); ++spans) {
      if (spans == kMostCellsWithLineEnds || !extend_to_closing_quote(lines)) {
        throw BadRow("a quote is never closed");
      }
    }
  } catch (const BadRow&) {
    lines.retract();
    throw;
  }
}

bool CellSplitter::ends_cell(std::string_view rest) const {
  return rest.starts_with(dialect_.delimiter) ||
         (rest.front() == '\t' && dialect_.delimiter == " ");
}

void CellSplitter::skip_padding(std::string_view& rest) const {
  while (!rest.empty() &&
         (rest.front() == ' ' || (rest.front() == '\t' && dialect_.delimiter != "\t"))) {
    rest.remove_prefix(1);
  }
}

void CellSplitter::take_plain(std::string_view& rest) {
  size_t size = 0;
  for (; size < rest.size() && !ends_cell(rest.substr(size)); ++size) {
    if (rest[size] == '\0') throw BadRow("the row holds a NUL byte, so it is not plain text");
  }
  cells_.push_back({trim(rest.substr(0, size))});
  rest.remove_prefix(size);
}

bool CellSplitter::take_quoted(std::string_view& rest) {
  const size_t close = find_closing_quote(rest, 1);
  if (close == kNowhere) return false;
  std::string_view inside = rest.substr(1, close - 1);
  std::string_view after = rest.substr(close + 1);
  if (dialect_.delimiter != " ") skip_padding(after);
  if (!after.empty() && !ends_cell(after)) {
    // Many writers of tab-separated text never quote, so there the quotes are part of the name.
    if (dialect_.delimiter != "\t" || inside.find_first_of("\t\r\n\\") != kNowhere) {
      throw BadRow("text follows the closing quote in " + cite(rest) +
                   "; a quote inside quotes must be doubled");
    }
    take_plain(rest);
    return true;
  }
  if (contains(inside, "\"")) {
    const size_t start = unquoted_.size();
    for (size_t i = 0; i < inside.size(); i += inside[i] == '"' ? 2U : 1U) unquoted_ += inside[i];
    inside = std::string_view(unquoted_).substr(start);
  }
  cells_.push_back({inside, true});
  rest = after;
  return true;
}

}  // namespace biwalk::import
