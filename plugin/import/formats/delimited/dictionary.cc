#include "plugin/import/formats/delimited/dictionary.h"

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

[[noreturn]] void reject(std::string_view near) {
  throw BadRow("the attributes are not a Python dictionary, near " + cite(near));
}

// Removes and returns the text up to the first `stop` outside strings and brackets.
std::string_view take_until(std::string_view& text, char stop) {
  char quote = 0;
  size_t depth = 0;
  size_t size = 0;
  for (; size < text.size() && (quote != 0 || depth > 0 || text[size] != stop); ++size) {
    const char c = text[size];
    if (quote != 0) {
      if (c == '\\') ++size;
      if (c == quote) quote = 0;
    } else if (c == '\'' || c == '"') {
      quote = c;
    } else if (c == '(' || c == '[' || c == '{') {
      ++depth;
    } else if (c == ')' || c == ']' || c == '}') {
      if (depth-- == 0) reject(text);
    } else if (c == ':' && depth == 0) {
      reject(text);  // a comma is missing
    }
  }
  if (quote != 0 || depth > 0) reject(text);
  const std::string_view taken = trim(text.substr(0, size));
  if (taken.empty()) reject(text);
  text.remove_prefix(size);
  return taken;
}

std::string unwrap(std::string_view value) {
  if (value.starts_with("np.") && value.ends_with(')') && contains(value, "(")) {
    value = value.substr(value.find('(') + 1);
    value.remove_suffix(1);
  }
  if (value.starts_with("u'")) value.remove_prefix(1);
  if (value.size() < 2 || (value[0] != '\'' && value[0] != '"') || value.back() != value[0]) {
    return std::string(value);
  }
  std::string text;
  for (size_t i = 1; i + 1 < value.size(); ++i) {
    const size_t escape =
        value[i] == '\\' ? std::string_view("\\'\"ntr").find(value[i + 1]) : std::string_view::npos;
    if (escape == std::string_view::npos) {
      text += value[i];
    } else {
      text += "\\'\"\n\t\r"[escape];
      ++i;
    }
  }
  return text;
}

}  // namespace

std::vector<DictionaryEntry> parse_dictionary(std::string_view text) {
  if (text.size() < 2 || text.front() != '{' || text.back() != '}') reject(text);
  text = text.substr(1, text.size() - 2);
  std::vector<DictionaryEntry> entries;
  while (!trim(text).empty()) {
    const std::string_view key = take_until(text, ':');
    if (text.empty()) reject(key);
    text.remove_prefix(1);
    entries.push_back({unwrap(key), unwrap(take_until(text, ','))});
    if (!text.empty()) text.remove_prefix(1);
  }
  return entries;
}

}  // namespace biwalk::import
