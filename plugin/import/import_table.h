#pragma once

#include <string>

#include "biwalk/import.h"
#include "plugin/import/formats/arrow/table.h"

namespace biwalk::import {

// As `import_files` does with a file. Throws Refusal for a fault of the table.
ImportReply import_table(const std::string& path, ArrowTable& table, const ImportOptions& options,
                         const ImportProgress& progress);

}  // namespace biwalk::import
