#include "storage/engine/options.h"

#include <rocksdb/filter_policy.h>
#include <rocksdb/merge_operator.h>
#include <rocksdb/slice_transform.h>
#include <rocksdb/table.h>

#include <array>

#include "storage/format/records.h"
#include "storage/format/run.h"

namespace biwalk::storage {
namespace {

// Meta is last: RocksDB records families in this order, so if meta is whole, the others are.
constexpr std::array<const char*, kFamilies> kFamilyNames = {"out",   "in",     "ids",
                                                             "names", "totals", "meta"};

class SilentLogger : public rocksdb::Logger {
 public:
  SilentLogger() : Logger(rocksdb::InfoLogLevel::HEADER_LEVEL) {}
  void Logv(const char*, va_list) override {}
  void Logv(rocksdb::InfoLogLevel, const char*, va_list) override {}
};

std::string add_counters(std::span<const std::string_view> layers, bool /*all*/) {
  uint64_t sum = 0;
  for (const std::string_view layer : layers) sum += ByteReader(layer).varint();
  return encode_counter(sum);
}

class LayerMerger : public rocksdb::MergeOperator {
 public:
  using Merge = std::string (*)(std::span<const std::string_view> layers, bool all);

  LayerMerger(const char* name, Merge merge) : name_(name), merge_(merge) {}

  const char* Name() const override { return name_; }

  bool FullMergeV2(const MergeOperationInput& input, MergeOperationOutput* output) const override {
    return merge(input.existing_value, input.operand_list, true, output->new_value);
  }

  bool PartialMergeMulti(const rocksdb::Slice&, const std::deque<rocksdb::Slice>& operands,
                         std::string* merged, rocksdb::Logger*) const override {
    return merge(nullptr, operands, false, *merged);
  }

 private:
  template <typename Slices>
  bool merge(const rocksdb::Slice* base, const Slices& operands, bool all,
             std::string& merged) const {
    try {
      std::vector<std::string_view> layers;
      layers.reserve(operands.size() + 1);
      if (base != nullptr) layers.push_back(base->ToStringView());
      for (const rocksdb::Slice& operand : operands) layers.push_back(operand.ToStringView());
      merged = merge_(layers, all);
      return true;
    } catch (const std::exception&) {
      return false;  // RocksDB reports it as corruption; an exception must not pass through it
    }
  }

  const char* name_;
  Merge merge_;
};

}  // namespace

EngineSettings& engine_settings() {
  static auto* const settings = new EngineSettings{rocksdb::FileSystem::Default()};
  return *settings;
}

rocksdb::DBOptions database_options(rocksdb::Env* env) {
  rocksdb::DBOptions options;
  options.env = env;
  options.info_log = std::make_shared<SilentLogger>();
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;

  // An instance holds all its tables open, so it stays readable whatever a later writer deletes.
  options.max_open_files = -1;
  options.max_file_opening_threads = 1;
  options.table_cache_numshardbits = 2;
  options.skip_stats_update_on_db_open = true;
  options.compaction_readahead_size = size_t{256} << 10;

  // Readers replay the write-ahead log and the manifest when they open, so both are kept short.
  options.db_write_buffer_size = engine_settings().memtable_bytes;
  options.max_total_wal_size = engine_settings().memtable_bytes;
  options.max_manifest_file_size = size_t{256} << 10;
  options.atomic_flush = true;
  options.allow_fallocate = false;
  options.allow_concurrent_memtable_write = false;

  // The default would drop, in silence, whatever follows damage in the log.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  options.max_bgerror_resume_count = 0;
#if BIWALK_ROCKSDB < 1002
  options.fail_if_options_file_error = false;
#endif
  return options;
}

rocksdb::ColumnFamilyOptions family_options(Family family, bool filtered) {
  // NodeCache holds what is hot, so a read here is one small block from the file, used once.
  rocksdb::BlockBasedTableOptions table;
  table.no_block_cache = true;
  table.block_size = 1024;
  table.index_block_restart_interval = 8;  // halves the index, which every read searches
  table.format_version = kTableFormat;
  table.checksum = rocksdb::kXXH3;
  if (filtered) table.filter_policy.reset(rocksdb::NewBloomFilterPolicy(10));

  rocksdb::ColumnFamilyOptions options;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  options.compression = rocksdb::kNoCompression;
  options.optimize_filters_for_hits = true;  // no filters on the last level
  options.write_buffer_size = engine_settings().memtable_bytes;
  options.arena_block_size = std::min(size_t{256} << 10, options.write_buffer_size / 16);
  options.max_write_buffer_number = 3;
  options.memtable_whole_key_filtering = true;
  options.memtable_prefix_bloom_size_ratio = 0.004;
  // A write's keys ascend, so each insertion can start from the last.
  options.memtable_insert_with_hint_prefix_extractor.reset(rocksdb::NewFixedPrefixTransform(0));
  options.level_compaction_dynamic_level_bytes = true;
  options.max_bytes_for_level_base = 2 * engine_settings().memtable_bytes;
  options.target_file_size_base = 2 * engine_settings().memtable_bytes;
  if (family == Family::kTotals) {
    options.merge_operator = std::make_shared<LayerMerger>("biwalk.totals", merge_totals);
  } else if (family == Family::kMeta) {
    options.merge_operator = std::make_shared<LayerMerger>("biwalk.counter", add_counters);
  }
  return options;
}

std::vector<rocksdb::ColumnFamilyDescriptor> family_descriptors() {
  std::vector<rocksdb::ColumnFamilyDescriptor> families;
  families.emplace_back(rocksdb::kDefaultColumnFamilyName, family_options(Family::kOut));
  families.back().options.memtable_prefix_bloom_size_ratio = 0;
  for (size_t family = 0; family < kFamilies; ++family) {
    families.emplace_back(kFamilyNames[family], family_options(static_cast<Family>(family)));
  }
  return families;
}

void require_ok(const rocksdb::Status& status, const char* action) {
  if (status.ok()) return;
  if (status.IsCorruption()) throw_damaged(status.ToString());
  throw Error(ErrorCode::kStorage, std::string("cannot ") + action + ": " + status.ToString());
}

}  // namespace biwalk::storage
