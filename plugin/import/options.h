// Checks what a user has settled, for every host. Each function throws `bad_request`.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "biwalk/import.h"

namespace biwalk::import {

// These two take the character, or a word for it.
char parse_delimiter(std::string_view text);
char parse_decimal_mark(std::string_view text);

void require_valid(std::span<const std::string> files, const ImportOptions& options);

}  // namespace biwalk::import
