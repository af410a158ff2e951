#include "plugin/import/table/id_spaces.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "plugin/import/io/text.h"
#include "plugin/import/table/vocabulary.h"

namespace biwalk::import {
namespace {

using Clash = IdSpaces::Clash;

// The "Film" of neo4j's ":END_ID(Film)".
std::string_view declared_space(std::string_view name) {
  const size_t open = name.find("_ID(");
  if (open == std::string_view::npos) return "";
  name.remove_prefix(open + 4);
  return name.substr(0, name.find(')'));
}

Clash clash_between(const ColumnTitle& a, const ColumnTitle& b, IdEvidence seen) {
  using enum Meaning;
  const auto count = [&](Meaning meaning) {
    return (a.meaning == meaning ? 1 : 0) + (b.meaning == meaning ? 1 : 0);
  };
  if (a.noun == b.noun || are_counterparts(a, b) || count(kRole) > 0) return Clash::kNothing;
  if (a.noun.size() <= 2 && b.noun.size() <= 2) return Clash::kNothing;  // u and v
  if (count(kPerson) == 1 && count(kPersonRole) == 1) return Clash::kNothing;
  // A city and a country, or a word and a tag, that have one name may well be meant as one node.
  const bool both_ids = a.is_id && b.is_id;
  if (count(kThing) == 1 && count(kPerson) == 1) return Clash::kSharedName;
  if (count(kThing) == 2) return both_ids ? Clash::kSharedName : Clash::kSharedNumber;
  if (count(kThing) == 1 && count(kPersonRole) == 1) return Clash::kSharedNumber;
  const bool has_role = a.has_role || b.has_role || count(kKey) > 0;
  // A word after a thing often says how another of its kind relates to it, as in "gene,homolog".
  // One before a thing seldom does.
  const bool acts_on_thing = b.meaning == kThing && !a.has_verb && !b.has_verb;
  const bool suggests_two = !has_role && (both_ids || seen.has_ratings || acts_on_thing);
  return suggests_two && !seen.avoids_loops ? Clash::kSharedNumber : Clash::kLoop;
}

}  // namespace

IdSpaces judge_id_spaces(std::string_view source, std::string_view target, IdEvidence seen) {
  const std::string both = cite(source) + " and " + cite(target);
  const auto noun = [](std::string_view word, const char* otherwise) {
    return word.empty() || !std::ranges::all_of(word, is_letter) ? otherwise : lower_case(word);
  };
  if (declared_space(source) != declared_space(target)) {
    return {Clash::kSharedName, both + " declare two id spaces", noun(declared_space(source), "a"),
            noun(declared_space(target), "b")};
  }
  const ColumnTitle from(source);
  const ColumnTitle to(target);
  return {clash_between(from, to, seen), both + " seem to name two kinds of thing",
          noun(from.noun, "a"), noun(to.noun, "b")};
}

std::string describe_clash(const IdSpaces& spaces, std::string_view name) {
  return spaces.reason + ", but " + cite(name) +
         " is in both columns and would be one node; pass " + "--source-prefix " +
         spaces.source_noun + ": --target-prefix " + spaces.target_noun +
         ": to keep them apart, with --undirected so that walks can go both ways, or --same-nodes "
         "if equal ids are the same node";
}

bool may_merge_ids(const ImportOptions& options) {
  return !options.same_nodes && options.source_prefix.empty() && options.target_prefix.empty();
}

void IdClashes::expect(IdSpaces spaces) {
  if (spaces == spaces_) return;
  *this = {};
  spaces_ = std::move(spaces);
  if (spaces_.clash >= Clash::kSharedNumber) slots_.resize(1024);
}

void IdClashes::add_edge(std::string_view source, std::string_view target) {
  if (spaces_.clash == Clash::kLoopAndRanges) {
    greatest_[0] = std::max(greatest_[0], parse_as<uint64_t>(source).value_or(0));
    greatest_[1] = std::max(greatest_[1], parse_as<uint64_t>(target).value_or(0));
  }
  if (spaces_.clash <= Clash::kLoop) {
    if (source != target || !is_digits(source)) return;
    (spaces_.clash == Clash::kLoop ? clashing_name_ : loop_) = source;
    return;
  }
  add_name(source, 0);
  add_name(target, 1);
}

void IdClashes::flush() {
  // In one space both ends reach about as far, though the last few nodes may be at only one.
  const auto [less, more] = std::minmax(greatest_[0], greatest_[1]);
  if (loop_ && more - less > std::max<uint64_t>(more / 5, 2)) clashing_name_ = loop_;
  for (size_t i = 0; i < waiting_.size(); ++i) settle(waiting_[(next_ + i) % waiting_.size()]);
}

void IdClashes::add_name(std::string_view name, uint64_t side) {
  if (spaces_.clash == Clash::kSharedNumber && !is_digits(name)) return;
  Seen& seen = waiting_[next_++ % waiting_.size()];
  settle(seen);
  seen.entry = std::hash<std::string_view>()(name) << 2 | 2 | side;
  seen.name = name;
  __builtin_prefetch(&slots_[(seen.entry >> 2) & (slots_.size() - 1)]);
}

void IdClashes::settle(Seen& seen) {
  const uint64_t entry = std::exchange(seen.entry, 0);
  if (entry == 0) return;
  uint64_t& slot = slot_of(entry);
  if (slot != 0) {
    if (slot != entry && !clashing_name_) clashing_name_ = seen.name;
    return;
  }
  slot = entry;
  if (3 * ++used_ < 2 * slots_.size()) return;
  for (const uint64_t old : std::exchange(slots_, std::vector<uint64_t>(2 * slots_.size()))) {
    if (old != 0) slot_of(old) = old;
  }
}

uint64_t& IdClashes::slot_of(uint64_t entry) {
  for (size_t at = entry >> 2;; ++at) {
    uint64_t& slot = slots_[at & (slots_.size() - 1)];
    if (slot == 0 || (slot ^ entry) <= 1) return slot;
  }
}

}  // namespace biwalk::import
