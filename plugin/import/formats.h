#pragma once

#include <string_view>

#include "plugin/import/options.h"

namespace biwalk::import {

// Throws Refusal, with a hint on converting it, if a file that begins with these bytes is an
// archive, a workbook or the like.
void refuse_binary(std::string_view head);

// By the start of the text, or else by the file's name. Throws Refusal for a format that is known
// but not read.
Format detect_format(std::string_view head, std::string_view file_name);

}  // namespace biwalk::import
