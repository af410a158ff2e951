// Any bytes give the values that a tree of nlohmann/json has, or an Error. Text that is JSON is
// never refused for not being so.
#include <algorithm>
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "biwalk/error.h"
#include "plugin/protocol/json_document.h"

namespace biwalk::protocol {
namespace {

bool is_equal(const JsonValue& value, const nlohmann::json& tree) {
  using Kind = JsonValue::Kind;
  switch (value.kind) {
    case Kind::kNull:
      return tree.is_null();
    case Kind::kBoolean:
      return tree.is_boolean() && tree.get<bool>() == (value.number() != 0);
    case Kind::kInteger:
    case Kind::kReal:
      return tree.is_number() && tree.get<double>() == value.number();
    case Kind::kString:
      return tree.is_string() && tree.get_ref<const std::string&>() == value.text();
    case Kind::kArray:
    case Kind::kObject:
      break;
  }
  const bool is_array = value.kind == Kind::kArray;
  if (!(is_array ? tree.is_array() : tree.is_object()) || tree.size() != value.size()) return false;
  size_t place = 0;
  for (const JsonValue& member : value) {
    if (!is_equal(member, is_array ? tree.at(place++) : tree.at(member.key()))) return false;
  }
  return true;
}

}  // namespace
}  // namespace biwalk::protocol

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace biwalk::protocol;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  const auto tree = nlohmann::json::parse(text, nullptr, false);
  try {
    if (!is_equal(JsonDocument(text).root(), tree)) std::abort();
  } catch (const biwalk::Error& error) {
    // The library stops at a NUL, and so accepts whatever follows one.
    const bool is_json = !tree.is_discarded() && std::ranges::count(text, '\0') == 0;
    if (is_json && std::string_view(error.what()).starts_with("the request is not valid JSON")) {
      std::abort();
    }
  }
  return 0;
}
