// Reads JSON values as the types that fields have, refusing any other with the field's name.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/protocol/fields.h"
#include "plugin/protocol/json_document.h"

namespace biwalk::protocol {

[[noreturn]] void refuse_type(const JsonValue& value, std::string_view field,
                              std::string_view expected);

double read_number(const JsonValue& value, std::string_view field);
std::string read_name(const JsonValue& value, std::string_view field);
// The place of a string among `choices`.
size_t read_choice(const JsonValue& value, std::string_view field,
                   std::span<const std::string_view> choices);

// One object of known fields. Each `read` leaves its output alone if the field is absent.
class ObjectReader {
 public:
  // Refuses unknown fields and missing required ones. `owner` is what messages call the object;
  // if it is an op, the field `op` is known too.
  ObjectReader(const JsonValue& object, std::span<const Field> fields, std::string_view owner);

  const JsonValue* find(std::string_view field) const { return object_.find(field); }
  bool is_null(std::string_view field) const;

  void read(std::string_view field, bool& output) const;
  void read(std::string_view field, double& output) const;
  void read(std::string_view field, uint64_t& output) const;
  void read(std::string_view field, uint32_t& output) const;  // a larger one gives the largest
  void read(std::string_view field, std::string& output) const;

  template <class Value, class... Choices>
  void read(std::string_view field, std::optional<Value>& output, const Choices&... choices) const {
    if (find(field) != nullptr) read(field, output.emplace(), choices...);
  }

  template <class Enumeration>
  requires std::is_enum_v<Enumeration>
  void read(std::string_view field, Enumeration& output,
            std::span<const std::string_view> choices) const {
    if (const JsonValue* value = find(field)) {
      output = static_cast<Enumeration>(read_choice(*value, field, choices));
    }
  }

  // An array that is not empty, since a typed request takes an empty one as left out.
  template <class Item>
  void read(std::string_view field, std::vector<Item>& output,
            Item (*read_item)(const JsonValue&, std::string_view)) const {
    if (const JsonValue* array = find_filled_array(field)) {
      output.reserve(array->size());
      for (const JsonValue& item : *array) output.push_back(read_item(item, field));
    }
  }

 private:
  const JsonValue* find_filled_array(std::string_view field) const;

  const JsonValue& object_;
};

}  // namespace biwalk::protocol
