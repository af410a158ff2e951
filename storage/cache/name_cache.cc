#include "storage/cache/name_cache.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <limits>
#include <mutex>

namespace biwalk::storage {
namespace {

constexpr NodeId kDropped = std::numeric_limits<NodeId>::max();  // in place of an entry's id
constexpr size_t kEntryHeaderBytes = sizeof(NodeId) + sizeof(uint16_t);
constexpr size_t kBudgetBytesPerName = 32;  // 12 for the two tables, and the rest for its entry
constexpr NodeId kIdsPerStamp = 16;
// A name that finds no slot so near its home is left out, so that no set of names makes it slow.
constexpr size_t kMostProbes = 32;
// Look-ups go in groups, whose waits for memory overlap and between which a writer can get in.
constexpr size_t kLookupsPerLock = 128;

uint64_t addressable(uint64_t budget_bytes) {
  return std::clamp<uint64_t>(budget_bytes, 2 * kBudgetBytesPerName, uint64_t{1} << 32);
}

}  // namespace

NameCache::NameCache(uint64_t budget_bytes)
    : by_id_(std::bit_floor(addressable(budget_bytes) / kBudgetBytesPerName)),
      by_name_(2 * by_id_.size()),
      entries_(addressable(budget_bytes) - (by_id_.size() + by_name_.size()) * sizeof(Offset)),
      name_slots_(std::min<size_t>(by_name_.size(), 1024)) {}

bool NameCache::is_current(NodeId id, uint64_t version) const {
  return stamps_[id / kIdsPerStamp % stamps_.size()] <= version;
}

NameCache::Entry NameCache::entry_at(Offset offset) const {
  NodeId id = 0;
  uint16_t size = 0;
  std::memcpy(&id, &entries_[offset], sizeof id);
  std::memcpy(&size, &entries_[offset + sizeof id], sizeof size);
  return {id, {&entries_[offset + kEntryHeaderBytes], size}};
}

size_t NameCache::home(std::string_view name) const {
  return std::hash<std::string_view>()(name) & (name_slots_ - 1);
}

std::vector<size_t> NameCache::find_names(uint64_t version, std::span<const NodeId> ids,
                                          std::span<std::string> names) const {
  std::vector<size_t> missing;
  const size_t mask = by_id_.size() - 1;
  for (size_t first = 0; first < ids.size(); first += kLookupsPerLock) {
    const size_t end = std::min(ids.size(), first + kLookupsPerLock);
    const std::shared_lock lock(mutex_);
    for (size_t place = first; place < end; ++place) {
      __builtin_prefetch(&entries_[by_id_[ids[place] & mask]]);
    }
    for (size_t place = first; place < end; ++place) {
      const NodeId id = ids[place];
      const Offset offset = by_id_[id & mask];
      if (offset != 0 && entry_at(offset).id == id && is_current(id, version)) {
        names[place] = entry_at(offset).name;
      } else {
        missing.push_back(place);
      }
    }
  }
  return missing;
}

std::vector<size_t> NameCache::find_ids(uint64_t version, std::span<const std::string_view> names,
                                        std::span<std::optional<NodeId>> ids) const {
  std::vector<size_t> missing;
  std::array<size_t, kLookupsPerLock> homes;
  for (size_t first = 0; first < names.size(); first += kLookupsPerLock) {
    const size_t count = std::min(kLookupsPerLock, names.size() - first);
    const std::shared_lock lock(mutex_);
    for (size_t i = 0; i < count; ++i) {
      homes[i] = home(names[first + i]);
      __builtin_prefetch(&by_name_[homes[i]]);
    }
    for (size_t i = 0; i < count; ++i) __builtin_prefetch(&entries_[by_name_[homes[i]]]);
    for (size_t i = 0; i < count; ++i) {
      const size_t place = first + i;
      for (size_t probe = 0; probe < kMostProbes && !ids[place]; ++probe) {
        const Offset offset = by_name_[(homes[i] + probe) & (name_slots_ - 1)];
        if (offset == 0) break;
        const auto [id, name] = entry_at(offset);
        if (name == names[place] && id != kDropped && is_current(id, version)) ids[place] = id;
      }
      if (!ids[place]) missing.push_back(place);
    }
  }
  return missing;
}

bool NameCache::fits(size_t names, size_t name_bytes) const {
  return count_ + names <= by_id_.size() &&
         end_ + names * kEntryHeaderBytes + name_bytes <= entries_.size();
}

bool NameCache::has_room(std::span<const Entry> entries) const {
  size_t bytes = 0;
  for (const Entry& entry : entries) bytes += entry.name.size();
  const std::shared_lock lock(mutex_);
  return fits(entries.size(), bytes);
}

void NameCache::insert(uint64_t version, std::span<const Entry> entries) {
  const size_t longest = std::min<size_t>(entries_.size() / 4, UINT16_MAX);
  const std::lock_guard lock(mutex_);
  for (const auto& [id, name] : entries) {
    if (name.empty() || name.size() > longest || !is_current(id, version)) continue;
    Offset& slot = by_id_[id & (by_id_.size() - 1)];
    if (slot != 0 && entry_at(slot).id == id) continue;
    if (!fits(1, name.size())) clear();
    if (2 * ++count_ > name_slots_) grow_name_index();
    drop(slot);
    slot = end_;
    const auto size = static_cast<uint16_t>(name.size());
    std::memcpy(&entries_[slot], &id, sizeof id);
    std::memcpy(&entries_[slot + sizeof id], &size, sizeof size);
    std::memcpy(&entries_[slot + kEntryHeaderBytes], name.data(), size);
    end_ += static_cast<Offset>(kEntryHeaderBytes + size);
    index_name(slot);
  }
}

void NameCache::index_name(Offset offset) {
  const size_t first = home(entry_at(offset).name);
  for (size_t probe = 0; probe < kMostProbes; ++probe) {
    Offset& slot = by_name_[(first + probe) & (name_slots_ - 1)];
    // Taking the place of dropped entries keeps a name that changes often from filling its probes.
    if (slot != 0 && entry_at(slot).id != kDropped) continue;
    slot = offset;
    return;
  }
}

void NameCache::grow_name_index() {
  std::fill_n(by_name_.data(), name_slots_, 0);
  name_slots_ = std::min(4 * name_slots_, by_name_.size());
  for (Offset offset = 1; offset < end_;) {
    const Entry entry = entry_at(offset);
    if (entry.id != kDropped) index_name(offset);
    offset += static_cast<Offset>(kEntryHeaderBytes + entry.name.size());
  }
}

// The table by name still leads to the entry, so the entry itself has to say that it is gone.
void NameCache::drop(Offset& slot) {
  if (slot != 0) std::memcpy(&entries_[std::exchange(slot, 0)], &kDropped, sizeof kDropped);
}

void NameCache::clear() {
  by_id_.clear();
  by_name_.clear();
  count_ = 0;
  end_ = 1;
}

void NameCache::forget(uint64_t version, uint64_t first, uint64_t end) {
  if (first >= end) return;
  const std::lock_guard lock(mutex_);
  const uint64_t buckets = (end - 1) / kIdsPerStamp - first / kIdsPerStamp + 1;
  for (uint64_t step = 0; step < std::min<uint64_t>(buckets, stamps_.size()); ++step) {
    stamps_[(first / kIdsPerStamp + step) % stamps_.size()] = version;
  }
  if (end - first > by_id_.size()) return clear();
  for (uint64_t id = first; id < end; ++id) {
    Offset& slot = by_id_[id & (by_id_.size() - 1)];
    if (slot != 0 && entry_at(slot).id == id) drop(slot);
  }
}

uint64_t NameCache::used_bytes() const {
  const std::shared_lock lock(mutex_);
  return end_ - 1 + 3 * count_ * sizeof(Offset);
}

}  // namespace biwalk::storage
