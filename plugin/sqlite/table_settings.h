#pragma once

#include <optional>
#include <span>
#include <string>

#include "storage/store.h"

namespace biwalk::sqlite {

// The arguments of CREATE VIRTUAL TABLE.
struct TableSettings {
  std::string path;
  std::optional<bool> directed;
  storage::OpenOptions open;
  unsigned threads = 1;
};

TableSettings read_table_settings(std::span<const char* const> arguments);

}  // namespace biwalk::sqlite
