#pragma once

#include <array>
#include <memory>
#include <unordered_map>
#include <vector>

#include "storage/cache/cache_ring.h"
#include "storage/graph.h"

namespace biwalk::storage {

// One version of a store as a Graph: hits come from the ring, and the misses of a batch are read
// from the source together.
class CachedGraph final : public Graph {
 public:
  CachedGraph(std::shared_ptr<CacheRing> ring, std::shared_ptr<const ListSource> source,
              uint64_t version, const Selection& selection, const GraphShape& shape);
  CachedGraph(const CachedGraph&) = delete;
  CachedGraph& operator=(const CachedGraph&) = delete;
  ~CachedGraph() override;

  std::unique_ptr<Graph> clone() const override;
  GraphShape shape() const override { return shape_; }
  std::span<const NodeId> unused_ids() override { return source_->unused_ids(); }
  void successors(std::span<const NodeId> nodes, std::span<EdgeList> lists) override;
  void predecessors(std::span<const NodeId> nodes, std::span<EdgeList> lists) override;
  void out_weights(std::span<const NodeId> nodes, std::span<double> weights) override;
  PackedBlock packed(bool predecessors, uint32_t page) override;
  void page_lists(bool predecessors, std::span<const NodeId> ids,
                  std::span<EdgeList> lists) override;
  std::vector<std::unique_ptr<Graph>> arrivals(
      std::span<const std::unique_ptr<Graph>> path) const override;
  void rest() override { pin_.store(CacheRing::kUnpinned, std::memory_order_release); }
  uint64_t store_reads() const override { return reads_; }

 private:
  enum KeyspaceRole {
    kSuccessors,
    kPredecessors,
    kOutWeights,
    kPackedSuccessors,
    kPackedPredecessors
  };
  struct OwnList {
    std::vector<uint64_t> words;
    EdgeList list;
  };

  void fetch(const Keyspace& keyspace, std::span<const NodeId> ids, std::span<EdgeList> lists);
  void load(const Keyspace& keyspace, std::span<const NodeId> ids, std::span<EdgeList> lists);
  void read_lists(const Keyspace& keyspace);
  void read_pages(const Keyspace& keyspace);
  void read_without_keeping(const Keyspace& keyspace, std::span<const NodeId> ids,
                            std::span<EdgeList> lists);
  EdgeList keep(const Keyspace& keyspace, NodeId id, const EdgeList& decoded);

  const std::shared_ptr<CacheRing> ring_;
  const std::shared_ptr<const ListSource> source_;
  const uint64_t version_;
  const GraphShape shape_;
  std::array<Keyspace, 5> keyspaces_;
  CacheRing::Pin pin_ = CacheRing::kUnpinned;
  uint64_t lookups_ = 0;
  uint64_t reads_ = 0;

  // What the ring turned away: too long for it, or of an older version. Walks come back to such a
  // list again and again, so it stays until these have grown too large.
  std::unordered_map<uint64_t, OwnList> own_;
  size_t own_words_ = 0;

  // Buffers that are reused from batch to batch.
  std::vector<uint32_t> missing_;
  std::vector<NodeId> wanted_;
  std::vector<EdgeList> loaded_;
  std::vector<uint64_t> decoded_;
  std::vector<NodeId> page_ids_;
  std::vector<EdgeList> pages_;
  std::vector<uint32_t> packed_;
};

}  // namespace biwalk::storage
