#include "storage/engine/direct_reader.h"

#include <algorithm>
#include <atomic>

#include "storage/engine/table_file.h"

namespace biwalk::storage {
namespace {

// Scanning so much of a table takes about as long as a direct read saves.
constexpr uint64_t kBytesPerListSaved = 4096;
constexpr uint32_t kMostBytesAtOnce = 1 << 18;

using Properties = std::shared_ptr<const rocksdb::TableProperties>;

NodeId node_of_key(const std::string& key) {
  return ByteReader(key).ordered();
}

// Blocks of one table that are read by one call, and the places of the nodes that want them.
struct Extent {
  std::shared_ptr<OpenTables::File> file;
  const TableIndex* index;
  BlockRange blocks;
  size_t first_place = 0;
  size_t end_place = 0;

  uint32_t offset() const { return index->offset(blocks.first); }
  uint32_t size() const { return index->offset(blocks.last + 1) - offset(); }

  // Calls `visit(entries)` at each key, while it returns true.
  void scan(const char* bytes, const auto& visit) const {
    BlockEntries entries;
    for (uint32_t block = blocks.first; block <= blocks.last; ++block) {
      const uint32_t begin = index->offset(block);
      entries.open({bytes + (begin - offset()), index->offset(block + 1) - begin});
      while (entries.next()) {
        if (!visit(entries)) return;
      }
    }
  }
};

// Its index is read when it is first needed.
class LiveTable {
 public:
  LiveTable(const rocksdb::SstFileMetaData& table, std::weak_ptr<OpenTables::File> file,
            Properties properties)
      : first_node(node_of_key(table.smallestkey)),
        last_node(node_of_key(table.largestkey)),
        newest_sequence(table.largest_seqno),
        file(std::move(file)),
        size_(table.size),
        properties_(std::move(properties)) {}

  // Null if it cannot be read directly.
  const TableIndex* index() const {
    if (!tried_.load(std::memory_order_acquire)) {
      const std::lock_guard lock(mutex_);
      const auto open = file.lock();
      if (!tried_ && open && properties_) index_ = TableIndex::read(*open, size_, *properties_);
      tried_.store(true, std::memory_order_release);
    }
    return index_ ? &*index_ : nullptr;
  }

  const NodeId first_node;
  const NodeId last_node;
  const uint64_t newest_sequence;
  const std::weak_ptr<OpenTables::File> file;

 private:
  const uint64_t size_;
  const Properties properties_;
  mutable ForkSafe<std::mutex> mutex_;
  mutable std::atomic<bool> tried_ = false;
  mutable std::optional<TableIndex> index_;
};

// The nodes that have a key in a table, or nothing if it cannot be read directly.
std::optional<std::vector<NodeId>> nodes_in(const LiveTable& table) {
  const TableIndex* const index = table.index();
  Extent extent{table.file.lock(), index, {}};
  if (index == nullptr || !extent.file) return std::nullopt;
  std::vector<NodeId> nodes;
  std::vector<char> bytes;
  for (BlockRange& blocks = extent.blocks; blocks.first < index->blocks();
       blocks.first = ++blocks.last) {
    while (blocks.last + 1 < index->blocks() && extent.size() < kMostBytesAtOnce) ++blocks.last;
    bytes.resize(extent.size());
    read_table_bytes(*extent.file, extent.offset(), bytes);
    extent.scan(bytes.data(), [&](const BlockEntries& entry) {
      if (nodes.empty() || nodes.back() != entry.node()) nodes.push_back(entry.node());
      return true;
    });
  }
  return nodes;
}

uint64_t superversion_of(rocksdb::DB& db, rocksdb::ColumnFamilyHandle* family) {
  uint64_t number = 0;
  db.GetIntProperty(family, rocksdb::DB::Properties::kCurrentSuperVersionNumber, &number);
  return number;
}

}  // namespace

class TableLayout {
 public:
  // `earlier` may be null. Tables never change, so what it knows of them is taken over.
  TableLayout(rocksdb::DB& db, rocksdb::ColumnFamilyHandle* family, const OpenTables& files,
              const TableLayout* earlier)
      : superversion(superversion_of(db, family)) {
    rocksdb::ColumnFamilyMetaData all;
    db.GetColumnFamilyMetaData(family, &all);
    while (!all.levels.empty() && all.levels.back().files.empty()) all.levels.pop_back();
    rocksdb::TablePropertiesCollection by_path;
    db.GetPropertiesOfAllTables(family, &by_path).PermitUncheckedError();
    std::map<std::string, Properties> properties;
    for (const auto& [path, its] : by_path) properties[path.substr(path.rfind('/'))] = its;

    for (const rocksdb::LevelMetaData& level : all.levels) {
      // The tables of level 0 overlap.
      const bool is_last = level.level > 0 && level.level == all.levels.back().level;
      for (const rocksdb::SstFileMetaData& table : level.files) {
        Known& known = known_[table.file_number];
        if (earlier != nullptr && earlier->known_.contains(table.file_number)) {
          known = earlier->known_.at(table.file_number);
        }
        if (!known.table) {
          known.table =
              std::make_shared<LiveTable>(table, files.find(table.name), properties[table.name]);
        }
        known.is_upper = !is_last;
        if (is_last) {
          known.nodes.reset();
          base_.push_back(known.table.get());
          last_nodes_.push_back(known.table->last_node);
        } else if (!known.nodes) {
          bytes_to_scan += table.size;
        }
      }
    }
  }

