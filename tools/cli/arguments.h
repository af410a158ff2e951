#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace biwalk::cli {

// A mistake in the command line: exit status 2.
struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Flag {
  std::string name;   // without the dashes
  std::string value;  // what --help calls its value; empty for a switch
  std::string help;
  bool repeatable = false;
};

// One command's operands and flags. Whatever does not fit throws UsageError.
class Arguments {
 public:
  Arguments(std::span<const std::string> words, std::span<const Flag> flags);

  const std::vector<std::string>& operands() const { return operands_; }
  bool has(const std::string& flag) const { return values_.contains(flag); }
  std::span<const std::string> all(const std::string& flag) const;
  std::optional<std::string> text(const std::string& flag) const;
  std::optional<uint64_t> integer(const std::string& flag, uint64_t least = 0,
                                  uint64_t most = std::numeric_limits<uint64_t>::max()) const;
  void forbid_together(const std::string& first, const std::string& second) const;

 private:
  std::vector<std::string> operands_;
  std::map<std::string, std::vector<std::string>> values_;
};

double parse_finite(const std::string& flag, const std::string& text);

// "; did you mean X?" for the candidate that is a slip away from `word`, or nothing.
std::string suggest(const std::string& word, std::span<const std::string> candidates);

}  // namespace biwalk::cli
