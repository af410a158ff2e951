#include "storage/cache/cache_ring.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <utility>

#include "storage/cache/prefetch.h"
#include "storage/cache/weight_page.h"

namespace biwalk::storage {
namespace {

// A slot, from its low bits: the list's size, three flags, the keyspace, the bits of the id that
// the slot's index does not give, and the entry's offset. A larger table needs fewer of the former
// and more of the latter, so the two always fit in 36 bits.
constexpr uint64_t kSizeMask = (1 << 15) - 1;  // all ones: see the header
constexpr uint64_t kWeighted = 1 << 15;
constexpr uint64_t kRewritten = 1 << 16;  // older versions may differ
constexpr uint64_t kReferenced = 1 << 17;
constexpr int kKeyspaceShift = 18;
constexpr int kTagShift = 28;
constexpr uint32_t kMaxKeyspaces = 255;

constexpr uint64_t kHeaderWords = 2;
constexpr uint64_t kHugePageWords = 1 << 18;

int offset_shift(int slot_bits) {
  return kTagShift + 32 - slot_bits;
}

uint64_t key_mask(int slot_bits) {
  return (uint64_t{1} << offset_shift(slot_bits)) - (uint64_t{1} << kKeyspaceShift);
}

bool holds(const Keyspace& keyspace, const ListChange& change) {
  const Selection& selection = keyspace.selection;
  return (selection.direction == Direction::kBoth || selection.direction == change.direction) &&
         std::ranges::binary_search(selection.types, change.type);
}

}  // namespace

struct CacheRing::Header {
  NodeId id;
  uint32_t size;
  uint64_t keyspace : 8;  // 0 marks the unused end of the ring
  uint64_t weighted : 1;
  uint64_t sampled : 1;
  uint64_t since : 54;

