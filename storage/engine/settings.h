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
};

EngineSettings& engine_settings();

}  // namespace biwalk::storage
