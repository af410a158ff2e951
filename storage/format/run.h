// A run is up to 512 ascending ids with a weight each, bit-packed. A short list is one run, and so
// are a chunk of a long list and a page of totals.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/cache/edge_list.h"
#include "storage/format/exact_sum.h"

namespace biwalk::storage {

// The most that a writer puts in a short list or a chunk.
inline constexpr size_t kChunkEntries = 256;

struct Entry {
  NodeId node = 0;
  double weight = 0;
};

// One or more runs, decoded.
struct Entries {
  std::vector<NodeId> nodes;
  std::vector<double> weights;  // empty if all are 1

  size_t size() const { return nodes.size(); }
  double weight(size_t index) const { return weights.empty() ? 1 : weights[index]; }
  void clear() {
    nodes.clear();
    weights.clear();
  }
};

std::string encode_run(std::span<const Entry> entries);
void append_run(std::string_view run, Entries& entries);
std::vector<Entry> decode_run(std::string_view run);

// What a long list has under its own key, in place of a run.
struct LongHead {
  uint64_t size = 0;
  ExactSum total;
};

bool is_long_head(std::string_view value);
std::string encode_long_head(const LongHead& head);
LongHead decode_long_head(std::string_view value);

// Lays pages of totals over each other, the oldest first. A total of 0 takes an id out; it is
// kept unless these are `all` the layers.
std::string merge_totals(std::span<const std::string_view> layers, bool all);

}  // namespace biwalk::storage
