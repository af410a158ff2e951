#pragma once

#include <string>
#include <string_view>

#include "plugin/import/formats/delimited/cells.h"

namespace biwalk::import {

// The way of splitting `head` that gives the most regular table; of equals, the one under which
// names recur at both ends. `delimiter` may be empty. Throws Refusal if two fit equally well.
Dialect detect_dialect(std::string_view head, const std::string& delimiter);
std::string describe(const Dialect& dialect);

}  // namespace biwalk::import
