// The first step of sorting list entries: they are dealt into buckets by ranges of nodes, so that
// each bucket is sorted within the processor's cache and nothing has to be merged. An entry then
// costs the same in a large load as in a small one.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "storage/bulk/arc_sorter.h"

namespace biwalk::storage {

template <typename Arc>
class ArcBuckets {
 public:
  // Every node is below `node_bound`. A quarter of `bytes` is kept for sorting one bucket; one that
  // outgrows it, as a hub's may, is sorted through files.
  ArcBuckets(const std::string& folder, uint64_t bytes, uint64_t expected, uint64_t node_bound)
      : folder_(folder), sorter_(folder, bytes / 4, expected) {
    const uint64_t room = bytes / 4 * 3 / sizeof(Arc);
    const uint64_t most = std::clamp<uint64_t>(
        std::min(expected / kArcsPerBucket, room / (2 * kLeastBlock)), 1, kMostBuckets);
    while ((node_bound >> shift_) >= most) ++shift_;
    buckets_.resize((node_bound >> shift_) + 1);
    block_arcs_ = std::clamp<uint64_t>(room / (2 * buckets_.size()), kLeastBlock, kMostBlock);
    blocks_ =
        buckets_.size() +
        std::min(room - std::min(room, buckets_.size() * block_arcs_), expected) / block_arcs_;
    pool_ = MappedArray<Arc>(blocks_ * block_arcs_);
    if (buckets_.size() > 16) pool_.prefer_huge_pages();
    for (Bucket& bucket : buckets_) open_block(bucket);
  }

  void add(const Arc& arc) {
    Bucket& bucket = buckets_[uint64_t{arc.node} >> shift_];
    *bucket.next++ = arc;
    if (bucket.next == bucket.end) close_block(bucket);
  }

  // Calls `visit` on every arc, by node, type and neighbour; equal ones in the order they came.
  template <typename Visit>
  void drain(const Visit& visit) {
    std::vector<Arc> read_back(file_arcs_ > 0 ? block_arcs_ : 0);
    for (const Bucket& bucket : buckets_) {
      for (const Arc* block : bucket.held) sorter_.add({block, block_arcs_});
      for (const uint64_t start : bucket.spilled) {
        file_.read(start * sizeof(Arc), read_back.data(), block_arcs_ * sizeof(Arc));
        sorter_.add(read_back);
      }
      sorter_.add({bucket.end - block_arcs_, bucket.next});
      sorter_.drain(visit);
    }
  }

 private:
  static constexpr uint64_t kArcsPerBucket = (uint64_t{128} << 10) / sizeof(Arc);
  static constexpr uint64_t kMostBuckets = 1024;
  static constexpr uint64_t kLeastBlock = 256;
  // No power of two, at which the buckets would compete for the same sets of the cache.
  static constexpr uint64_t kMostBlock = 33000 / sizeof(Arc);

  // Its full blocks are held while the pool lasts, and the later ones spilled.
  struct Bucket {
    Arc* next = nullptr;
    Arc* end = nullptr;
    std::vector<const Arc*> held;
    std::vector<uint64_t> spilled;
  };

  void open_block(Bucket& bucket) {
    bucket.next = &pool_[blocks_used_++ * block_arcs_];
    bucket.end = bucket.next + block_arcs_;
  }

  void close_block(Bucket& bucket) {
    bucket.next -= block_arcs_;
    if (blocks_used_ < blocks_) {
      bucket.held.push_back(bucket.next);
      return open_block(bucket);
    }
    if (!file_.is_open()) file_ = File::temporary(folder_);
    file_.write(file_arcs_ * sizeof(Arc), bucket.next, block_arcs_ * sizeof(Arc));
    bucket.spilled.push_back(file_arcs_);
    file_arcs_ += block_arcs_;
  }

  std::string folder_;
  ArcSorter<Arc> sorter_;
  unsigned shift_ = 0;
  std::vector<Bucket> buckets_;
  size_t block_arcs_ = 0;
  size_t blocks_ = 0;
  size_t blocks_used_ = 0;
  MappedArray<Arc> pool_;
  File file_;
  uint64_t file_arcs_ = 0;
};

}  // namespace biwalk::storage
