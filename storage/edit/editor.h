#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "biwalk/edit.h"
#include "storage/format/batch.h"
#include "storage/format/records.h"
#include "storage/write.h"

namespace biwalk::storage {

struct EditPlan {
  Catalog catalog;  // with the new counts and types; it is not in the batch
  Batch batch;
  std::vector<ListChange> changes;
  uint64_t not_found = 0;
};

// Throws as the functions of rules.h do, naming the edit.
void require_edits(std::span<const Edit> edits);

// Works out what `edits`, which have passed `require_edits`, change in a version. In a follower's
// store they are rows: see follower_write.h.
EditPlan plan_edits(const View& view, const Catalog& catalog, std::span<const Edit> edits);

// Throws `conflict` unless the options allow a write on top of `version`.
void require_version(const WriteOptions& options, uint64_t version);

// Makes `after` the version that follows `before`, and adds it and the marks to a write.
void write_next_version(const Catalog& before, Catalog& after, const WriteOptions& options,
                        Sink& sink);

// For weights at a node that add up to more than a double holds.
[[noreturn]] void throw_overflow(std::string_view node);

}  // namespace biwalk::storage
