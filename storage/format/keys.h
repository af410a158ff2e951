// Every key of the store. docs/internals/storage.md describes the values.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "storage/cache/list_source.h"
#include "storage/format/bytes.h"

namespace biwalk::storage {

inline constexpr uint32_t kFormat = 1;
inline constexpr uint32_t kFollowerFormat = 2;

// Above every id, and so the bound of a list's last chunk.
inline constexpr NodeId kNoNode = std::numeric_limits<NodeId>::max();

struct ListId {
  NodeId node = 0;
  TypeId type = 0;

  auto operator<=>(const ListId&) const = default;  // NOLINT(modernize-use-nullptr)
};

inline constexpr uint8_t kWideType = 255;

inline std::string list_key(ListId list) {
  std::string key;
  put_ordered(key, list.node);
  key.push_back(static_cast<char>(list.type < kWideType ? list.type : kWideType));
  if (list.type >= kWideType) put_ordered(key, list.type);
  return key;
}

// A chunk holds the neighbours up to `bound` that are above the bound of the chunk before it.
inline std::string chunk_key(ListId list, NodeId bound) {
  std::string key = list_key(list);
  put_ordered(key, bound);
  return key;
}

struct ListKey {
  ListId list;
  std::optional<NodeId> bound;  // of a chunk
};

inline ListKey parse_list_key(std::string_view key) {
  ByteReader reader(key);
  ListKey parsed;
  parsed.list.node = reader.ordered();
  parsed.list.type = reader.byte();
  if (parsed.list.type == kWideType) parsed.list.type = reader.ordered();
  if (!reader.empty()) parsed.bound = reader.ordered();
  return parsed;
}

// A self-loop counts in kOut and kLoop but not in kIn, so every direction is a sum of kinds.
enum class TotalKind { kOut, kIn, kLoop };

// A page of totals is stored as a list, whose node is this number. The kinds that come from the
// in-lists sort after kOut, so that a bulk load can write the two halves at once.
constexpr NodeId totals_row(TotalKind kind, uint32_t page) {
  return kind == TotalKind::kOut ? page : 1U << 31 | page << 1 | (kind == TotalKind::kLoop ? 1 : 0);
}

constexpr std::pair<TotalKind, uint32_t> parse_totals_row(NodeId row) {
  if (row < 1U << 31) return {TotalKind::kOut, row};
  return {row % 2 == 0 ? TotalKind::kIn : TotalKind::kLoop, (row - (1U << 31)) / 2};
}

inline constexpr NodeId kNamesPerPage = 16;

inline std::string name_page_key(uint32_t page) {
  std::string key;
  put_ordered(key, page);
  return key;
}

// The keys of the meta family.
inline constexpr ListId kUnusedIds = {0, 0};
// It sorts before the rest, so that a bulk load can write these keys along with the lists.
inline constexpr const char* kAmountPrefix = "amount";
inline constexpr const char* kCatalogKey = "catalog";
inline constexpr const char* kLeastTotalKey = "least";
inline constexpr const char* kLogPrefix = "log";
inline constexpr const char* kMarkPrefix = "mark";
inline constexpr const char* kReclaimedKey = "reclaimed";
inline constexpr const char* kTallyKey = "tally";
inline constexpr const char* kTypePrefix = "type";

}  // namespace biwalk::storage
