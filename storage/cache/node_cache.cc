#include "storage/cache/node_cache.h"

#include <algorithm>
#include <bit>
#include <vector>

#include "storage/cache/cache_ring.h"
#include "storage/cache/cached_graph.h"
#include "storage/cache/name_cache.h"

namespace biwalk::storage {
namespace {

// A cache maps its whole budget at once. Most of a small address space is needed for the stacks and
// heaps of threads. The rounding keeps seeded results the same from one run to the next.
uint64_t within_address_space(uint64_t budget_bytes) {
  constexpr uint64_t kSmallAddressSpace = uint64_t{2} << 30;
  const uint64_t free = free_address_space();
  const uint64_t most = free / (free < kSmallAddressSpace ? 8 : 2);
  return budget_bytes <= most ? budget_bytes : std::bit_floor(most);
}

}  // namespace

NodeCache::NodeCache(uint64_t budget_bytes, uint64_t version, std::function<void()> preload_names)
    : budget_bytes_(within_address_space(budget_bytes)),
      name_bytes_(budget_bytes_ / 16),
      ring_(std::make_shared<CacheRing>(budget_bytes_ - name_bytes_, version)),
      names_(std::make_shared<NameCache>(name_bytes_)),
      preload_names_(std::move(preload_names)) {}

void NodeCache::apply(uint64_t version, std::span<const ListChange> changes) {
  ring_->apply(version, changes);
}

std::unique_ptr<Graph> NodeCache::graph(std::shared_ptr<const ListSource> source, uint64_t version,
                                        const Selection& selection, GraphShape shape) const {
  constexpr uint64_t kBytesPerList = 24;
  const uint64_t wanted = (shape.symmetric ? 1 : 2) *
                          (shape.edge_count * sizeof(NodeId) + shape.node_count * kBytesPerList);
  const uint64_t usable = ring_->usable_bytes();
  shape.uncached_share =
      wanted <= usable ? 0 : 1 - static_cast<double>(usable) / static_cast<double>(wanted);
  // Walks need some room beside the packed blocks.
  const auto packed = static_cast<double>(shape.edge_count * 9 + shape.node_count * 6 + 2) / 2;
  shape.unpacked_share = std::max(0.0, 1 - 0.7 * static_cast<double>(usable) / packed);
  const size_t sides = selection.direction == Direction::kBoth ? 2 : 1;
  shape.multiplicity = static_cast<uint32_t>(std::max<size_t>(1, sides * selection.types.size()));
  return std::make_unique<CachedGraph>(ring_, std::move(source), version, selection, shape);
}

void NodeCache::preload(Graph& graph) const {
  if (preload_names_) preload_names_();
  constexpr uint64_t kBatch = 4096;
  const uint64_t bound = graph.shape().id_bound;
  std::vector<NodeId> ids;
  std::vector<EdgeList> lists(kBatch);
  std::vector<double> weights(kBatch);
  const auto for_batches = [&](uint64_t stride, const auto& read) {
    for (uint64_t next = 0; next < bound;) {
      if (ring_->stats().used_bytes > ring_->usable_bytes() / 16 * 15) return;
      ids.clear();
      for (; next < bound && ids.size() < kBatch / stride; next += stride) {
        ids.push_back(static_cast<NodeId>(next));
      }
      read();
    }
  };
  // In order of their worth, in case the budget runs out.
  for_batches(kPageNodes, [&] { graph.out_weights(ids, std::span(weights).first(ids.size())); });
  for_batches(1, [&] { graph.successors(ids, std::span(lists).first(ids.size())); });
  for_batches(1, [&] { graph.predecessors(ids, std::span(lists).first(ids.size())); });
  for_batches(kPageNodes, [&] {
    for (const NodeId first : ids) graph.packed(true, first / kPageNodes);
  });
  graph.rest();
}

bool NodeCache::has_readers() const {
  return ring_->has_readers();
}

CacheStats NodeCache::stats() const {
  CacheStats all = ring_->stats();
  all.budget_bytes += name_bytes_;
  all.used_bytes += names_->used_bytes();
  return all;
}

}  // namespace biwalk::storage
