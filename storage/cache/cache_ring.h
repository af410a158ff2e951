// The memory of the cache: a direct-mapped table of slots that point into a ring of entries.
//
// - A slot is one atomic word with the entry's place and length, so a hit takes no lock and costs
//   what an array of offsets would. Everything else happens under one mutex.
// - Entries never change. They are appended at the head and swept at the tail, where one that was
//   hit since the last sweep moves to the head: the CLOCK approximation of LRU.
// - A reader pins the tail before each batch. Swept space is reused only once every pin has passed
//   it; until then new entries are turned away, so that no one waits for a reader.
// - A slot holds the newest version of its list, and the entry says since when it has been so.
#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>
#include <optional>
#include <span>
#include <vector>

#include "storage/cache/list_source.h"
#include "storage/cache/mapped_array.h"
#include "storage/cache/node_cache.h"
#include "storage/process.h"

namespace biwalk::storage {

// A family of entries, numbered by node or by page.
struct Keyspace {
  enum class Form { kLists, kSampledLists, kPages, kPacked };

  bool by_page() const { return form == Form::kPages || form == Form::kPacked; }

  Selection selection;
  Form form = Form::kLists;
  uint32_t number = 0;  // from 1; 0 when all are in use, and then nothing is cached
};

class CacheRing {
 public:
  // The position from which one reader may still be looking at entries.
  using Pin = std::atomic<uint64_t>;
  static constexpr uint64_t kUnpinned = UINT64_MAX;

  CacheRing(uint64_t budget_bytes, uint64_t version);

  // Numbers the keyspaces and makes the pin known, until `leave`.
  void enter(Pin& pin, std::span<Keyspace> keyspaces, NodeId id_bound);
  void leave(Pin& pin, std::span<const Keyspace> keyspaces);

  // Moves the pin, which ends the life of what it found before, and looks up `ids` as of `version`.
  // Appends the places of those that it does not find to `missing`.
  void find(Pin& pin, const Keyspace& keyspace, uint64_t version, std::span<const NodeId> ids,
            std::span<EdgeList> lists, std::vector<uint32_t>& missing);

  // Offers a list that was read at `version`. Returns the cached copy, if one was made, which lives
  // as long as what the caller's pin found.
  std::optional<EdgeList> insert(const Keyspace& keyspace, uint64_t version, NodeId id,
                                 const EdgeList& list);

  void apply(uint64_t version, std::span<const ListChange> changes);
  void count(uint64_t hits, uint64_t misses);
  CacheStats stats() const;
  bool has_readers() const;
  // What the entries can take before the oldest are evicted.
  uint64_t usable_bytes() const { return (capacity_ - capacity_ / 8) * sizeof(uint64_t); }

 private:
  struct Header;
  struct KeyspaceUse {
    Keyspace keyspace;
    uint32_t readers = 0;
    uint64_t last_entered = 0;
  };

  uint32_t number_keyspace(const Keyspace& keyspace);
  void clear_keyspace(uint32_t number);
  uint64_t slot_index(uint32_t keyspace, NodeId id) const;
  uint64_t slot_key(uint32_t keyspace, NodeId id) const;
  uint64_t* address(uint64_t slot) const;
  uint64_t& stamp(bool page, NodeId id) const;
  // The slot that leads to the entry at `position`, or 0 if that is dead.
  uint64_t slot_of(uint64_t position) const;
  uint64_t after(uint64_t position) const;
  void drop(uint32_t keyspace, NodeId id);
  void patch_page(uint32_t keyspace, const ListChange& change, uint64_t version);
  void sweep(uint64_t incoming_words);
  void reclaim();
  std::optional<EdgeList> append(const Header& header, const void* payload, bool referenced);

  const uint64_t budget_bytes_;
  const int slot_bits_;
  const MappedArray<std::atomic<uint64_t>> slots_;
  // For each bucket of ids, the last version that changed any of them.
  const MappedArray<uint64_t> stamps_;
  const uint64_t capacity_;  // of the ring, in words, as are all positions
  const MappedArray<uint64_t> ring_;

  std::atomic<uint64_t> newest_version_;
  std::atomic<uint64_t> tail_ = 0;

  alignas(64) mutable ForkSafe<std::mutex> mutex_;
  uint64_t head_ = 0;
  uint64_t reusable_ = 0;  // no reader can see anything before this
  uint64_t released_ = 0;  // memory before this has been given back
  uint64_t live_words_ = 0;
  uint64_t evictions_ = 0;      // by the sweep
  uint64_t displacements_ = 0;  // by another entry that needed the slot
  uint64_t entered_ = 0;
  bool huge_slots_ = false;
  std::vector<KeyspaceUse> keyspaces_;
  std::vector<Pin*> pins_;
  std::atomic<uint64_t> hits_ = 0;
  std::atomic<uint64_t> misses_ = 0;
};

}  // namespace biwalk::storage
