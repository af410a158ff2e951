#include "storage/replacement.h"

#include "storage/backend.h"
#include "storage/edit/editor.h"
#include "storage/edit/overlay.h"
#include "storage/snapshot_state.h"
#include "storage/spilled_edits.h"

namespace biwalk::storage {
namespace {

constexpr uint64_t kScratchCacheBytes = uint64_t{1} << 20;
constexpr uint64_t kComparedKeysPerPoll = 4096;

void write_difference(const View& from, const View& to, Family family, Sink& sink,
                      const std::function<void()>& poll) {
  const auto old = from.cursor(family, Access::kScan);
  const auto fresh = to.cursor(family, Access::kScan);
  old->seek({});
  fresh->seek({});
  for (uint64_t keys = 0; old->valid() || fresh->valid(); ++keys) {
    if (poll && keys % kComparedKeysPerPoll == 0) poll();
    if (!fresh->valid() || (old->valid() && old->key() < fresh->key())) {
      const bool is_mark = family == Family::kMeta && old->key().starts_with(kMarkPrefix);
      if (!is_mark) sink.erase(family, old->key());
      old->next();
      continue;
    }
    const bool replaces = old->valid() && old->key() == fresh->key();
    if (!replaces || old->value() != fresh->value()) sink.put(family, fresh->key(), fresh->value());
    if (replaces) old->next();
    fresh->next();
  }
}

}  // namespace

Replacement::Replacement(const Store& replaced)
    : replaced_(replaced),
      staging_(replaced.backend().path()),
      store_(Store::create(staging_.path() + "/graph", replaced.summary().directed,
                           {.cache_bytes = kScratchCacheBytes, .keep_writer_lock = true})) {}

WriteResult Replacement::commit(const WriteOptions& options,
                                const std::function<void()>& poll) const {
  const auto graph = store_.unchecked_snapshot().state();
  return load_keys(replaced_, options, [&](const SnapshotState& newest, Sink& sink) {
    Catalog before = newest.catalog;
    before.summary.types.clear();
    Catalog after = graph->catalog;
    after.discarded = before.discarded + before.summary.nodes + before.summary.edges;
    Batch meta = closing_records(before, after, options);
    for (uint64_t slot = 0; slot < kLoggedWrites; ++slot) meta.erase(Family::kMeta, log_key(slot));
    meta.erase(Family::kMeta, kReclaimedKey);
    Overlay whole(graph->view);
    whole.apply(meta);
    const auto with_meta = whole.view();
    for (size_t index = 0; index < kFamilies; ++index) {
      const auto family = static_cast<Family>(index);
      write_difference(*newest.view, family == Family::kMeta ? *with_meta : *graph->view, family,
                       sink, poll);
    }
  });
}

}  // namespace biwalk::storage