  // Must be called before `table_for`.
  void scan_upper_tables() {
    for (auto& [number, known] : known_) {
      if (!known.is_upper) continue;
      const NodeId last = known.table->last_node;
      if (in_upper_.size() <= last) in_upper_.resize(last + size_t{1});
      if (!known.nodes) {
        if (auto nodes = nodes_in(*known.table)) {
          known.nodes = std::make_shared<std::vector<NodeId>>(std::move(*nodes));
        }
      }
      if (!known.nodes) {
        std::fill(in_upper_.begin() + known.table->first_node, in_upper_.begin() + last + 1, true);
        continue;
      }
      for (const NodeId node : *known.nodes) in_upper_.at(node) = true;
    }
  }

  // The one table that can have keys of the node, or null if none can. Nothing if several can.
  std::optional<const LiveTable*> table_for(NodeId node) const {
    if (node < in_upper_.size() && in_upper_[node]) return std::nullopt;
    const auto place =
        static_cast<size_t>(std::ranges::lower_bound(last_nodes_, node) - last_nodes_.begin());
    if (place == base_.size() || base_[place]->first_node > node) return nullptr;
    const bool goes_on = last_nodes_[place] == node && place + 1 < base_.size() &&
                         base_[place + 1]->first_node == node;
    return goes_on ? std::nullopt : std::optional(base_[place]);
  }

  // It was read before the tables were listed, so they are at least as new.
  const uint64_t superversion;
  uint64_t bytes_to_scan = 0;

 private:
  struct Known {
    std::shared_ptr<const LiveTable> table;
    bool is_upper = false;
    std::shared_ptr<const std::vector<NodeId>> nodes;  // of an upper one that has been scanned
  };

  std::map<uint64_t, Known> known_;  // by the number of the file
  std::vector<const LiveTable*> base_;
  std::vector<NodeId> last_nodes_;
  std::vector<bool> in_upper_;
};

std::unique_ptr<DirectReader> DirectFamily::reader(rocksdb::DB& db,
                                                   rocksdb::ColumnFamilyHandle* family,
                                                   const OpenTables& files,
                                                   const rocksdb::Snapshot* snapshot,
                                                   size_t lists) {
  const std::lock_guard lock(mutex_);
  // The memtables come first. One that is flushed meanwhile is then among the tables.
  auto in_memory = memtables_->filters();
  if (!layout_ || (snapshot != nullptr && layout_->superversion != superversion_of(db, family))) {
    lists_since_ += lists;
    if (lists_since_ < lists_to_wait_) return nullptr;
    auto layout = std::make_shared<TableLayout>(db, family, files, layout_.get());
    lists_to_wait_ = layout->bytes_to_scan / kBytesPerListSaved;
    if (lists_since_ < lists_to_wait_) return nullptr;
    lists_since_ = lists_to_wait_ = 0;
    layout->scan_upper_tables();
    layout_ = std::move(layout);
  }
  return std::make_unique<DirectReader>(
      std::move(in_memory), layout_,
      snapshot != nullptr ? snapshot->GetSequenceNumber() : UINT64_MAX);
}

std::vector<uint32_t> DirectReader::read(const ListsWanted& wanted,
                                         const View::FoundKey& found) const {
  struct Located {
    uint32_t place;
    const LiveTable* table;
    const TableIndex* index;
  };
  std::vector<uint32_t> left;
  std::vector<Located> located;
  located.reserve(wanted.nodes.size());
  for (uint32_t place = 0; place < wanted.nodes.size(); ++place) {
    const NodeId node = wanted.nodes[place];
    const auto written = [&](const auto& filter) { return filter->may_hold(node); };
    const auto table =
        std::ranges::any_of(in_memory_, written) ? std::nullopt : tables_->table_for(node);
    if (table == nullptr) continue;
    const TableIndex* const index =
        table && (*table)->newest_sequence <= sequence_ ? (*table)->index() : nullptr;
    if (index == nullptr) {
      left.push_back(place);
      continue;
    }
    index->prefetch(node);
    located.push_back({place, *table, index});
  }

  std::vector<Extent> extents;
  extents.reserve(located.size());
  for (size_t next = 0; next < located.size(); ++next) {
    const auto [place, table, index] = located[next];
    const BlockRange blocks = index->find(wanted.nodes[place], wanted.first_type, wanted.last_type);
    Extent* const last = extents.empty() ? nullptr : &extents.back();
    if (last != nullptr && last->index == index && blocks.first <= last->blocks.last + 1 &&
        last->size() < kMostBytesAtOnce) {
      last->blocks.last = blocks.last;
      last->end_place = next + 1;
    } else if (auto file = table->file.lock()) {
      extents.push_back({std::move(file), index, blocks, next, next + 1});
    } else {
      left.push_back(place);  // a compaction has replaced the table
    }
  }
  std::ranges::sort(left);

  std::vector<size_t> starts = {0};
  for (const Extent& extent : extents) starts.push_back(starts.back() + extent.size());
  const auto bytes = std::make_unique_for_overwrite<char[]>(starts.back());
  read_overlapped(
      extents.size(),
      [&](size_t index) {
        const Extent& extent = extents[index];
        read_table_bytes(*extent.file, extent.offset(), {&bytes[starts[index]], extent.size()});
      },
      [&](size_t index) {
        const Extent& extent = extents[index];
        extent.file->Prefetch(extent.offset(), extent.size(), {}, nullptr).PermitUncheckedError();
      });

  for (size_t index = 0; index < extents.size(); ++index) {
    const Extent& extent = extents[index];
    size_t next = extent.first_place;
    extent.scan(&bytes[starts[index]], [&](const BlockEntries& entry) {
      const NodeId node = entry.node();
      while (wanted.nodes[located[next].place] < node) {
        if (++next == extent.end_place) return false;
      }
      const uint32_t place = located[next].place;
      if (wanted.nodes[place] == node && !entry.is_deletion()) {
        found(place, entry.key(), entry.value());
      }
      return true;
    });
  }
  return left;
}

}  // namespace biwalk::storage
