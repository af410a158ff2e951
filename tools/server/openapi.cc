#include "tools/server/openapi.h"

#include <algorithm>
#include <string_view>

#include <nlohmann/json.hpp>

#include "plugin/protocol/ops.h"
#include "tools/server/embedded.h"
#include "tools/server/message.h"
#include "tools/server/routes.h"

namespace biwalk::server {
namespace {

using Json = nlohmann::json;
using protocol::Schema;

Json reference(const std::string& schema) {
  return {{"$ref", "#/components/schemas/" + schema}};
}

// "score" and "Reply" make "ScoreReply".
std::string schema_name(std::string_view op, std::string_view role) {
  std::string name = std::string(op).append(role);
  name[0] = static_cast<char>(name[0] - 'a' + 'A');
  return name;
}

// A schema with a title is added to `titled`, and referred to.
Json render(const Schema& schema, bool in_request, Json& titled) {
  const std::string title(schema.title);
  if (schema.type.empty()) return reference(title);  // schemas.json has it
  Json json = {{"type", schema.type}};
  if (schema.nullable) json["nullable"] = true;
  if (in_request && schema.type == "integer") json["minimum"] = 0;
  if (in_request && schema.type == "object") json["additionalProperties"] = false;
  for (const std::string_view choice : schema.choices) json["enum"].push_back(choice);
  for (const Schema& entry : schema.entry) {
    json[schema.type == "array" ? "items" : "additionalProperties"] =
        render(entry, in_request, titled);
  }
  for (const Schema& member : schema.members) {
    Json property = render(member, in_request, titled);
    if (!member.help.empty()) {
      // In OpenAPI 3.0 a reference hides whatever stands beside it.
      if (property.contains("$ref")) property = {{"allOf", Json::array({property})}};
      property["description"] = member.help;
    }
    if (!member.default_json.empty()) property["default"] = Json::parse(member.default_json);
    json["properties"][member.key] = property;
    if (member.required) json["required"].push_back(member.key);
  }
  if (title.empty()) return json;
  titled[title] = json;
  return reference(title);
}

Json schemas() {
  const auto files = embedded_files();
  const auto file = std::find_if(files.begin(), files.end(), [](const EmbeddedFile& each) {
    return each.name == "schemas.json";
  });
  Json all = Json::parse(file->content);
  for (const protocol::Op& op : protocol::ops()) {
    Json request = render(protocol::schema_of(op.fields), true, all);
    request["properties"]["op"] = {{"type", "string"}, {"enum", Json::array({op.name})}};
    all[schema_name(op.name, "Request")] = request;
    // An op that shares the reply of another gets a reference to it.
    const Json reply = render(op.reply(), false, all);
    all.emplace(schema_name(op.name, "Reply"), reply);
  }
  return all;
}

Json content(std::string_view content_type, const Json& schema) {
  Json described;
  described[content_type.substr(0, content_type.find(';'))]["schema"] = schema;
  return described;
}

Json reply_schema(const Route& route) {
  if (route.op != nullptr) return reference(schema_name(route.op->name, "Reply"));
  if (route.kind == Route::Kind::kHealth) return reference("Health");
  if (route.kind == Route::Kind::kReady) return reference("Ready");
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
  if (route.op != nullptr) {
    item["post"] = operation(route, std::string(route.op->name), has_token);
    item["post"]["requestBody"]["content"] =
        content(kJsonType, reference(schema_name(route.op->name, "Request")));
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
