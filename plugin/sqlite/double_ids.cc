#include "plugin/sqlite/double_ids.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <memory>
#include <vector>

#include "plugin/sqlite/running_statements.h"
#include "storage/text.h"

namespace biwalk::sqlite {
namespace {

// From here on, SQLite's text for a double may be rounded. All such doubles count as this one.
constexpr double kRoundedInText = 1e15;
constexpr size_t kCachedStatements = 32;

bool is_word_letter(char letter) {
  return letter == '_' || (letter >= '0' && letter <= '9') || (letter >= 'a' && letter <= 'z') ||
         (letter >= 'A' && letter <= 'Z') || static_cast<unsigned char>(letter) > 127;
}

// The length of the token or comment that `sql` begins with. A number includes its sign, and a
// string with a quote in it comes in pieces.
size_t token_length(std::string_view sql) {
  const auto through = [&](std::string_view end, size_t from) {
    return std::min(sql.find(end, from), sql.size() - end.size()) + end.size();
  };
  if (sql.starts_with("--")) return through("\n", 2);
  if (sql.starts_with("/*")) return through("*/", 2);
  if (sql.starts_with('[')) return through("]", 1);
  if (sql[0] == '\'' || sql[0] == '"' || sql[0] == '`') return through(sql.substr(0, 1), 1);
  double number = 0;
  const char* end = std::from_chars(sql.begin(), sql.end(), number).ptr;
  if (end == sql.begin() && !is_word_letter(*end) &&
      std::string_view("?:@$").find(*end) == std::string_view::npos) {
    return 1;
  }
  end = std::find_if_not(std::max(end, sql.begin() + 1), sql.end(), is_word_letter);
  return static_cast<size_t>(end - sql.begin());
}

class Tokens {
 public:
  explicit Tokens(std::string_view sql) {
    while (!sql.empty()) {
      std::string_view token = sql.substr(0, token_length(sql));
      sql.remove_prefix(token.size());
      if (static_cast<unsigned char>(token[0]) <= ' ') continue;
      if (token.starts_with("--") || token.starts_with("/*")) continue;
      if (token.size() > 2 && (token[0] == '"' || token[0] == '`' || token[0] == '[')) {
        token = token.substr(1, token.size() - 2);
      }
      tokens_.push_back(token);
    }
  }

  size_t size() const { return tokens_.size(); }
  // Empty beyond either end, where an index that went below 0 also lands.
  std::string_view operator[](size_t index) const { return index < size() ? tokens_[index] : ""; }

  // Which of `words` the token is, in any case; empty if none.
  std::string_view match(size_t index, std::initializer_list<std::string_view> words) const {
    const std::string_view token = (*this)[index];
    for (const std::string_view word : words) {
      if (word.size() == token.size() &&
          sqlite3_strnicmp(word.data(), token.data(), static_cast<int>(word.size())) == 0) {
        return word;
      }
    }
    return {};
  }
  bool is(size_t index, std::initializer_list<std::string_view> words) const {
    return !match(index, words).empty();
  }

