// JSON for the commands that have a few values to print, without a JSON library's header.
#pragma once

#include <initializer_list>
#include <span>
#include <string>
#include <utility>

namespace biwalk::cli {

// Bytes that are not UTF-8 become U+FFFD.
std::string json_string(const std::string& text);
std::string json_strings(std::span<const std::string> texts);
inline std::string json_bool(bool value) {
  return value ? "true" : "false";
}
// The items and values are JSON already.
std::string json_array(std::span<const std::string> items);
std::string json_object(std::initializer_list<std::pair<std::string, std::string>> members);

}  // namespace biwalk::cli
