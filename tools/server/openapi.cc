#include "tools/server/openapi.h"

#include <algorithm>
#include <span>
#include <string_view>

#include <nlohmann/json.hpp>

#include "plugin/protocol/fields.h"
#include "tools/server/embedded.h"
#include "tools/server/message.h"
#include "tools/server/routes.h"

namespace biwalk::server {
namespace {

using Json = nlohmann::json;
using protocol::FieldType;

Json reference(const std::string& schema) {
  return {{"$ref", "#/components/schemas/" + schema}};
}

Json array_of(const Json& items) {
  return {{"type", "array"}, {"items", items}};
}

// "score" and "Reply" make "ScoreReply".
std::string schema_name(std::string_view op, std::string_view role) {
  std::string name = std::string(op).append(role);
  name[0] = static_cast<char>(name[0] - 'a' + 'A');
  return name;
}

// In OpenAPI 3.0 a reference hides whatever stands beside it.
Json describable(const std::string& schema) {
  return {{"allOf", Json::array({reference(schema)})}};
}

Json type_schema(FieldType type) {
  switch (type) {
    case FieldType::kName:
      return describable("Name");
    case FieldType::kNodes:
      return describable("Nodes");
    case FieldType::kNameArray:
      return array_of(reference("Name"));
    case FieldType::kNodesArray:
      return array_of(reference("Nodes"));
    case FieldType::kNumberArray:
      return array_of({{"type", "number"}});
    case FieldType::kPath:
      return array_of(reference("PathStep"));
    case FieldType::kEdits:
      return array_of(reference("Edit"));
    case FieldType::kInteger:
      return {{"type", "integer"}, {"minimum", 0}};
    case FieldType::kBoolean:
    case FieldType::kNumber:
    case FieldType::kString:
      break;
  }
  return {{"type", protocol::json_type(type)}};
}

Json object_schema(std::span<const protocol::Field> fields) {
  Json object = {{"type", "object"}, {"additionalProperties", false}};
  for (const protocol::Field& field : fields) {
    Json schema = type_schema(field.type);
    schema["description"] = field.help;
    if (!field.default_json.empty()) schema["default"] = Json::parse(field.default_json);
    for (const std::string_view choice : field.choices) schema["enum"].push_back(choice);
    object["properties"][field.name] = schema;
    if (field.required) object["required"].push_back(field.name);
  }
  return object;
}

Json schemas() {
  const auto files = embedded_files();
  const auto file = std::find_if(files.begin(), files.end(), [](const EmbeddedFile& each) {
    return each.name == "schemas.json";
  });
  Json all = Json::parse(file->content);
  all["Edit"] = object_schema(protocol::edit_fields());
  for (const protocol::Op& op : protocol::ops()) {
    Json request = object_schema(op.fields);
    request["properties"]["op"] = {{"type", "string"}, {"enum", Json::array({op.name})}};
    all[schema_name(op.name, "Request")] = request;
  }
  return all;
}

Json content(std::string_view content_type, const Json& schema) {
  Json described;
  described[content_type.substr(0, content_type.find(';'))]["schema"] = schema;
  return described;
}

Json reply_schema(const Route& route) {
  if (!route.op.empty()) return reference(schema_name(route.op, "Reply"));
  if (route.kind == Route::Kind::kHealth) return reference("Health");
  return {{"type", route.content_type == kJsonType ? "object" : "string"}};
}

Json operation(const Route& route, const std::string& id, bool has_token) {
  Json described = {{"operationId", id}, {"summary", route.summary}};
  described["responses"]["200"] = {{"description", "Success"},
                                   {"content", content(route.content_type, reply_schema(route))}};
  for (const Failure& failure : kFailures) {
    const std::string status = std::to_string(failure.status);
    described["responses"][status]["$ref"] = "#/components/responses/Error" + status;
  }
  described["security"] = Json::array();
  if (has_token && route.needs_token) described["security"][0]["token"] = Json::array();
  return described;
}

Json path_item(const Route& route, bool has_token) {
  Json item;
  if (route.takes_get) {
    std::string name = route.path.substr(route.path.rfind('/') + 1);
    name = name.empty() ? "explorer" : name.substr(0, name.find('.'));
    item["get"] = operation(route, "get_" + name, has_token);
  }
  if (!route.op.empty()) {
    item["post"] = operation(route, std::string(route.op), has_token);
    item["post"]["requestBody"]["content"] =
        content(kJsonType, reference(schema_name(route.op, "Request")));
  }
  return item;
}

}  // namespace

std::string openapi_document(bool has_token) {
  Json document;
  document["openapi"] = "3.0.3";
  document["info"] = {{"title", "biwalk"},
                      {"version", BIWALK_VERSION},
                      {"description", "Proximity scores with error bounds on a changing graph"}};
  for (const Route& route : routes()) {
    if (route.path.starts_with("/explorer/")) continue;  // the page's own parts
    document["paths"][route.path] = path_item(route, has_token);
  }
  Json& components = document["components"];
  components["schemas"] = schemas();
  components["securitySchemes"]["token"] = {{"type", "http"}, {"scheme", "bearer"}};
  for (const Failure& failure : kFailures) {
    components["responses"]["Error" + std::to_string(failure.status)] = {
        {"description", failure.meaning}, {"content", content(kJsonType, reference("Error"))}};
  }
  return document.dump(1) + "\n";
}

}  // namespace biwalk::server
