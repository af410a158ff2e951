#include "plugin/import/formats/delimited/cells.h"

#include <algorithm>

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

constexpr size_t kNowhere = std::string_view::npos;

// The first quote that is neither doubled nor escaped.
size_t find_closing_quote(std::string_view text, size_t from, char quote, bool backslashes) {
  for (size_t at = from; at < text.size(); ++at) {
    if (backslashes && text[at] == '\\') {
      ++at;
    } else if (text[at] == quote) {
      if (at + 1 == text.size() || text[at + 1] != quote) return at;
      ++at;
    }
  }
  return kNowhere;
}

}  // namespace

size_t find_dictionary(std::string_view line) {
  for (size_t at = line.find('{', 1); at != kNowhere; at = line.find('{', at + 1)) {
    if (!contains(" \t,;|", line.substr(at - 1, 1))) continue;
    const size_t first = line.find_first_not_of(' ', at + 1);
    if (first != kNowhere && contains("'\"}", line.substr(first, 1))) return at;
  }
  return kNowhere;
}

size_t bracketed_size(std::string_view text) {
  size_t depth = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '"' || text[at] == '\'') {
      at = find_closing_quote(text, at + 1, text[at], true);
      if (at == kNowhere) break;
    } else if (text[at] == '{' || text[at] == '[') {
      ++depth;
    } else if ((text[at] == '}' || text[at] == ']') && --depth == 0) {
      return at + 1;
    }
  }
  return kNowhere;
}

bool CellSplitter::split(std::string_view row) {
  cells_.clear();
  unescaped_.clear();
  unescaped_.reserve(row.size());  // so that cells can point into it
  open_quote_ = 0;
  if (row.starts_with(kByteOrderMark)) row.remove_prefix(kByteOrderMark.size());  // joined files
  if (dialect_.dictionaries) {
    const size_t at = std::min(find_dictionary(row), row.size());
    dictionary_ = trim(row.substr(at));
    row = row.substr(0, at);
    if (!dictionary_.empty() && bracketed_size(dictionary_) == kNowhere) return false;
  }
  bool ends_in_delimiter = false;
  for (skip_padding(row); !row.empty(); skip_padding(row)) {
    if (row.front() == '"' || (row.front() == '\'' && dialect_.single_quotes)) {
      if (!take_quoted(row, dialect_.backslashes)) return false;
    } else if (!take_bracketed(row)) {
      take_plain(row);
    }
    ends_in_delimiter = !row.empty() && !dialect_.splits_at_blanks();
    if (!row.empty()) row.remove_prefix(dialect_.delimiter.size());
  }
  width_ = cells_.size() + (ends_in_delimiter ? 1 : 0);
  while (!cells_.empty() && cells_.back().text.empty()) cells_.pop_back();
  return true;
}

void CellSplitter::split(Lines& lines) {
  constexpr int kMostSpans = 64;  // each one costs a pass over the row
  try {
    for (int spans = 0; !split(lines.text()); ++spans) {
      if (spans == kMostSpans || !extend_row(lines)) {
        throw BadRow(open_quote_ == 0 ? "the dictionary of attributes is never closed"
                                      : "a quote is never closed");
      }
    }
  } catch (const BadRow&) {
    lines.retract();
    throw;
  }
}

// Joins lines on, up to one that may close what is open.
bool CellSplitter::extend_row(Lines& lines) const {
  for (size_t seen = lines.text().size(); lines.extend(); seen = lines.text().size()) {
    const size_t close = open_quote_ == 0 ? lines.text().find('}', seen)
                                          : find_closing_quote(lines.text(), seen, open_quote_,
                                                               dialect_.backslashes);
    if (close != kNowhere) return true;
  }
  return false;
}

bool CellSplitter::ends_cell(std::string_view rest) const {
  const std::string& delimiter = dialect_.delimiter;
  if (rest.front() == delimiter[0]) return delimiter.size() == 1 || rest.starts_with(delimiter);
  return rest.front() == '\t' && delimiter[0] == ' ';
}

void CellSplitter::skip_padding(std::string_view& rest) const {
  while (!rest.empty() &&
         (rest.front() == ' ' || (rest.front() == '\t' && dialect_.delimiter[0] != '\t'))) {
    rest.remove_prefix(1);
  }
}

// JSON that its writer did not quote is one cell. In the first two, a bracket may begin a name.
bool CellSplitter::take_bracketed(std::string_view& rest) {
  constexpr size_t kMostCellsTried = 64;  // a try that fails costs a pass over the row
  if ((rest.front() != '{' && rest.front() != '[') || cells_.size() > kMostCellsTried) return false;
  if (cells_.size() < 2 && !rest.starts_with("{\"")) return false;
  const size_t size = bracketed_size(rest);
  if (size == kNowhere) return false;
  std::string_view after = rest.substr(size);
  if (!dialect_.splits_at_blanks()) skip_padding(after);
  if (!after.empty() && !ends_cell(after)) return false;
  cells_.push_back({rest.substr(0, size)});
  rest = after;
  return true;
}

void CellSplitter::take_plain(std::string_view& rest) {
  size_t size = 0;
  for (; size < rest.size() && !ends_cell(rest.substr(size)); ++size) {
    if (rest[size] == '\0') {
      throw BadRow("the row holds a NUL byte; if the text is UTF-16, name its --encoding");
    }
    if (dialect_.backslashes && rest[size] == '\\' && size + 1 < rest.size()) ++size;
  }
  const std::string_view text = trim(rest.substr(0, size));
  cells_.push_back({dialect_.backslashes ? unescape(text, 0, true) : text});
  rest.remove_prefix(size);
}

bool CellSplitter::take_quoted(std::string_view& rest, bool backslashes) {
  open_quote_ = rest.front();
  const size_t close = find_closing_quote(rest, 1, open_quote_, backslashes);
  if (close == kNowhere) return false;
  const std::string_view inside = rest.substr(1, close - 1);
  std::string_view after = rest.substr(close + 1);
  if (!dialect_.splits_at_blanks()) skip_padding(after);
  if (!after.empty() && !ends_cell(after)) {
    // The file's first escaped quote may lie below the rows from which its dialect was detected.
    if (!backslashes && inside.ends_with('\\') && take_quoted(rest, true)) return true;
    // Many writers of tab-separated text never quote, so there the quotes are part of the name.
    if (dialect_.delimiter != "\t" || inside.find_first_of("\t\r\n\\") != kNowhere) {
      throw BadRow("text follows the closing quote in " + cite(rest) +
                   "; a quote inside quotes must be doubled");
    }
    take_plain(rest);
    return true;
  }
  cells_.push_back({unescape(inside, open_quote_, backslashes), open_quote_});
  rest = after;
  return true;
}

std::string_view CellSplitter::unescape(std::string_view text, char quote, bool backslashes) {
  if (text.find(quote) == kNowhere && !(backslashes && contains(text, "\\"))) return text;
  const size_t start = unescaped_.size();
  for (size_t i = 0; i < text.size(); ++i) {
    const char next = i + 1 < text.size() ? text[i + 1] : '\0';
    const bool is_special =
        next == '\\' || next == '"' || next == '\'' || next == dialect_.delimiter[0];
    if (next != '\0' && (text[i] == quote || (backslashes && text[i] == '\\' && is_special))) ++i;
    unescaped_ += text[i];
  }
  return std::string_view(unescaped_).substr(start);
}

}  // namespace biwalk::import
