// RocksDB's own memtables, each with a filter of the nodes whose keys it holds. Its iterators could
// not tell that, because they pass over deletions.
#pragma once

#include <rocksdb/memtablerep.h>

#include <array>
#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include "storage/cache/edge_list.h"

namespace biwalk::storage {

// A node is added before the write that changes it can be read.
class WrittenNodes {
 public:
  void add(NodeId node) { words_[word_of(node)].fetch_or(bit_of(node), std::memory_order_relaxed); }
  bool may_hold(NodeId node) const {
    return (words_[word_of(node)].load(std::memory_order_relaxed) & bit_of(node)) != 0;
  }

 private:
  // A full memtable sets about a tenth of the bits.
  static constexpr size_t kWords = size_t{1} << 14;
  static size_t word_of(NodeId node) { return node / 64 % kWords; }
  static uint64_t bit_of(NodeId node) { return uint64_t{1} << node % 64; }

  std::array<std::atomic<uint64_t>, kWords> words_ = {};
};

// For one family, whose keys begin with a node.
class WatchedMemtables : public rocksdb::MemTableRepFactory {
 public:
  // One for each memtable that exists now. Like a call of RocksDB, it needs a CriticalSection.
  std::vector<std::shared_ptr<const WrittenNodes>> filters() const;

  const char* Name() const override { return "biwalk.watched"; }
  bool CanHandleDuplicatedKey() const override { return plain_.CanHandleDuplicatedKey(); }
  using MemTableRepFactory::CreateMemTableRep;
  rocksdb::MemTableRep* CreateMemTableRep(const rocksdb::MemTableRep::KeyComparator& comparator,
                                          rocksdb::Allocator* allocator,
                                          const rocksdb::SliceTransform* transform,
                                          rocksdb::Logger* logger) override;

 private:
  rocksdb::SkipListFactory plain_;
  mutable std::mutex mutex_;
  std::vector<std::weak_ptr<const WrittenNodes>> filters_;
};

}  // namespace biwalk::storage
