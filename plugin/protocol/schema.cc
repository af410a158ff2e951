#include "plugin/protocol/schema.h"

#include <algorithm>

#include "plugin/protocol/edits.h"
#include "plugin/protocol/json_writer.h"

namespace biwalk::protocol {
namespace {

template <class Value>
requires Number<Value> || Choice<Value> Schema field_schema(Value value, const Field& field) {
  Schema schema = SchemaFinder::of(value);
  if constexpr (Choice<Value>) {
    schema.choices = {kNames<Value>, std::min(std::size(kNames<Value>), field.range.choices)};
  }
  // JSON cannot spell infinity, which stands for no limit.
  if (std::string text = to_json(value); text != "null") schema.default_json = std::move(text);
  return schema;
}

// An empty text counts as left out, except that it is the name of the type of plain edges.
Schema field_schema(const std::string& text, const Field& field) {
  if (field.range.text == Range::Text::kNodeName) return {.title = "Name"};
  if (field.range.text != Range::Text::kTypeName) return {"string"};
  return {.title = "Name", .default_json = to_json(text)};
}

template <class Node>
Schema field_schema(const NodesOf<Node>& /*nodes*/, const Field& /*field*/) {
  return {.title = "Nodes"};
}

Schema field_schema(const PathStep& /*step*/, const Field& /*field*/) {
  return {.title = "PathStep"};
}

Schema field_schema(const Edit& edit, const Field& /*field*/) {
  Schema schema = schema_of(edit_fields(edit));
  schema.title = "Edit";
  return schema;
}

template <class Item>
Schema field_schema(const std::vector<Item>& items, const Field& field);

template <class Value>
Schema field_schema(const std::optional<Value>& /*value*/, const Field& field) {
  Schema schema = field_schema(Value{}, field);
  schema.default_json.clear();
  return schema;
}

template <class Item>
Schema field_schema(const std::vector<Item>& /*items*/, const Field& field) {
  const Schema entry = field_schema(std::optional<Item>(), field);
  return field.plural.empty() ? Schema{.type = "array", .entry = {entry}} : entry;
}

}  // namespace

Schema schema_of(std::span<const Field> fields) {
  Schema object = {"object"};
  for (const Field& field : fields) {
    Schema& schema = object.members.emplace_back(
        std::visit([&](const auto* value) { return field_schema(*value, field); }, field.member));
    schema.key = field.name;
    schema.help = field.help;
    schema.required = field.required;
    if (field.required) schema.default_json.clear();
  }
  return object;
}

}  // namespace biwalk::protocol
