// How RocksDB is set up.
#pragma once

#include <rocksdb/db.h>
#include <rocksdb/file_system.h>
#include <rocksdb/version.h>

#include <vector>

#include "storage/engine/settings.h"
#include "storage/format/view.h"

// 708 for RocksDB 7.8.
#define BIWALK_ROCKSDB (ROCKSDB_MAJOR * 100 + ROCKSDB_MINOR)

namespace biwalk::storage {

// The version of RocksDB's block-based tables that is written, and that table_file.cc reads.
inline constexpr uint32_t kTableFormat = 5;

rocksdb::DBOptions database_options(rocksdb::Env* env);
rocksdb::ColumnFamilyOptions family_options(Family family, bool filtered = true);
// RocksDB's own default family, which stays empty, and then each Family in order.
std::vector<rocksdb::ColumnFamilyDescriptor> family_descriptors();

// Throws `storage` unless `status` is fine: "cannot ACTION: ...".
void require_ok(const rocksdb::Status& status, const char* action);

}  // namespace biwalk::storage
