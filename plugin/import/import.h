#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/import/reading.h"
#include "storage/store.h"

namespace biwalk::import {

// Told the file being read, or nothing once the store is being written; the share of that which is
// done, if known; and the rows so far. It may throw to give the import up.
using Progress =
    std::function<void(std::string_view file, std::optional<double> share, uint64_t rows)>;

struct Outcome {
  std::vector<FileReport> files;
  storage::WriteResult store;
  bool directed = true;
  bool created = false;
};

// Adds the files ("-" is standard input) to the store as one write, creating it if need be. After
// any failure the store is as it was.
Outcome import_files(const std::string& store_path, std::span<const std::string> files,
                     const Options& options, const Progress& progress = {});

}  // namespace biwalk::import
