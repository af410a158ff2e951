#include "storage/format/records.h"

#include <algorithm>

#include "storage/format/run.h"

namespace biwalk::storage {
namespace {

constexpr size_t kMaxLoggedChanges = 16384;

std::string type_key(size_t type) {
  std::string key = kTypePrefix;
  put_ordered(key, static_cast<TypeId>(type));
  return key;
}

}  // namespace

Catalog empty_catalog(bool directed) {
  Catalog catalog;
  catalog.summary.format = kFormat;
  catalog.summary.directed = directed;
  return catalog;
}

void change_origin(Summary& summary, const Origin& origin) {
  summary.origin = origin.table.empty() ? std::nullopt : std::optional(origin);
  summary.format = summary.origin ? kFollowerFormat : kFormat;
}

Catalog read_catalog(const View& view) {
  const auto value = view.get(Family::kMeta, kCatalogKey);
  if (!value) throw_damaged("its catalog is missing");
  ByteReader reader(*value);
  Catalog catalog;
  Summary& summary = catalog.summary;
  summary.format = static_cast<uint32_t>(reader.varint());
  if (summary.format != kFormat && summary.format != kFollowerFormat) {
    throw Error(ErrorCode::kStorage, "the store has format " + std::to_string(summary.format) +
                                         ", which needs a newer biwalk");
  }
  summary.directed = reader.byte() != 0;
  summary.version = reader.varint();
  catalog.stamp = reader.word();
  summary.nodes = reader.varint();
  summary.edges = reader.varint();
  summary.id_bound = static_cast<NodeId>(reader.varint());
  catalog.discarded = reader.varint();

  std::vector<std::string> keys(reader.varint());
  if (summary.format == kFollowerFormat) {
    Origin& origin = summary.origin.emplace();
    origin.position = reader.word();
    origin.outdated = reader.byte() != 0;
    origin.table = reader.take(reader.varint());
    origin.state = reader.rest();
  }
  for (size_t type = 0; type < keys.size(); ++type) keys[type] = type_key(type);
  view.get_many(Family::kMeta, keys, [&](size_t, std::string_view record) {
    ByteReader type(record);
    const uint64_t edges = type.varint();
    summary.types.push_back({std::string(type.rest()), edges});
  });
  if (summary.types.size() != keys.size()) throw_damaged("an edge type is missing");

  catalog.least_total = 0;
  if (const auto least = view.get(Family::kMeta, kLeastTotalKey)) {
    ByteReader record(*least);
    if (record.word() == catalog.stamp) catalog.least_total = record.real();
  }
  return catalog;
}

void lower_least_total(const View& view, Catalog& catalog, double written) {
  if (catalog.least_total == 0) {
    view.scan(Family::kTotals, [&](std::string_view, std::string_view page) {
      for (const Entry& entry : decode_run(page)) {
        if (entry.weight > 0) written = std::min(written, entry.weight);
      }
    });
    catalog.least_total = written;
  }
  catalog.least_total = std::min(catalog.least_total, written);
}

void write_catalog(const Catalog& before, const Catalog& after, Sink& sink) {
  const Summary& summary = after.summary;
  std::string value;
  put_varint(value, summary.format);
  value.push_back(summary.directed ? 1 : 0);
  put_varint(value, summary.version);
  put_word(value, after.stamp);
  put_varint(value, summary.nodes);
  put_varint(value, summary.edges);
  put_varint(value, summary.id_bound);
  put_varint(value, after.discarded);
  put_varint(value, summary.types.size());
  if (const std::optional<Origin>& origin = summary.origin) {
    put_word(value, origin->position);
    value.push_back(origin->outdated ? 1 : 0);
    put_varint(value, origin->table.size());
    value.append(origin->table).append(origin->state);
  }
  sink.put(Family::kMeta, kCatalogKey, value);
  value.clear();
  put_word(value, after.stamp);
  put_real(value, after.least_total);
  sink.put(Family::kMeta, kLeastTotalKey, value);

  const std::vector<EdgeType>& known = before.summary.types;
  for (size_t type = 0; type < summary.types.size(); ++type) {
    if (type < known.size() && known[type].edges == summary.types[type].edges) continue;
    value.clear();
    put_varint(value, summary.types[type].edges);
    value += summary.types[type].name;
    sink.put(Family::kMeta, type_key(type), value);
  }
}

uint64_t read_counter(const View& view, const std::string& key) {
  const auto value = view.get(Family::kMeta, key);
  return value ? ByteReader(*value).varint() : 0;
}

std::string encode_counter(uint64_t count) {
  std::string value;
  put_varint(value, count);
  return value;
}

std::string log_key(uint64_t version) {
  return std::string(kLogPrefix) + static_cast<char>(version % kLoggedWrites);
}

void log_write(const Catalog& before, std::span<const ListChange> changes, Sink& sink) {
  if (changes.size() > kMaxLoggedChanges) return;
  const uint64_t version = before.summary.version + 1;
  std::string value;
  put_varint(value, version);
  put_word(value, before.stamp);
  for (const ListChange& change : changes) {
    const bool out = change.direction == Direction::kOut;
    put_varint(value, change.node);
    put_varint(value, uint64_t{change.type} * 2 + (out ? 0 : 1));
    if (out) put_real(value, change.out_weight);
  }
  sink.put(Family::kMeta, log_key(version), value);
}

std::optional<LoggedWrite> read_logged_write(const View& view, uint64_t version) {
  const auto value = view.get(Family::kMeta, log_key(version));
  if (!value) return std::nullopt;
  ByteReader reader(*value);
  if (reader.varint() != version) return std::nullopt;
  LoggedWrite write;
  write.stamp_before = reader.word();
  while (!reader.empty()) {
    ListChange& change = write.changes.emplace_back();
    change.node = static_cast<NodeId>(reader.varint());
    const uint64_t type_and_side = reader.varint();
    change.type = static_cast<TypeId>(type_and_side / 2);
    change.direction = type_and_side % 2 == 0 ? Direction::kOut : Direction::kIn;
    if (change.direction == Direction::kOut) change.out_weight = reader.real();
  }
  return write;
}

NamePage decode_name_page(std::string_view value) {
  ByteReader reader(value);
  NamePage names;
  for (std::string& name : names) name = reader.take(reader.varint());
  return names;
}

NamePage read_name_page(const View& view, uint32_t page) {
  const auto value = view.get(Family::kNames, name_page_key(page));
  return value ? decode_name_page(*value) : NamePage();
}

void write_name_page(uint32_t page, const NamePage& names, Sink& sink) {
  if (std::ranges::all_of(names, &std::string::empty)) {
    return sink.erase(Family::kNames, name_page_key(page));
  }
  std::string value;
  for (const std::string& name : names) {
    put_varint(value, name.size());
    value += name;
  }
  sink.put(Family::kNames, name_page_key(page), value);
}

std::string encode_id(NodeId node) {
  return encode_counter(node);
}

NodeId decode_id(std::string_view value) {
  return static_cast<NodeId>(ByteReader(value).varint());
}

void read_ids(const View& view, std::span<const std::string> names,
              const std::function<void(size_t, NodeId)>& found) {
  view.get_many(Family::kIds, names,
                [&](size_t index, std::string_view value) { found(index, decode_id(value)); });
}

}  // namespace biwalk::storage
