#include "tools/cli/json_text.h"

#include <nlohmann/json.hpp>
#include <vector>

namespace biwalk::cli {

std::string json_string(const std::string& text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string json_strings(std::span<const std::string> texts) {
  std::vector<std::string> items;
  for (const std::string& text : texts) items.push_back(json_string(text));
  return json_array(items);
}

std::string json_array(std::span<const std::string> items) {
  std::string json;
  for (const std::string& item : items) json.append(json.empty() ? "" : ",").append(item);
  return "[" + json + "]";
}

std::string json_object(std::initializer_list<std::pair<std::string, std::string>> members) {
  std::string json;
  for (const auto& [key, value] : members) {
    json.append(json.empty() ? "" : ",").append(json_string(key)).append(":").append(value);
  }
  return "{" + json + "}";
}

}  // namespace biwalk::cli
