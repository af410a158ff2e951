#pragma once

#include <string_view>

#include "plugin/import/formats/delimited/preamble.h"

namespace biwalk::import {

// Throws Refusal for DIMACS, METIS, LGL and TGF. Their rows can look just like edges, and only the
// other lines show that they are none. `whole` says that the file ends with `head`.
void refuse_line_formats(std::string_view head, bool whole, const Preamble& preamble,
                         std::string_view file);

}  // namespace biwalk::import