  static Header before(const void* payload) {
    Header header;
    std::memcpy(&header, static_cast<const uint64_t*>(payload) - kHeaderWords, sizeof header);
    return header;
  }
  static Header of(uint32_t keyspace, NodeId id, const EdgeList& list, bool sampled,
                   uint64_t since) {
    return {
        id, list.size, keyspace & 0xff, list.weighted, sampled, since & ((uint64_t{1} << 54) - 1)};
  }
  uint64_t payload_words() const { return list_words(size, weighted, sampled); }
  // Even, so that a header always fits at the end of the ring.
  uint64_t words() const { return (kHeaderWords + payload_words() + 1) & ~uint64_t{1}; }
};

CacheRing::CacheRing(uint64_t budget_bytes, uint64_t version)
    : budget_bytes_(std::clamp(budget_bytes, uint64_t{1} << 14, uint64_t{1} << 38)),
      // About an eighth goes to the slots, also of a budget just under a power of two.
      slot_bits_(static_cast<int>(std::bit_width(budget_bytes_ / 56)) - 1),
      slots_(size_t{1} << slot_bits_),
      stamps_(std::min<size_t>(slots_.size() / 8, 1 << 16)),
      capacity_((budget_bytes_ / 8 - slots_.size() - stamps_.size()) & ~uint64_t{1}),
      ring_(capacity_),
      newest_version_(version) {
  ring_.prefer_huge_pages(kHugePageWords * sizeof(uint64_t));
}

void CacheRing::enter(Pin& pin, std::span<Keyspace> keyspaces, NodeId id_bound) {
  const std::lock_guard lock(mutex_);
  pins_.push_back(&pin);
  for (Keyspace& keyspace : keyspaces) keyspace.number = number_keyspace(keyspace);
  if (id_bound >= kHugePageWords / 2 && !std::exchange(huge_slots_, true)) {
    slots_.prefer_huge_pages();
  }
}

void CacheRing::leave(Pin& pin, std::span<const Keyspace> keyspaces) {
  const std::lock_guard lock(mutex_);
  std::erase(pins_, &pin);
  for (const Keyspace& keyspace : keyspaces) {
    if (keyspace.number != 0) --keyspaces_[keyspace.number - 1].readers;
  }
}

uint32_t CacheRing::number_keyspace(const Keyspace& keyspace) {
  auto use = std::ranges::find_if(keyspaces_, [&](const KeyspaceUse& known) {
    return known.keyspace.form == keyspace.form && known.keyspace.selection == keyspace.selection;
  });
  if (use == keyspaces_.end()) {
    if (keyspaces_.size() < kMaxKeyspaces) {
      use = keyspaces_.emplace(use);
    } else {
      use = std::ranges::min_element(keyspaces_, {}, [](const KeyspaceUse& known) {
        return std::pair(known.readers, known.last_entered);
      });
      if (use->readers > 0) return 0;
      clear_keyspace(use->keyspace.number);
    }
    use->keyspace = keyspace;
    use->keyspace.number = static_cast<uint32_t>(use - keyspaces_.begin()) + 1;
  }
  ++use->readers;
  use->last_entered = ++entered_;
  return use->keyspace.number;
}

void CacheRing::clear_keyspace(uint32_t number) {
  for (uint64_t position = tail_; position < head_; position = after(position)) {
    const Header header = Header::before(&ring_[position % capacity_ + kHeaderWords]);
    if (header.keyspace == number) drop(number, header.id);
  }
}

// Keyspaces start at 0, 1/2, 1/4, 3/4... of the table, so that they collide only when it is
// crowded.
uint64_t CacheRing::slot_index(uint32_t keyspace, NodeId id) const {
  uint64_t reversed = 0;
  for (int bit = 0; bit < 8; ++bit) reversed |= ((keyspace - 1) >> bit & 1) << (7 - bit);
  return ((reversed << (slot_bits_ - 8)) + id) & (slots_.size() - 1);
}

uint64_t CacheRing::slot_key(uint32_t keyspace, NodeId id) const {
  return uint64_t{keyspace} << kKeyspaceShift | uint64_t{id} >> slot_bits_ << kTagShift;
}

uint64_t* CacheRing::address(uint64_t slot) const {
  return &ring_[slot >> offset_shift(slot_bits_)];
}

uint64_t& CacheRing::stamp(bool page, NodeId id) const {
  return stamps_[(uint64_t{id} * 2 + (page ? 1 : 0)) & (stamps_.size() - 1)];
}

void CacheRing::find(Pin& pin, const Keyspace& keyspace, uint64_t version,
                     std::span<const NodeId> ids, std::span<EdgeList> lists,
                     std::vector<uint32_t>& missing) {
  pin = tail_.load();
  // If a sweep has missed the pin, reading its tail makes sure that we see the slots it cleared.
  tail_.load();

  std::atomic<uint64_t>* const slots = slots_.data();
  const uint64_t* const ring = ring_.data();
  const int slot_bits = slot_bits_;
  const uint64_t start = slot_index(keyspace.number, 0);
  const uint64_t index_mask = slots_.size() - 1;
  const uint64_t keyspace_key =
      slot_key(keyspace.number == 0 ? kMaxKeyspaces + 1 : keyspace.number, 0);
  for (const NodeId id : keyspace.by_page() ? ids.first(0) : ids) {
    prefetch(&slots[(start + id) & index_mask]);
  }
  // The header is another cache miss, so only a reader that a write has overtaken looks at it.
  const bool overtaken = newest_version_ > version;
  const uint64_t plain_mask = key_mask(slot_bits) | kReferenced | (overtaken ? kRewritten : 0);
  const size_t missing_before = missing.size();
  for (size_t place = 0; place < ids.size(); ++place) {
    const uint64_t id = ids[place];
    std::atomic<uint64_t>& cell = slots[(start + id) & index_mask];
    const uint64_t slot = cell.load(std::memory_order_acquire);
    const uint64_t key = keyspace_key | id >> slot_bits << kTagShift;
    const uint64_t* payload = ring + (slot >> offset_shift(slot_bits));
    auto size = static_cast<uint32_t>(slot & kSizeMask);
    if ((slot & plain_mask) != (key | kReferenced) || size == kSizeMask) [[unlikely]] {
      if ((slot & key_mask(slot_bits)) != key ||
          ((slot & plain_mask & kRewritten) != 0 && Header::before(payload).since > version)) {
        missing.push_back(static_cast<uint32_t>(place));
        continue;
      }
      if ((slot & kReferenced) == 0) cell.fetch_or(kReferenced, std::memory_order_relaxed);
      if (size == kSizeMask) size = Header::before(payload).size;
    }
    lists[place] = {reinterpret_cast<const NodeId*>(payload), size, (slot & kWeighted) != 0};
  }
  // A write that came meanwhile may have put newer lists in some of those slots.
  if (!overtaken && newest_version_ > version) {
    missing.resize(missing_before);
    find(pin, keyspace, version, ids, lists, missing);
  }
}

std::optional<EdgeList> CacheRing::insert(const Keyspace& keyspace, uint64_t version, NodeId id,
                                          const EdgeList& list) {
  const std::lock_guard lock(mutex_);
  const uint64_t since = stamp(keyspace.by_page(), id);
  const Header header =
      Header::of(keyspace.number, id, list, keyspace.form == Keyspace::Form::kSampledLists, since);
  if (keyspace.number == 0 || since > version || header.words() > capacity_ / 16)
    return std::nullopt;
  sweep(header.words());
  // Until something has to go, entries start out referenced, which saves their first hit a write.
  return append(header, list.nodes, evictions_ == 0);
}

void CacheRing::apply(uint64_t version, std::span<const ListChange> changes) {
  newest_version_ = version;
  constexpr size_t kChangesPerLock = 64;  // lets readers in between
  for (size_t done = 0; done < changes.size(); done += kChangesPerLock) {
    const std::lock_guard lock(mutex_);
    for (const ListChange& change :
         changes.subspan(done, std::min(kChangesPerLock, changes.size() - done))) {
      stamp(false, change.node) = version;
      stamp(true, change.node / kPageNodes) = version;
      for (const KeyspaceUse& use : keyspaces_) {
        const Keyspace& keyspace = use.keyspace;
        if (!holds(keyspace, change)) continue;
        if (!keyspace.by_page()) {
          drop(keyspace.number, change.node);
        } else if (keyspace.form == Keyspace::Form::kPages &&
                   keyspace.selection.direction == Direction::kOut &&
                   keyspace.selection.types.size() == 1) {
          patch_page(keyspace.number, change, version);
        } else {
          drop(keyspace.number, change.node / kPageNodes);
        }
      }
    }
  }
}

void CacheRing::drop(uint32_t keyspace, NodeId id) {
  std::atomic<uint64_t>& cell = slots_[slot_index(keyspace, id)];
  const uint64_t slot = cell.load(std::memory_order_relaxed);
  if ((slot & key_mask(slot_bits_)) != slot_key(keyspace, id)) return;
  live_words_ -= Header::before(address(slot)).words();
  cell.store(0, std::memory_order_release);
}

// Nearly every query needs nearly every page, so reading one again would slow the very next query.
void CacheRing::patch_page(uint32_t keyspace, const ListChange& change, uint64_t version) {
  const NodeId id = change.node / kPageNodes;
  const uint64_t slot = slots_[slot_index(keyspace, id)].load(std::memory_order_relaxed);
  if ((slot & key_mask(slot_bits_)) != slot_key(keyspace, id)) return;
  const EdgeList old{reinterpret_cast<const NodeId*>(address(slot)),
                     static_cast<uint32_t>(slot & kSizeMask)};
  std::array<double, kPageNodes> weights;
  for (NodeId node = 0; node < kPageNodes; ++node) weights[node] = page_weight(old, node);
  weights[change.node % kPageNodes] = change.out_weight;
  std::array<uint64_t, kPageNodes> words;
  const EdgeList page = lay_out_page(weights, words.data());
  const Header header = Header::of(keyspace, id, page, false, version);
  drop(keyspace, id);
  sweep(header.words());
  append(header, page.nodes, true);
}

uint64_t CacheRing::slot_of(uint64_t position) const {
  const uint64_t* payload = &ring_[position % capacity_ + kHeaderWords];
  const Header header = Header::before(payload);
  if (header.keyspace == 0) return 0;
  const uint64_t slot =
      slots_[slot_index(header.keyspace, header.id)].load(std::memory_order_relaxed);
  return address(slot) == payload ? slot : 0;
}

uint64_t CacheRing::after(uint64_t position) const {
  const uint64_t offset = position % capacity_;
  const Header header = Header::before(&ring_[offset + kHeaderWords]);
  return position + (header.keyspace == 0 ? capacity_ - offset : header.words());
}

// Runs a little at a time, ahead of need: when the ring is nearly full, and when writes have left
// so many dead entries that memory would otherwise creep up to the budget.
void CacheRing::sweep(uint64_t incoming_words) {
  uint64_t tail = tail_.load(std::memory_order_relaxed);
  const auto fuller_than = [&](uint64_t spare) {
    return head_ - tail + incoming_words > capacity_ - spare;
  };
  const bool wasteful = head_ - tail > live_words_ + live_words_ / 4 + kHugePageWords;
  if (!wasteful && !fuller_than(capacity_ / 8)) return;

  const uint64_t end = std::min(head_, tail + 8 * incoming_words + 64);
  for (; tail < end && (wasteful || fuller_than(capacity_ / 8)); tail = after(tail)) {
    const uint64_t slot = slot_of(tail);
    if (slot == 0) continue;
    const Header header = Header::before(address(slot));
    const bool referenced = (slot & kReferenced) != 0;
    const bool crowded = fuller_than(capacity_ / 8);
    const bool keep = !crowded || (referenced && !fuller_than(capacity_ / 16));
    if (keep && append(header, address(slot), referenced && !crowded)) continue;
    drop(header.keyspace, header.id);
    ++evictions_;
  }
  tail_ = tail;
  if (wasteful) reclaim();
}

void CacheRing::reclaim() {
  uint64_t oldest = tail_;
  for (const Pin* pin : pins_) oldest = std::min(oldest, pin->load());
  reusable_ = std::max(reusable_, oldest);
  // A ring that is filling up will soon want its memory again.
  if (head_ - released_ > capacity_ / 4 * 3) released_ = reusable_;
  while (true) {
    const uint64_t offset = released_ % capacity_;
    const uint64_t words = std::min(kHugePageWords - offset % kHugePageWords, capacity_ - offset);
    if (released_ + words > reusable_) return;
    if (words == kHugePageWords) ring_.release(offset * sizeof(uint64_t), words * sizeof(uint64_t));
    released_ += words;
  }
}

std::optional<EdgeList> CacheRing::append(const Header& header, const void* payload,
                                          bool referenced) {
  const uint64_t words = header.words();
  const uint64_t room_at_end = capacity_ - head_ % capacity_;
  const uint64_t position = head_ + (words > room_at_end ? room_at_end : 0);
  if (position + words - reusable_ > capacity_) reclaim();
  if (position + words - reusable_ > capacity_) return std::nullopt;
  if (position != head_) std::memset(&ring_[head_ % capacity_], 0, sizeof(Header));
  head_ = position + words;

  const uint64_t offset = position % capacity_ + kHeaderWords;
  std::memcpy(&ring_[offset - kHeaderWords], &header, sizeof header);
  if (header.size > 0) {
    std::memcpy(&ring_[offset], payload, header.payload_words() * sizeof(uint64_t));
  }
  std::atomic<uint64_t>& cell = slots_[slot_index(header.keyspace, header.id)];
  const uint64_t replaced = cell.load(std::memory_order_relaxed);
  if ((replaced & key_mask(slot_bits_)) != 0) {
    live_words_ -= Header::before(address(replaced)).words();
    if ((replaced & key_mask(slot_bits_)) != slot_key(header.keyspace, header.id)) ++displacements_;
  }
  live_words_ += words;
  cell.store(offset << offset_shift(slot_bits_) | slot_key(header.keyspace, header.id) |
                 (referenced ? kReferenced : 0) | (header.since > 0 ? kRewritten : 0) |
                 (header.weighted ? kWeighted : 0) | std::min<uint64_t>(header.size, kSizeMask),
             std::memory_order_release);
  return EdgeList{reinterpret_cast<const NodeId*>(&ring_[offset]), header.size,
                  header.weighted != 0};
}

void CacheRing::count(uint64_t hits, uint64_t misses) {
  hits_.fetch_add(hits, std::memory_order_relaxed);
  misses_.fetch_add(misses, std::memory_order_relaxed);
}

bool CacheRing::has_readers() const {
  const std::lock_guard lock(mutex_);
  return !pins_.empty();
}

CacheStats CacheRing::stats() const {
  const std::lock_guard lock(mutex_);
  return {budget_bytes_, live_words_ * sizeof(uint64_t), hits_, misses_,
          evictions_ + displacements_};
}

}  // namespace biwalk::storage
