#include "storage/bulk/name_table.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "storage/format/keys.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

// A short name's key is its bytes, and in the top byte its length unless the name reaches there. A
// long name's has kLong and its length in the top 14 bits, then 10 bits of its hash, and then the
// place of its text.
constexpr uint64_t kLong = uint64_t{1} << 63;
constexpr uint64_t kPlace = (uint64_t{1} << 40) - 1;
static_assert(kMaxNameBytes < 1U << 13);

constexpr size_t kNamesAhead = 16;  // between a prefetch and its use

template <typename Word>
uint64_t word_at(const char* bytes) {
  Word word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

// An eighth byte must pass neither for a length nor for kLong.
bool is_short(std::string_view name) {
  return name.size() < 8 || (name.size() == 8 && static_cast<int8_t>(name[7]) >= 8);
}

// Reads that overlap cover every length without a loop.
uint64_t short_key(std::string_view name) {
  const size_t size = name.size();
  if (size >= 4) {
    return uint64_t{size % 8} << 56 | word_at<uint32_t>(&name[size - 4]) << 8 * (size - 4) |
           word_at<uint32_t>(name.data());
  }
  const auto placed = [&](size_t i) { return uint64_t{static_cast<uint8_t>(name[i])} << 8 * i; };
  return uint64_t{size} << 56 | placed(0) | placed(size / 2) | placed(size - 1);
}

template <typename Item>
void make_room(MappedArray<Item>& array, size_t used, size_t more) {
  constexpr size_t kBytesInSmallPages = size_t{2} << 20;
  if (used + more <= array.size()) return;
  MappedArray<Item> larger(std::max(2 * array.size(), kBytesInSmallPages / sizeof(Item)));
  if (larger.size() * sizeof(Item) > kBytesInSmallPages) larger.prefer_huge_pages();
  // The old array is freed as it is copied, so that the two are never held together.
  for (size_t done = 0; done < used * sizeof(Item); done += kBytesInSmallPages) {
    const size_t bytes = std::min(kBytesInSmallPages, used * sizeof(Item) - done);
    std::memcpy(&larger[done / sizeof(Item)], &array[done / sizeof(Item)], bytes);
    array.release(done, bytes);
  }
  array = std::move(larger);
}

}  // namespace

inline NameTable::Wanted NameTable::describe(std::string_view name) {
  if (is_short(name)) return {name, short_key(name), scramble(short_key(name))};
  const uint64_t hash = XXH3_64bits(name.data(), name.size());
  return {name, kLong | uint64_t{name.size()} << 50 | hash >> 54 << 40, hash};
}

std::span<const NodeId> NameTable::number(const char* text, std::span<const uint16_t> sizes) {
  const size_t most = size_t{size()} + sizes.size();
  if (most >= kNoNode) {
    throw Error(ErrorCode::kTooLarge, "a store holds at most 4,294,967,294 nodes");
  }
  if (10 * most >= 7 * slots_.size()) build_index(most);
  numbers_.resize(sizes.size());
  // Each name passes three stages: its slot is fetched, then the text there, and then it is found.
  std::array<Wanted, 4 * kNamesAhead> ring;
  for (size_t step = 0; step < sizes.size() + 2 * kNamesAhead; ++step) {
    if (step < sizes.size()) {
      const Wanted& wanted = ring[step % ring.size()] = describe({text, sizes[step]});
      text += sizes[step];
      const Slot* home = &slots_[wanted.from & (slots_.size() - 1)];
      __builtin_prefetch(home);
      __builtin_prefetch(home + 2);
    }
    if (const size_t i = step - kNamesAhead;
        i < sizes.size() && ring[i % ring.size()].key >= kLong) {
      Wanted& wanted = ring[i % ring.size()];
      wanted.from = first_candidate(wanted, wanted.from);
      if (const uint64_t key = slots_[wanted.from].key; key != 0) {
        __builtin_prefetch(&text_[key & kPlace]);
        __builtin_prefetch(&text_[(key & kPlace) + sizes[i] - 1]);
      }
    }
    if (const size_t i = step - 2 * kNamesAhead; i < sizes.size()) {
      numbers_[i] = find_or_add(ring[i % ring.size()]);
    }
  }
  return numbers_;
}

// The first slot that is empty or whose key fits.
inline size_t NameTable::first_candidate(const Wanted& wanted, size_t from) const {
  const uint64_t compared = wanted.key >= kLong ? ~kPlace : ~uint64_t{0};
  const size_t mask = slots_.size() - 1;
  size_t at = from & mask;
  while ((slots_[at].key & compared) != wanted.key && slots_[at].key != 0) at = (at + 1) & mask;
  return at;
}

inline NodeId NameTable::find_or_add(const Wanted& wanted) {
  const auto& [name, key, from] = wanted;
  size_t at = first_candidate(wanted, from);
  for (; slots_[at].key != 0; at = first_candidate(wanted, at + 1)) {
    if (key < kLong || std::string_view(&text_[slots_[at].key & kPlace], name.size()) == name) {
      return slots_[at].number;
    }
  }
  slots_[at] = {key < kLong ? key : key | starts_[size_], size()};
  append(name);
  return slots_[at].number;
}

void NameTable::append(std::string_view name) {
  const size_t start = starts_[size_];
  if (start > kPlace / 4) throw Error(ErrorCode::kTooLarge, "the names exceed 256 GiB");
  make_room(text_, start, name.size());
  make_room(starts_, size_t{size_} + 1, 1);
  std::memcpy(&text_[start], name.data(), name.size());
  starts_[++size_] = start + name.size();
}

void NameTable::build_index(size_t names) {
  constexpr size_t kNamesForHugePages = 50000;
  drop_index();  // first, so that the old and the new are never held together
  slots_ = MappedArray<Slot>(std::bit_ceil(std::max<size_t>(names * 3 / 2, 1024)));
  if (names >= kNamesForHugePages) slots_.prefer_huge_pages();
  const size_t mask = slots_.size() - 1;
  std::array<Wanted, kNamesAhead> ring;
  for (size_t step = 0; step < size() + kNamesAhead; ++step) {
    Wanted& wanted = ring[step % kNamesAhead];
    if (step >= kNamesAhead) {
      const auto number = static_cast<NodeId>(step - kNamesAhead);
      size_t at = wanted.from & mask;
      while (slots_[at].key != 0) at = (at + 1) & mask;
      slots_[at] = {wanted.key < kLong ? wanted.key : wanted.key | starts_[number], number};
    }
    if (step < size()) {
      wanted = describe(name(static_cast<NodeId>(step)));
      __builtin_prefetch(&slots_[wanted.from & mask]);
    }
  }
}

}  // namespace biwalk::storage
