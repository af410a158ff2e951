#include "storage/bulk/name_table.h"

#include <algorithm>
#include <bit>
#include <functional>

#include "storage/format/keys.h"
#include "storage/rules.h"

namespace biwalk::storage {
namespace {

// A short name's key has its length in the top 8 bits, and its bytes below. A long name's has
// kLong and its length in the top 16, and a hash below.
constexpr size_t kShortName = 7;
constexpr uint64_t kLong = uint64_t{1} << 63;
static_assert(kMaxNameBytes < 1U << 15);

uint64_t key_of(std::string_view name) {
  if (name.size() > kShortName) {
    return kLong | uint64_t{name.size()} << 48 | std::hash<std::string_view>()(name) >> 16;
  }
  // Reads that overlap cover every length without a loop.
  const size_t size = name.size();
  if (size >= 4) {
    uint32_t first = 0;
    uint32_t last = 0;
    std::memcpy(&first, name.data(), sizeof first);
    std::memcpy(&last, name.data() + size - sizeof last, sizeof last);
    return uint64_t{size} << 56 | uint64_t{last} << 8 * (size - sizeof last) | first;
  }
  const auto placed = [&](size_t i) { return uint64_t{static_cast<uint8_t>(name[i])} << 8 * i; };
  return uint64_t{size} << 56 | placed(0) | placed(size / 2) | placed(size - 1);
}

size_t size_in(uint64_t key) {
  return key >= kLong ? (key - kLong) >> 48 : key >> 56;
}

}  // namespace

size_t NameTable::home(uint64_t key) const {
  return scramble(key) & (slots_.size() - 1);
}

void NameTable::ask(std::string_view name) {
  const uint64_t key = key_of(name);
  if (key >= kLong) asked_long_names_ += name;
  asked_keys_.push_back(key);
}

std::span<const NodeId> NameTable::answer() {
  const size_t most = size_t{size()} + asked_keys_.size();
  if (most >= kNoNode)
    throw Error(ErrorCode::kTooLarge, "a store holds at most 4,294,967,294 nodes");
  if (10 * most >= 7 * slots_.size()) build_index(most);
  for (const uint64_t key : asked_keys_) __builtin_prefetch(&slots_[home(key)]);
  if (!asked_long_names_.empty()) prefetch_long_names();
  answers_.clear();
  const char* long_name = asked_long_names_.data();
  for (const uint64_t& key : asked_keys_) {
    const char* bytes = key >= kLong ? long_name : reinterpret_cast<const char*>(&key);
    if (key >= kLong) long_name += size_in(key);
    answers_.push_back(find_or_add(key, {bytes, size_in(key)}));
  }
  asked_keys_.clear();
  asked_long_names_.clear();
  return answers_;
}

// A long name is compared with its stored text, which is two more waits for memory.
void NameTable::prefetch_long_names() {
  answers_.clear();
  for (const uint64_t key : asked_keys_) {
    if (key < kLong) continue;
    size_t at = home(key);
    while (slots_[at].key != key && slots_[at].key != 0) at = (at + 1) & (slots_.size() - 1);
    if (slots_[at].key == 0) continue;
    answers_.push_back(+slots_[at].number);
    __builtin_prefetch(&starts_[answers_.back()]);
  }
  for (const NodeId number : answers_) __builtin_prefetch(text_.data() + starts_[number]);
}

NodeId NameTable::find_or_add(uint64_t key, std::string_view text) {
  for (size_t at = home(key);; at = (at + 1) & (slots_.size() - 1)) {
    Slot& slot = slots_[at];
    if (slot.key == key && (key < kLong || name(slot.number) == text)) return slot.number;
    if (slot.key != 0) continue;
    slot = {key, size()};
    text_ += text;
    starts_.push_back(text_.size());
    return slot.number;
  }
}

void NameTable::build_index(size_t names) {
  constexpr NodeId kAhead = 16;
  constexpr size_t kNamesForHugePages = 50000;
  drop_index();  // first, so that the old and the new are never held together
  slots_ = MappedArray<Slot>(std::bit_ceil(std::max<size_t>(names * 3 / 2, 1024)));
  if (names >= kNamesForHugePages) slots_.prefer_huge_pages();
  for (NodeId number = 0; number < size(); ++number) {
    if (size() - number > kAhead) __builtin_prefetch(&slots_[home(key_of(name(number + kAhead)))]);
    const uint64_t key = key_of(name(number));
    size_t at = home(key);
    while (slots_[at].key != 0) at = (at + 1) & (slots_.size() - 1);
    slots_[at] = {key, number};
  }
}

}  // namespace biwalk::storage
