#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "plugin/import/io/stream.h"

namespace biwalk::import {

// The encoding that a byte-order mark names, or else `given`, or else the one that XML or DOT
// declares at the `head` of the file, or else UTF-8.
std::string encoding_of(std::string_view head, const std::string& given);

// The bytes in UTF-8, without a byte-order mark. Those that claim to be UTF-8 are not checked.
std::unique_ptr<Stream> open_text(std::unique_ptr<Stream> bytes, const std::string& encoding);

// Returns `text`, or throws a Refusal that shows its first line that is not UTF-8. That has a
// number if `first_line` is given.
std::string_view require_utf8(std::string_view text, uint64_t first_line = 0);

}  // namespace biwalk::import
