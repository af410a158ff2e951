#include "storage/engine/table_writer.h"

#include <rocksdb/sst_file_writer.h>

#include "storage/engine/options.h"
#include "storage/folder/file.h"
#include "storage/folder/privacy.h"

namespace biwalk::storage {
namespace {

constexpr uint64_t kTableBytes = uint64_t{32} << 20;
constexpr const char* kAction = "write a table file";

}  // namespace

struct TableWriter::OpenTable {
  OpenTable(Family family, bool filtered)
      : env(rocksdb::NewCompositeEnv(engine_settings().file_system)),
        options(database_options(env.get()), family_options(family, filtered)),
        writer(rocksdb::EnvOptions(options), options, nullptr, /*invalidate_page_cache=*/false) {}

  std::unique_ptr<rocksdb::Env> env;
  rocksdb::Options options;
  rocksdb::SstFileWriter writer;
};

TableWriter::TableWriter(std::string folder, bool over_others)
    : folder_(std::move(folder)), over_others_(over_others) {}

TableWriter::~TableWriter() = default;

void TableWriter::add(Operation operation, Family family, std::string_view key,
                      std::string_view value) {
  const auto index = static_cast<size_t>(family);
  if (!open_[index]) {
    const CriticalSection section;  // RocksDB makes some of its globals at first use
    open_[index].reset(new OpenTable(family, over_others_));
    const std::string path = folder_ + "/table-" + std::to_string(random_word());
    create_store_file(path);
    require_ok(open_[index]->writer.Open(path), kAction);
  }
  rocksdb::SstFileWriter& writer = open_[index]->writer;
  require_ok(operation == Operation::kPut     ? writer.Put(key, value)
             : operation == Operation::kMerge ? writer.Merge(key, value)
                                              : writer.Delete(key),
             kAction);
  if (writer.FileSize() >= kTableBytes) close(index);
}

void TableWriter::close(size_t family) {
  const auto table = std::move(open_[family]);
  rocksdb::ExternalSstFileInfo info;
  require_ok(table->writer.Finish(&info), kAction);
  closed_[family].push_back(info.file_path);
}

void TableWriter::finish(Tables& tables) {
  for (size_t family = 0; family < kFamilies; ++family) {
    if (open_[family]) close(family);
    tables[family].insert(tables[family].end(), closed_[family].begin(), closed_[family].end());
    closed_[family].clear();
  }
}

}  // namespace biwalk::storage
