// The values that are not lists: the catalog, the change log and the pages of names.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "storage/format/keys.h"
#include "storage/format/view.h"
#include "storage/summary.h"

namespace biwalk::storage {

struct Catalog {
  Summary summary;
  // Drawn at random for each write. It tells a version from another of the same number, such as a
  // write that another process glimpsed before it failed.
  uint64_t stamp = 0;
  uint64_t discarded = 0;  // nodes and edges ever removed or rewritten in bulk
  // No total above 0 is less. It is 0 if the last write was by a release that did not keep it.
  double least_total = INFINITY;
};

Catalog empty_catalog(bool directed);
// Also sets the format. An origin without a table stands for none.
void change_origin(Summary& summary, const Origin& origin);
Catalog read_catalog(const View& view);
// For a write on top of `catalog`, whose own totals are at least `written`.
void lower_least_total(const View& view, Catalog& catalog, double written);
// Writes only the types that differ from `before`.
void write_catalog(const Catalog& before, const Catalog& after, Sink& sink);

// The tally and the reclaimed count. A missing one is 0.
uint64_t read_counter(const View& view, const std::string& key);
std::string encode_counter(uint64_t count);

// The log holds the lists that the last few writes changed, so other processes keep their caches.
inline constexpr uint64_t kLoggedWrites = 64;

std::string log_key(uint64_t version);
void log_write(const Catalog& before, std::span<const ListChange> changes, Sink& sink);

struct LoggedWrite {
  uint64_t stamp_before = 0;
  std::vector<ListChange> changes;
};

// The write that made `version`, if the log has it.
std::optional<LoggedWrite> read_logged_write(const View& view, uint64_t version);

// An id that names no node has an empty name.
using NamePage = std::array<std::string, kNamesPerPage>;

NamePage decode_name_page(std::string_view value);
NamePage read_name_page(const View& view, uint32_t page);
void write_name_page(uint32_t page, const NamePage& names, Sink& sink);

std::string encode_id(NodeId node);
NodeId decode_id(std::string_view value);
// Calls `found` with the place and the id of each of the ascending `names` that names a node.
void read_ids(const View& view, std::span<const std::string> names,
              const std::function<void(size_t, NodeId)>& found);

}  // namespace biwalk::storage
