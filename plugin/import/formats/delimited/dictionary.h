#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace biwalk::import {

struct DictionaryEntry {
  std::string key;
  std::string value;
};

// The entries of a dictionary as Python prints it. Strings lose their quotes and escapes, NumPy
// scalars their wrapping, and other values stay as written. Throws BadRow.
std::vector<DictionaryEntry> parse_dictionary(std::string_view text);

}  // namespace biwalk::import
