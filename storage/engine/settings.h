#pragma once

#include <cstddef>
#include <memory>

namespace rocksdb {
class FileSystem;
}

namespace biwalk::storage {

// What tests replace, while no store is open.
struct EngineSettings {
  std::shared_ptr<rocksdb::FileSystem> file_system;
  size_t memtable_bytes = size_t{16} << 20;  // of all families together
  // Edits that touch this many entries of lists go to the store as tables. That takes far less time
  // and memory than the log, but starts every cache afresh.
  size_t entries_for_tables = size_t{1} << 16;
};

EngineSettings& engine_settings();

}  // namespace biwalk::storage