 private:
  std::vector<std::string_view> tokens_;
};

std::optional<double> whole_double(std::string_view text) {
  const auto number = parse_as<double>(text);
  if (!number || *number != std::trunc(*number) ||
      text.find_first_of(".eE") == std::string_view::npos) {
    return std::nullopt;
  }
  return std::clamp(*number, -kRoundedInText, kRoundedInText);
}

// Calls `visit(operator, operand)` for what the column at `at` is compared with. The operator is
// in lower case, without blanks, and as if the column came first.
template <class Visit>
void visit_operands(const Tokens& tokens, size_t at, const Visit& visit) {
  size_t before = at - 1;
  while (tokens[before] == ".") before -= 2;
  std::string mirrored;
  for (; tokens.is(before, {"=", "!", "<", ">"}); --before) {
    const std::string_view sign = tokens[before];
    mirrored.insert(0, sign == "<" ? ">" : sign == ">" ? "<" : sign);
  }
  if (!mirrored.empty()) visit(mirrored, tokens[before]);

  while (tokens[before] == "(") --before;
  std::string name = tokens.is(before, {"not"}) ? "not" : "";
  size_t next = at + 1;
  for (;; ++next) {
    const auto part = tokens.match(next, {"=", "!", "<", ">", "is", "not", "in", "between"});
    if (part.empty()) break;
    name += part;
  }
  if (next == at + 1) return;
  if (!name.ends_with("in")) return visit(name, tokens[next]);
  if (tokens[next] != "(" || tokens.is(next + 1, {"select", "with"})) return;
  for (int depth = 1; depth > 0 && ++next < tokens.size();) {
    depth += tokens[next] == "(" ? 1 : tokens[next] == ")" ? -1 : 0;
    visit(name, tokens[next]);
  }
}

// A parameter that is not filled in counts as the double 0.
void find_comparisons(std::string_view sql, DoubleIds::Comparisons& found) {
  const Tokens tokens(sql);
  bool has_or = false;
  for (size_t at = 0; at < tokens.size(); ++at) {
    has_or |= tokens.is(at, {"or"}) && !tokens.is(at - 1, {"insert", "update"});
    if (const std::string_view token = tokens[at]; token.starts_with('\'')) {
      const std::string_view text = token.substr(1, token.size() - 2);
      if (whole_double(text)) found.texts.emplace(text);
    }
  }
  for (size_t at = 0; at < tokens.size(); ++at) {
    const std::string_view column = tokens.match(at, {"source", "target", "type"});
    if (column.empty()) continue;
    visit_operands(tokens, at, [&](std::string_view name, std::string_view operand) {
      const auto id = operand.find_first_of("?:@$") == 0 ? 0.0 : whole_double(operand);
      // '2' sorts before '2.0', so these two come out right.
      if (!id || name == ">" || name == "<=") return;
      const bool equal = name == "=" || name == "==" || name == "is" || name == "in";
      (equal ? found.equal : found.other).emplace(column, *id);
      if (equal && has_or) found.alternative.emplace(column, *id);
    });
  }
}

[[noreturn]] void refuse_double(std::string_view column, const std::string& number) {
  throw Error(ErrorCode::kBadRequest, "SQLite cannot compare " + std::string(column) +
                                          " with the double " + number +
                                          " here; give the id as an integer or as text");
}

}  // namespace

std::string DoubleIds::listed_name(std::string_view column, std::string text) {
  const auto id = whole_double(text);
  if (!id) return text;
  const Comparisons& found = comparisons(/*with_equal=*/true);
  // From `a.target = 2.0 AND b.source = a.target`, SQLite derives `b.source = '2.0'`.
  const auto is_equal = [&](std::string_view name) { return found.equal.contains({name, *id}); };
  const bool derived = !found.texts.contains(text) && (is_equal("source") || is_equal("target"));
  if (!derived && !is_equal(column)) return text;
  if (std::abs(*id) == kRoundedInText) refuse_double(column, text);
  return std::to_string(static_cast<int64_t>(*id));
}

void DoubleIds::require_comparable(std::string_view column, const std::string& name,
                                   bool full_scan) {
  if (name.find_first_not_of("-.0123456789") != std::string::npos) return;
  // The names '2' and '2.0' would each be taken for the other.
  const std::string spelled = name.ends_with(".0") ? name : name + ".0";
  const auto id = whole_double(spelled);
  if (!id) return;
  const Comparisons& found = comparisons(/*with_equal=*/full_scan);
  if (found.other.contains({column, *id}) ||
      (full_scan && found.alternative.contains({column, *id}))) {
    refuse_double(column, spelled);
  }
}

const DoubleIds::Comparisons& DoubleIds::comparisons(bool with_equal) {
  auto& known = comparisons_[with_equal ? 1 : 0];
  if (known) return *known;
  Comparisons found;
  for (sqlite3_stmt* statement : running_statements(db_)) {
    // Parameters can be large, so they are filled in only where one might matter.
    const std::string_view sql = sqlite3_sql(statement);
    auto cached = cache_.find(sql);
    if (cached == cache_.end()) {
      Comparisons possible;
      find_comparisons(sql, possible);
      if (cache_.size() == kCachedStatements) cache_.clear();
      cached = cache_.emplace(sql, std::move(possible)).first;
    }
    if (cached->second.other.empty() && (!with_equal || cached->second.equal.empty())) continue;
    const std::unique_ptr<char, void (*)(void*)> filled(sqlite3_expanded_sql(statement),
                                                        sqlite3_free);
    // A SQLite that was built without tracing cannot fill them in.
    if (filled) find_comparisons(filled.get(), found);
  }
  return known.emplace(std::move(found));
}

}  // namespace biwalk::sqlite
