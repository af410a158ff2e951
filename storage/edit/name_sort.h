#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>

namespace biwalk::storage {

struct [[gnu::packed]] SortedName {
  uint64_t word;  // eight of its bytes, as a number that sorts as they do
  uint32_t number;
};

// How far ahead a loop over names that lie scattered in memory asks for them. With the
// prefetches of FamilyEditor, this saves a million edits from a tenth to a quarter of their time.
inline constexpr size_t kScatteredAhead = 16;

// Sorts by `name_of(number)` the names that agree before `depth`. It goes a word at a time, since a
// long common start would otherwise make every comparison wait for memory.
template <typename NameOf>
void sort_by_name(std::span<SortedName> sorted, const NameOf& name_of, size_t depth = 0) {
  constexpr size_t kFewNames = 8;
  if (sorted.size() <= kFewNames) {
    return std::sort(sorted.begin(), sorted.end(), [&](SortedName left, SortedName right) {
      return name_of(left.number) < name_of(right.number);
    });
  }
  bool differ = false;
  bool go_on = false;
  for (SortedName& entry : sorted) {
    const std::string_view name = name_of(entry.number);
    uint64_t word = 0;
    if (depth < name.size()) {
      std::memcpy(&word, &name[depth], std::min(name.size() - depth, sizeof word));
      go_on = true;
    }
    entry.word = __builtin_bswap64(word);
    differ |= entry.word != sorted[0].word;
  }
  if (!go_on) {  // They differ at most in how many NULs they end in.
    for (SortedName& entry : sorted) entry.word = name_of(entry.number).size();
  }
  if (differ || !go_on) {
    std::sort(sorted.begin(), sorted.end(),
              [](SortedName left, SortedName right) { return left.word < right.word; });
  }
  for (size_t first = 0, end = 0; go_on && first < sorted.size(); first = end) {
    for (; end < sorted.size() && sorted[end].word == sorted[first].word; ++end) {
      if constexpr (requires { name_of.prefetch(0); }) {
        if (end + kScatteredAhead < sorted.size())
          name_of.prefetch(sorted[end + kScatteredAhead].number);
      }
    }
    if (end - first > 1) sort_by_name(sorted.subspan(first, end - first), name_of, depth + 8);
  }
}

}  // namespace biwalk::storage
