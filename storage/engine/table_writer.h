#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "storage/format/view.h"
#include "storage/process.h"

namespace biwalk::storage {

// The paths of finished table files, by family.
using Tables = std::array<std::vector<std::string>, kFamilies>;

// Writes table files for RocksDB to ingest. The keys of each family must ascend. For one thread.
class TableWriter : public Sink {
 public:
  // Tables that are to lie `over_others` get filters, so that reads can pass them by.
  TableWriter(std::string folder, bool over_others);
  ~TableWriter() override;

  void add(Operation operation, Family family, std::string_view key,
           std::string_view value) override;

  // Syncs the files and adds them to `tables`.
  void finish(Tables& tables);

 private:
  struct OpenTable;

  void close(size_t family);

  std::string folder_;
  bool over_others_;
  std::array<std::unique_ptr<OpenTable, DeleteInOwningProcess>, kFamilies> open_;
  Tables closed_;
};

}  // namespace biwalk::storage
