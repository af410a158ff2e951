#include "storage/format/list_reader.h"

#include <algorithm>

#include "storage/format/run.h"

namespace biwalk::storage {
namespace {

// A seek costs about as much as this many point reads, and a point read as this many scanned keys.
constexpr size_t kReadsPerSeek = 3;
constexpr size_t kKeysPerRead = 6;
constexpr size_t kShortestScan = 24;

uint64_t run_size(std::string_view run) {
  ByteReader reader(run);
  reader.byte();
  return reader.varint();
}

}  // namespace

std::span<const ListReader::Run> ListReader::read(std::span<const NodeId> nodes) {
  runs_.clear();
  bytes_.clear();
  if (nodes.empty() || types_.empty()) return {};
  const std::vector<uint32_t> left = read_directly(nodes);
  if (left.empty()) return runs_;
  const auto direct = static_cast<ptrdiff_t>(runs_.size());
  std::vector<NodeId> others;
  others.reserve(left.size());
  for (const uint32_t place : left) others.push_back(nodes[place]);
  read_by_engine(others);
  std::for_each(runs_.begin() + direct, runs_.end(),
                [&](Run& run) { run.index = left[run.index]; });
  std::ranges::inplace_merge(runs_, runs_.begin() + direct, {}, &Run::index);
  return runs_;
}

std::vector<uint32_t> ListReader::read_directly(std::span<const NodeId> nodes) {
  uint64_t missing = 0;  // of the long list that the scan is in
  const auto require_whole = [&] {
    if (missing != 0) throw_damaged("a long list does not have the length in its head");
  };
  auto left = view_.scan_lists({family_, nodes, types_.front(), types_.back()},
                               [&](size_t index, std::string_view key, std::string_view value) {
                                 const auto [list, bound] = parse_list_key(key);
                                 if (!std::ranges::binary_search(types_, list.type)) return;
                                 if (bound) {
                                   missing -= run_size(value);
                                 } else {
                                   require_whole();
                                   if (is_long_head(value))
                                     return void(missing = decode_long_head(value).size);
                                 }
                                 keep(index, list.type, value);
                               });
  require_whole();
  return left;
}

void ListReader::read_by_engine(std::span<const NodeId> nodes) {
  if (nodes.size() >= kShortestScan && nodes.back() - nodes.front() < kKeysPerRead * nodes.size()) {
    if (!scan_) scan_ = view_.cursor(family_, Access::kScan);
    read_by_cursor(nodes, *scan_);
  } else if (types_.size() > kReadsPerSeek) {
    read_by_cursor(nodes, chunks_.get());
  } else {
    read_by_key(nodes);
  }
}

void ListReader::read_by_key(std::span<const NodeId> nodes) {
  keys_.clear();
  for (const NodeId node : nodes) {
    for (const TypeId type : types_) keys_.push_back(list_key({node, type}));
  }
  view_.get_many(family_, keys_, [&](size_t key, std::string_view value) {
    const size_t index = key / types_.size();
    const ListId list = {nodes[index], types_[key % types_.size()]};
    if (!is_long_head(value)) return keep(index, list.type, value);
    Cursor& cursor = chunks_.get();
    cursor.seek(chunk_key(list, 0));
    keep_chunks(index, list, decode_long_head(value).size, cursor);
  });
}

void ListReader::read_by_cursor(std::span<const NodeId> nodes, Cursor& cursor) {
  for (size_t index = 0; index < nodes.size(); ++index) {
    const NodeId node = nodes[index];
    const bool near = index > 0 && node > nodes[index - 1] && node - nodes[index - 1] <= 16;
    if (!near) cursor.seek(list_key({node, types_.front()}));
    for (auto wanted = types_.begin(); wanted != types_.end();) {
      cursor.advance_to(list_key({node, *wanted}));
      if (!cursor.valid()) break;
      const ListKey key = parse_list_key(cursor.key());
      if (key.list.node != node) break;
      wanted = std::lower_bound(wanted, types_.end(), key.list.type);
      if (wanted == types_.end() || *wanted != key.list.type) continue;
      if (key.bound) throw_damaged("a long list has no head");
      if (is_long_head(cursor.value())) {
        const uint64_t size = decode_long_head(cursor.value()).size;
        cursor.next();
        keep_chunks(index, key.list, size, cursor);
      } else {
        keep(index, key.list.type, cursor.value());
      }
      ++wanted;
    }
  }
}

void ListReader::keep_chunks(size_t index, ListId list, uint64_t size, Cursor& cursor) {
  const std::string prefix = list_key(list);
  uint64_t found = 0;
  for (; cursor.valid() && cursor.key().starts_with(prefix); cursor.next()) {
    found += run_size(cursor.value());
    keep(index, list.type, cursor.value());
  }
  if (found != size) throw_damaged("a long list does not have the length in its head");
}

void ListReader::keep(size_t index, TypeId type, std::string_view run) {
  runs_.push_back({index, type, bytes_.size(), run.size()});
  bytes_ += run;
}

}  // namespace biwalk::storage
