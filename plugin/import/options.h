// Checks what a user has settled, for every host. Each function throws `bad_request`.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "biwalk/import.h"

namespace biwalk::import {

// These two take the characters, or a word for them.
std::string parse_delimiter(std::string_view text);
char parse_decimal_mark(std::string_view text);
// Empty if none was given.
std::string given_delimiter(const ImportOptions& options);

void require_valid(std::span<const std::string> files, const ImportOptions& options);

}  // namespace biwalk::import
