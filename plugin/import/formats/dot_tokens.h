#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace biwalk::import {

struct DotToken {
  enum class Kind { kEnd, kName, kKeyword, kMark };

  Kind kind = Kind::kEnd;
  std::string text;  // a name without its quotes, a keyword in lower case, or a mark such as "->"
  uint64_t line = 0;

  bool is(std::string_view spelling) const { return kind != Kind::kName && text == spelling; }
};

// The tokens of Graphviz's DOT language, one ahead. Throws Refusal.
class DotTokens {
 public:
  explicit DotTokens(std::string_view text) : rest_(text) { take(); }

  const DotToken& peek() const { return next_; }
  DotToken take();
  // Takes the next token if it is this keyword or mark.
  bool take_if(std::string_view spelling);

 private:
  DotToken scan();
  std::string_view advance(size_t size);
  void skip_space();
  std::string scan_word();
  std::string scan_quoted();
  std::string scan_html();

  std::string_view rest_;
  uint64_t line_ = 1;
  DotToken next_;
};

}  // namespace biwalk::import
