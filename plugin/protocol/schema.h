// The JSON form of requests and replies, for the front ends that describe themselves.
#pragma once

#include <concepts>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "plugin/protocol/fields.h"

namespace biwalk::protocol {

struct Schema {
  // JSON Schema's word. A Name, Nodes or a PathStep may have several types, and so has only a
  // title.
  std::string_view type = {};
  std::string_view title = {};
  std::span<const std::string_view> choices = {};
  bool nullable = false;
  std::vector<Schema> members = {};  // of an object with fixed keys
  std::vector<Schema> entry = {};    // one, of an array or any other object

  // As a member.
  std::string_view key = {};
  std::string_view help = {};
  bool required = false;
  std::string default_json = {};  // empty if there is no fixed default
};

// Of a request, given the fields of a new one.
Schema schema_of(std::span<const Field> fields);

// Finds the schema of what JsonWriter would write, through the same calls.
class SchemaFinder {
 public:
  template <class Value>
  static Schema of(const Value& value) {
    if constexpr (std::same_as<Value, bool>) {
      return {"boolean"};
    } else if constexpr (Number<Value>) {
      return {std::integral<Value> ? "integer" : "number"};
    } else if constexpr (Choice<Value>) {
      // A reply names the method that was used, which is never the first, "auto".
      return {.type = "string",
              .choices = std::span(kNames<Value>).subspan(std::same_as<Value, Method>)};
    } else if constexpr (std::convertible_to<Value, std::string_view>) {
      return {"string"};
    } else {
      SchemaFinder finder;
      describe(finder, value);
      return finder.object_;
    }
  }
  template <class Value>
  static Schema of(const std::optional<Value>& /*value*/) {
    Schema schema = of(Value{});
    schema.nullable = true;
    return schema;
  }
  template <class Item>
  static Schema of(const std::vector<Item>& /*items*/) {
    return {.type = "array", .entry = {of(Item{})}};
  }
  template <class Item>
  static Schema of(const std::map<std::string, Item>& /*items*/) {
    return {.type = "object", .entry = {of(Item{})}};
  }

  void title(std::string_view text) { object_.title = text; }
  void member(std::string_view key, const auto& value, std::string_view help = {}) {
    Schema& schema = object_.members.emplace_back(of(value));
    schema.key = key;
    schema.help = help;
    schema.required = true;
  }
  void column(std::string_view key, const auto& value, std::string_view help = {}) {
    member(key, value, help);
  }
  void if_any(std::string_view key, const auto& value, std::string_view help = {}) {
    member(key, value, help);
    object_.members.back().required = false;
    object_.members.back().nullable = requires {
      value->has_value();
    };
  }

 private:
  Schema object_ = {"object"};
};

}  // namespace biwalk::protocol
