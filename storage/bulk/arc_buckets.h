// The first step of sorting list entries: they are dealt into buckets by ranges of nodes, so that
// each bucket is sorted within the processor's cache and nothing has to be merged. An entry then
// costs the same in a large load as in a small one.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "storage/bulk/arc_sorter.h"
#include "storage/bulk/block_file.h"

namespace biwalk::storage {

template <typename Arc>
class ArcBuckets {
 public:
  // Every node is below `node_bound`. A quarter of `bytes` is kept for sorting one bucket; one that
  // outgrows it, as a hub's may, is sorted through files.
  ArcBuckets(const std::string& folder, uint64_t bytes, uint64_t expected, uint64_t node_bound)
      : sorter_(folder, bytes / 4, expected) {
    const uint64_t room = bytes / 16 * 11 / sizeof(Arc);  // the files' buffers take the rest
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
    std::shared_ptr<BlockFile> file;
    for (size_t index = 0; index < buckets_.size(); ++index) {
      if (index % kBucketsPerFile == 0) file = std::make_shared<BlockFile>(folder);
      buckets_[index].file = file;
      open_.push_back(open_block());
    }
  }

  void add(Arc arc) {
    const size_t index = uint64_t{arc.node} >> shift_;
    OpenBlock& block = open_[index];
    *block.next++ = arc;
    // There are too many blocks for the processor to follow each by itself.
    __builtin_prefetch(reinterpret_cast<const char*>(block.next) + 64, 1);
    if (block.next == block.end) close_block(buckets_[index], block);
  }

  // Calls `visit` on every arc, by node, type and neighbour; equal ones in the order they came.
  template <typename Visit>
  void drain(const Visit& visit) {
    std::vector<Arc> read_back;
    std::vector<Place> places;
    std::vector<char> buffer;
    for (size_t index = 0; index < buckets_.size(); ++index) {
      Bucket& bucket = buckets_[index];
      const size_t next_file = (index / kBucketsPerFile + 1) * kBucketsPerFile;
      if (next_file < buckets_.size()) {
        buckets_[next_file].file->prefetch(index % kBucketsPerFile, kBucketsPerFile);
      }
      for (const Arc* block : bucket.held) sorter_.add({block, block_arcs_});
      const auto add_blocks = [&](std::span<const Place> blocks) {
        for (const Place& block : blocks) {
          bucket.file->read(block, read_back, buffer);
          sorter_.add(read_back);
        }
      };
      for (const Place& list : bucket.spilled_lists) {
        bucket.file->read(list, places, buffer);
        add_blocks(places);
      }
      add_blocks(bucket.spilled);
      bucket.file.reset();
      sorter_.add({open_[index].end - block_arcs_, open_[index].next});
      sorter_.drain(visit);
    }
  }

 private:
  using Place = BlockFile::Place;

  static constexpr size_t kPlacesPerList = 32;
  static constexpr uint64_t kArcsPerBucket = (uint64_t{128} << 10) / sizeof(Arc);
  static constexpr uint64_t kMostBuckets = 4096;
  // Each file goes once it is read, so that the tables being written can take its place in memory.
  static constexpr uint64_t kBucketsPerFile = 256;
  static constexpr uint64_t kLeastBlock = 256;
  // No power of two, at which the buckets would compete for the same sets of the cache.
  static constexpr uint64_t kMostBlock = 33000 / sizeof(Arc);

  struct OpenBlock {
    Arc* next;
    Arc* end;
  };
  // Its full blocks are held while the pool lasts, and the later ones spilled.
  struct Bucket {
    std::vector<const Arc*> held;
    std::vector<Place> spilled_lists;  // of the earlier blocks' places, which would fill memory too
    std::vector<Place> spilled;
    std::shared_ptr<BlockFile> file;
  };

  OpenBlock open_block() {
    Arc* const start = &pool_[blocks_used_++ * block_arcs_];
    return {start, start + block_arcs_};
  }

  void close_block(Bucket& bucket, OpenBlock& block) {
    block.next -= block_arcs_;
    if (blocks_used_ < blocks_) {
      bucket.held.push_back(block.next);
      block = open_block();
      return;
    }
    BlockFile& file = *bucket.file;
    if (bucket.spilled.size() == kPlacesPerList) {
      bucket.spilled_lists.push_back(file.append<Place>(bucket.spilled));
      bucket.spilled.clear();
    }
    bucket.spilled.push_back(file.append<Arc>({block.next, block_arcs_}));
  }

  ArcSorter<Arc> sorter_;
  unsigned shift_ = 0;
  std::vector<Bucket> buckets_;
  std::vector<OpenBlock> open_;  // of each bucket, and apart from it so that all stay in the cache
  size_t block_arcs_ = 0;
  size_t blocks_ = 0;
  size_t blocks_used_ = 0;
  MappedArray<Arc> pool_;
};

}  // namespace biwalk::storage
