#include "plugin/import/formats/dot_tokens.h"

#include <algorithm>
#include <utility>

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

bool is_word_part(char c) {
  return is_letter(c) || is_digit(c) || c == '_' || c == '.' || (c & 0x80) != 0;
}

}  // namespace

DotToken DotTokens::take() {
  return std::exchange(next_, scan());
}

bool DotTokens::take_if(std::string_view spelling) {
  if (!next_.is(spelling)) return false;
  take();
  return true;
}

DotToken DotTokens::scan() {
  using enum DotToken::Kind;
  skip_space();
  const uint64_t line = line_;
  if (rest_.empty()) return {kEnd, "", line};
  if (rest_.starts_with("->") || rest_.starts_with("--")) {
    return {kMark, std::string(advance(2)), line};
  }
  if (contains("{}[];,=:", rest_.substr(0, 1))) return {kMark, std::string(advance(1)), line};
  if (rest_.front() == '"') return {kName, scan_quoted(), line};
  if (rest_.front() == '<') return {kName, scan_html(), line};
  const std::string word = scan_word();
  const std::string lower = lower_case(word);
  const bool is_keyword =
      is_one_of(lower, {"strict", "graph", "digraph", "subgraph", "node", "edge"});
  return {is_keyword ? kKeyword : kName, is_keyword ? lower : word, line};
}

std::string_view DotTokens::advance(size_t size) {
  const std::string_view taken = rest_.substr(0, size);
  line_ += static_cast<uint64_t>(std::count(taken.begin(), taken.end(), '\n'));
  rest_.remove_prefix(taken.size());
  return taken;
}

void DotTokens::skip_space() {
  while (true) {
    advance(rest_.find_first_not_of(" \t\r\n"));
    if (rest_.starts_with("//") || rest_.starts_with('#')) {
      advance(rest_.find_first_of("\r\n"));
    } else if (rest_.starts_with("/*")) {
      const size_t end = rest_.find("*/", 2);
      if (end == std::string_view::npos) throw Refusal("a comment is never closed", line_);
      advance(end + 2);
    } else {
      return;
    }
  }
}

std::string DotTokens::scan_word() {
  const size_t start = rest_.front() == '-' ? 1 : 0;
  const bool numeric = start < rest_.size() && (is_digit(rest_[start]) || rest_[start] == '.');
  const auto is_exponent_sign = [&](size_t i) {
    return numeric && (rest_[i] == '-' || rest_[i] == '+') && (rest_[i - 1] | 0x20) == 'e' &&
           i + 1 < rest_.size() && is_digit(rest_[i + 1]);
  };
  size_t size = start;
  while (size < rest_.size() && (is_word_part(rest_[size]) || is_exponent_sign(size))) ++size;
  if (size == start || (start == 1 && !numeric)) {
    throw Refusal("unexpected " + cite(rest_.substr(0, 1)) + "; a name that holds it needs quotes",
                  line_);
  }
  const std::string_view word = advance(size);
  if (rest_.size() > 1 && rest_[0] == '-' && is_word_part(rest_[1])) {
    throw Refusal("the name that begins " + cite(word) + " holds a '-', so it needs quotes", line_);
  }
  return std::string(word);
}

std::string DotTokens::scan_quoted() {
  std::string text;
  while (true) {
    size_t i = 1;
    for (; i < rest_.size() && rest_[i] != '"'; ++i) {
      const std::string_view from = rest_.substr(i);
      if (from.starts_with("\\\n") || from.starts_with("\\\r\n")) {
        i += from.find('\n');
      } else if (from.starts_with("\\\"")) {
        text += rest_[++i];
      } else {
        text += rest_[i];
        if (from.starts_with("\\\\")) text += rest_[++i];
      }
    }
    if (i >= rest_.size()) throw Refusal("a quote is never closed", line_);
    advance(i + 1);
    skip_space();
    if (!rest_.starts_with('+')) return text;
    advance(1);
    skip_space();
    if (!rest_.starts_with('"')) throw Refusal("a quoted string must follow '+'", line_);
  }
}

std::string DotTokens::scan_html() {
  size_t depth = 0;
  for (size_t i = 0; i < rest_.size(); ++i) {
    if (rest_[i] == '<') ++depth;
    if (rest_[i] == '>' && --depth == 0) return std::string(advance(i + 1).substr(1, i - 1));
  }
  throw Refusal("a '<' is never closed", line_);
}

}  // namespace biwalk::import
