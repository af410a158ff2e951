#include "plugin/import/table/column_names.h"

#include <algorithm>
#include <array>

#include "plugin/import/io/refusal.h"
#include "plugin/import/io/text.h"

namespace biwalk::import {
namespace {

// Words that go together, so that `source` beside `from` and `to` is not taken for an end.
struct EndWords {
  std::string_view sources;
  std::string_view targets;
  bool also_times = false;  // alone, the words often head the two ends of a period
};

constexpr std::array kEndWords = {
    EndWords{"source src origin orig", "target tgt trg dst dest destination"},
    EndWords{"from", "to"},
    EndWords{"sender", "receiver recipient"},
    EndWords{"start", "end", true},
    EndWords{"subject", "object"},
};

constexpr size_t kMostColumnsSearched = 256;

// How well the rest of a name, as in `source_id`, says that the column holds nodes. Lower is
// better.
enum class Fit { kBare, kId, kName, kOther, kNone };

Fit fit_of(std::string_view rest) {
  if (rest.empty()) return Fit::kBare;
  if (is_one_of(rest, {"id", "node", "nodeid", "vertex", "vertexid", "key"})) return Fit::kId;
  if (is_one_of(rest, {"name", "nodename", "label", "s"})) return Fit::kName;
  for (const std::string_view word : {"date", "time", "year", "day", "type", "weight"}) {
    if (contains(rest, word)) return Fit::kNone;
  }
  if (is_one_of(rest, {"at", "edat", "ts"})) return Fit::kNone;
  return std::all_of(rest.begin(), rest.end(), is_letter) ? Fit::kOther : Fit::kNone;
}

// What is left of `name` without each of `words` that it begins or ends with.
std::vector<std::string_view> rests(std::string_view name, std::string_view words) {
  std::vector<std::string_view> found;
  for (std::string_view word = take_word(words); !word.empty(); word = take_word(words)) {
    if (name.starts_with(word)) {
      found.push_back(name.substr(word.size()));
    } else if (name.ends_with(word)) {
      const std::string_view rest = name.substr(0, name.size() - word.size());
      if (fit_of(rest) == Fit::kId) found.push_back(rest);
    }
  }
  return found;
}

Fit pair_fit(const EndWords& group, std::string_view source_rest, std::string_view target) {
  Fit best = Fit::kNone;
  for (const std::string_view rest : rests(target, group.targets)) {
    if (rest == source_rest) best = std::min(best, fit_of(rest));
  }
  return best;
}

NamedEnds find_pair(Names plain) {
  NamedEnds ends;
  Fit best = Fit::kNone;
  const auto rank = [](Fit fit) { return std::max(fit, Fit::kName); };
  for (const EndWords& group : kEndWords) {
    const Fit earlier = best;
    for (size_t s = 0; s < plain.size(); ++s) {
      for (const std::string_view rest : rests(plain[s], group.sources)) {
        for (size_t t = 0; t < plain.size(); ++t) {
          const Fit fit = pair_fit(group, rest, plain[t]);
          const bool doubtful = group.also_times && fit != Fit::kId;
          if (doubtful && !rest.ends_with("id") && !contains(rest, "station") && s + t != 1)
            continue;
          if (s == t || fit >= best || rank(fit) >= rank(earlier)) continue;
          best = fit;
          ends = {s, t, fit != Fit::kOther && !doubtful};
        }
      }
    }
  }
  return ends;
}

std::optional<size_t> find_lone(Names plain, std::string_view EndWords::*words) {
  for (const EndWords& group : std::span(kEndWords).first(2)) {
    for (size_t i = 0; i < plain.size(); ++i) {
      for (const std::string_view rest : rests(plain[i], group.*words)) {
        if (fit_of(rest) <= Fit::kId) return i;
      }
    }
  }
  return std::nullopt;
}

}  // namespace

std::string plain_name(std::string_view name) {
  name = name.substr(0, name.find_first_of("(["));
  if (const size_t colon = name.find(':'); colon != std::string_view::npos) {
    const std::string_view field = name.substr(colon + 1);
    const bool is_role = colon == 0 || is_one_of(field, {"START_ID", "END_ID", "TYPE"});
    name = is_role ? field : name.substr(0, colon);
  }
  std::string plain = lower_case(name);
  std::erase_if(plain, [](char c) { return !is_letter(c) && !is_digit(c) && (c & 0x80) == 0; });
  return plain;
}

bool names_weight(std::string_view name) {
  return is_one_of(plain_name(name), {"weight", "weights", "edgeweight", "wt"});
}

bool names_type(std::string_view name) {
  return is_one_of(plain_name(name), {"type", "edgetype", "reltype", "relationshiptype"});
}

bool is_chosen(std::string_view name, const std::string& flag,
               bool (*by_default)(std::string_view)) {
  return flag.empty() ? by_default(name) : lower_case(name) == lower_case(flag);
}

bool are_placeholders(Names names) {
  const auto count_from = [&](const std::string& stem, size_t number) {
    return std::ranges::all_of(
        names, [&](const std::string& name) { return name == stem + std::to_string(number++); });
  };
  return count_from("", 0) || count_from("f", 0) || count_from("column", 0) ||
         count_from("column_", 1);
}

std::string column_label(Names names, size_t column) {
  const bool named = column < names.size() && !names[column].empty();
  return named ? cite(names[column]) : "column " + std::to_string(column + 1);
}

Directedness directedness_of(std::string_view value) {
  const std::string word = lower_case(trim(value));
  if (word == "directed") return Directedness::kDirected;
  return is_one_of(word, {"undirected", "mutual"}) ? Directedness::kUndirected
                                                   : Directedness::kUnstated;
}

Directedness require_directedness(std::string_view value) {
  const Directedness directedness = directedness_of(value);
  if (directedness != Directedness::kUnstated || value.empty()) return directedness;
  throw BadRow("the type " + cite(value) + " is neither Directed nor Undirected, as the others " +
               "are; --type reads the column as edge types");
}

NamedEnds find_ends(Names names) {
  std::vector<std::string> plain;
  for (const std::string& name : names.first(std::min(names.size(), kMostColumnsSearched))) {
    plain.push_back(plain_name(name));
  }
  NamedEnds ends = find_pair(plain);
  // These two are what formats define, so an `origin` or a `dst` beside them is an attribute.
  const auto first_source = std::ranges::find(plain, "source") - plain.begin();
  const auto first_target = std::ranges::find(plain, "target") - plain.begin();
  if (std::max(first_source, first_target) < std::ssize(plain)) {
    ends = {first_source, first_target, true};
  }
  if (!ends.certain) {
    const auto source = find_lone(plain, &EndWords::sources);
    const auto target = find_lone(plain, &EndWords::targets);
    if (!ends.source || (source && target)) ends = {source, target, source && target};
  }
  for (const auto& end : {ends.source, ends.target}) {
    ends.repeated |= end && std::count(plain.begin(), plain.end(), plain[*end]) > 1;
  }
  return ends;
}

std::vector<size_t> find_named(Names names, std::string_view wanted) {
  std::vector<size_t> exact;
  std::vector<size_t> alike;
  const std::string lower = lower_case(trim(wanted));
  for (size_t i = 0; i < names.size(); ++i) {
    if (names[i] == wanted) exact.push_back(i);
    if (lower_case(trim(names[i])) == lower) alike.push_back(i);
  }
  return exact.empty() ? alike : exact;
}

}  // namespace biwalk::import
