#include "tools/cli/arguments.h"

#include <getopt.h>

#include <algorithm>
#include <cmath>

#include "plugin/import/io/text.h"
#include "storage/text.h"

namespace biwalk::cli {
namespace {

using import::cite;

constexpr int kOperand = 1;      // what getopt_long returns for one
constexpr int kFirstFlag = 256;  // beyond any character

[[noreturn]] void reject_flag(const std::string& spelled, std::span<const Flag> flags) {
  std::vector<std::string> names;
  for (const Flag& flag : flags) names.push_back("--" + flag.name);
  const auto knows = [&](const std::string& name) {
    return std::find(names.begin(), names.end(), name) != names.end();
  };
  if (knows(spelled)) throw UsageError(spelled + " takes no value");
  std::string hint = suggest(spelled, names);
  if (spelled == "--alpha" && knows("--damping")) hint = "; use --damping, the chance to go on";
  if (!spelled.starts_with("--")) hint = "; put -- before a name that begins with a dash";
  throw UsageError("unknown option " + cite(spelled) + hint);
}

}  // namespace

Arguments::Arguments(std::span<const std::string> words, std::span<const Flag> flags) {
  std::vector<option> options;
  std::string letters = "-:";  // operands come in order, and a missing value is told apart
  for (const Flag& flag : flags) {
    options.push_back({flag.name.c_str(), flag.value.empty() ? no_argument : required_argument,
                       nullptr, kFirstFlag + static_cast<int>(options.size())});
    if (flag.name == "k") letters += "k:";
    if (flag.name == "help") letters += "h";
  }
  options.push_back({});
  std::vector<char*> argv = {const_cast<char*>("biwalk")};
  for (const std::string& word : words) argv.push_back(const_cast<char*>(word.c_str()));
  const int argc = static_cast<int>(argv.size());
  argv.push_back(nullptr);

  optind = 0;
  while (true) {
    const auto position = static_cast<size_t>(std::max(optind, 1));
    const int found = getopt_long(argc, argv.data(), letters.c_str(), options.data(), nullptr);
    if (found == -1) break;
    if (found == kOperand) {
      operands_.emplace_back(optarg);
      continue;
    }
    const std::string spelled = words[position - 1].substr(0, words[position - 1].find('='));
    if (found == ':') throw UsageError(spelled + " needs a value");
    if (found == '?') reject_flag(spelled, flags);
    if (found < kFirstFlag) {
      values_[found == 'k' ? "k" : "help"] = {optarg != nullptr ? optarg : ""};
      continue;
    }
    const Flag& flag = flags[static_cast<size_t>(found - kFirstFlag)];
    // An abbreviation would stop working as soon as a new flag shared it.
    if (spelled != "--" + flag.name) reject_flag(spelled, flags);
    if (has(flag.name) && !flag.repeatable && !flag.value.empty()) {
      throw UsageError(spelled + " is given twice");
    }
    values_[flag.name].emplace_back(optarg != nullptr ? optarg : "");
  }
  operands_.insert(operands_.end(), argv.begin() + optind, argv.begin() + argc);
}

std::span<const std::string> Arguments::all(const std::string& flag) const {
  const auto found = values_.find(flag);
  return found == values_.end() ? std::span<const std::string>() : found->second;
}

std::optional<std::string> Arguments::text(const std::string& flag) const {
  return has(flag) ? std::optional(all(flag).back()) : std::nullopt;
}

std::optional<uint64_t> Arguments::integer(const std::string& flag, uint64_t least,
                                           uint64_t most) const {
  if (!has(flag)) return std::nullopt;
  const std::string& given = all(flag).back();
  const std::optional<uint64_t> value = parse_as<uint64_t>(given);
  if (value && *value >= least && *value <= most) return value;
  const bool bounded = most != std::numeric_limits<uint64_t>::max();
  throw UsageError("--" + flag + " takes a whole number from " + std::to_string(least) +
                   (bounded ? " to " + std::to_string(most) : "") + ", not " + cite(given));
}

void Arguments::forbid_together(const std::string& first, const std::string& second) const {
  if (has(first) && has(second)) {
    throw UsageError("--" + first + " and --" + second + " cannot be used together");
  }
}

double parse_finite(const std::string& flag, const std::string& text) {
  const std::optional<double> value = parse_as<double>(text);
  if (value && std::isfinite(*value)) return *value;
  throw UsageError("--" + flag + " takes a number, not " + cite(text));
}

std::string suggest(const std::string& word, std::span<const std::string> candidates) {
  size_t least = 3;
  std::string nearest;
  for (const std::string& candidate : candidates) {
    const bool begins = word.size() > 3 && candidate.starts_with(word);
    const size_t distance = begins ? 1 : edit_distance(word, candidate);
    if (distance >= least) continue;
    least = distance;
    nearest = candidate;
  }
  return nearest.empty() ? "" : "; did you mean " + nearest + "?";
}

}  // namespace biwalk::cli
