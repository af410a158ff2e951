// Holds the OpenAPI document to the server that sends it.
#include <algorithm>
#include <set>

#include <nlohmann/json.hpp>

#include "plugin/protocol/ops.h"
#include "storage/follower_write.h"
#include "tests/server/served_store.h"
#include "tools/server/routes.h"

namespace biwalk::tests {
namespace {

using Json = nlohmann::json;
using Names = std::set<std::string>;

// Between them, these use every field of every request and bring out every field of every reply.
constexpr const char* kExamples = R"([
  {"op": "score", "source": {"a": 1, "b": 2}, "target": "c", "damping": 0.5, "dead_ends": "stop"},
  {"op": "score", "target": "c", "skip_dead_ends": true},
  {"op": "score", "sources": ["a", 1], "targets": [{"b": 1}], "measure": "heat", "time": 2},
  {"op": "score", "source": "a", "target": "b", "measure": "hit", "steps": 3, "by_step": true},
  {"op": "score", "source": "a", "target": "b", "measure": "stationary", "steps": 8},
  {"op": "score", "source": "a", "target": "b", "measure": "diffusion", "weights": [0, 0.5]},
  {"op": "score", "source": "a", "target": "b", "path": ["^back", {"type": "", "direction": "in"}]},
  {"op": "score", "source": "a", "target": "b", "types": ["", "back"], "direction": "both",
   "epsilon": 0.2, "delta": 0.001, "confidence": 0.9, "timeout_ms": 9000, "max_work": 100000,
   "seed": 3, "method": "bidirectional", "push_threshold": 0.1},
  {"op": "top", "source": "a", "k": 2, "prefix": "b", "exclude": "self"},
  {"op": "top", "sources": ["a", "nobody"], "unknown": "ignore", "degree_power": 0.5,
   "among": ["b", "c"], "without": [1], "min_value": 0.001},
  {"op": "top", "each_source": "", "limit": 1},
  {"op": "top", "each_target": "a", "exclude": "linked"},
  {"op": "top", "targets": ["a"], "without_each": [["b"]]},
  {"op": "vector", "target": "a", "tolerance": 0.001, "zeros": true},
  {"op": "cluster", "source": "a", "max_size": 3},
  {"op": "explain", "source": "a", "target": "c"},
  {"op": "explain", "source": {"a": 1, "b": 1}, "target": "c", "by": "source"},
  {"op": "conductance", "steps": 4, "nodes": [1, 2], "threshold": 0.5},
  {"op": "conductance", "steps": 4, "sample": 2, "direction": "both"},
  {"op": "neighbors", "node": "a", "limit": 1},
  {"op": "edges", "among": ["a", "b"], "types": [""], "limit": 1},
  {"op": "nodes", "after": null},
  {"op": "info"},
  {"op": "compact"},
  {"op": "update", "if_version": null, "prune": true, "edits": [
    {"do": "subtract", "source": "a", "target": "nobody"},
    {"do": "set", "source": "a", "target": 7, "weight": 2, "type": "new"},
    {"do": "remove_node", "node": "b"}]}
])";
constexpr const char* kExamplesForFollower = R"([
  {"op": "score", "target": "b"}, {"op": "top"}, {"op": "vector"}, {"op": "cluster", "source": "a"},
  {"op": "explain", "source": "a", "target": "b"}, {"op": "conductance", "steps": 2},
  {"op": "neighbors", "node": "a"}, {"op": "edges"}, {"op": "nodes"}, {"op": "info"}
])";

Names keys(const Json& object) {
  Names names;
  for (const auto& [name, value] : object.items()) names.insert(name);
  return names;
}

bool has_type(const Json& value, const std::string& type) {
  return type == "integer" ? value.is_number_integer() : type == value.type_name();
}

class OpenApi : public ServedStore {
 protected:
  void SetUp() override {
    start();
    document_ = Json::parse(get("/openapi.json").body);
  }

  const Json& resolve(const Json& node) const {
    if (!node.contains("$ref")) return node;
    return resolve(document_.at(Json::json_pointer(node["$ref"].get<std::string>().substr(1))));
  }

  const Json& schema_of(const Json& message) const {
    return resolve(resolve(message).at("content").at("application/json").at("schema"));
  }

  const Json& operation(const std::string& op) const {
    return document_.at("paths").at("/v1/" + op).at("post");
  }

  // Stricter than JSON Schema: a field that is not described does not conform.
  bool conforms(const Json& value, const Json& reference) {
    const Json& schema = resolve(reference);
    const auto fits = [&](const Json& choice) { return conforms(value, choice); };
    if (value.is_null()) return schema.value("nullable", false);
    if (schema.contains("allOf")) return std::ranges::all_of(schema["allOf"], fits);
    if (schema.contains("oneOf")) return std::ranges::count_if(schema["oneOf"], fits) == 1;
    if (!has_type(value, schema.at("type"))) return false;
    if (schema.contains("enum")) return std::ranges::count(schema["enum"], value) == 1;
    if (value.is_array()) {
      return std::ranges::all_of(
          value, [&](const Json& item) { return conforms(item, schema.at("items")); });
    }
    return !value.is_object() || fields_conform(value, schema);
  }

  bool fields_conform(const Json& object, const Json& schema) {
    for (const Json& name : schema.value("required", Json::array())) {
      if (!object.contains(name)) return false;
    }
    for (const auto& [name, value] : object.items()) {
      const bool listed = schema.contains("properties") && schema["properties"].contains(name);
      const Json described =
          listed ? schema["properties"][name] : schema.value("additionalProperties", Json());
      if (!described.is_object() || !conforms(value, described)) return false;
      seen_[&schema].insert(name);
    }
    return true;
  }

  void expect_described(const Json& request) {
    const std::string op = request["op"];
    EXPECT_TRUE(conforms(request, schema_of(operation(op)["requestBody"]))) << request;
    const HttpReply reply = post("/v1/" + op, request.dump());
    EXPECT_EQ(reply.status, 200) << request << reply.body;
    EXPECT_TRUE(conforms(Json::parse(reply.body), schema_of(operation(op)["responses"]["200"])))
        << reply.body;
  }

  void serve_a_followers_store() {
    options_.store_path = folder_ / "follower";
    const auto store =
        storage::Store::create(options_.store_path, false, {.keep_writer_lock = true});
    storage::set_origin(store, {"orders"});
    storage::FollowerWrite write(store);
    write.add({Edit::Action::kAdd, "a", "b"});
    write.commit({"orders", 1});
    start();
  }

  Json document_;
  std::map<const Json*, Names> seen_;
};

TEST_F(OpenApi, ListsExactlyTheRoutesAndMethodsThatAnswer) {
  Names real;
  for (const server::Route& route : server::routes()) {
    if (!route.path.starts_with("/explorer/")) real.insert(route.path);
  }
  EXPECT_EQ(keys(document_["paths"]), real);

  for (const auto& [path, item] : document_["paths"].items()) {
    for (const auto& [key, method] : {std::pair{"get", "GET"}, {"post", "POST"}, {"put", "PUT"}}) {
      const HttpReply reply = HttpClient(port_).exchange(HttpClient::request(method, path, ""));
      EXPECT_EQ(reply.status != 405, item.contains(key)) << method << " " << path;
      if (!item.contains(key)) continue;
      const std::string type = reply.headers.at("content-type");
      const Json& response = resolve(item[key]["responses"].at(std::to_string(reply.status)));
      EXPECT_TRUE(response["content"].contains(type.substr(0, type.find(';')))) << path;
    }
  }
}

TEST_F(OpenApi, AsksForTheTokenWhereTheServerDoes) {
  set_token("s3cret-token");
  start();
  document_ = Json::parse(get("/openapi.json").body);
  for (const auto& [path, item] : document_["paths"].items()) {
    for (const auto& [key, described] : item.items()) {
      const HttpReply reply = key == "get" ? get(path) : post(path, "{}");
      EXPECT_EQ(reply.status == 401, !described.at("security").empty()) << path;
    }
  }
}

TEST_F(OpenApi, ListsExactlyTheFieldsThatEachOpReads) {
  for (const protocol::Op& op : protocol::ops()) {
    const std::string name(op.name);
    const Json& properties = schema_of(operation(name).at("requestBody")).at("properties");
    Names expected = {"op"};
    for (const protocol::Field& each : op.fields) expected.emplace(each.name);
    EXPECT_EQ(keys(properties), expected);
    EXPECT_TRUE(contains(post("/v1/" + name, R"({"no_such_field":1})").body, "unknown field"));

    for (const auto& [field_name, schema] : properties.items()) {
      const Json request = {{field_name, schema.value("default", Json(1))}};
      EXPECT_FALSE(contains(post("/v1/" + name, request.dump()).body, "unknown field")) << request;
      if (schema.contains("default")) {
        EXPECT_TRUE(conforms(schema["default"], schema)) << request;
      }
    }
  }
}

TEST_F(OpenApi, DescribesRealRequestsAndReplies) {
  for (Json request : Json::parse(kExamples)) {
    if (request.contains("after")) {
      const std::string path = "/v1/" + request["op"].get<std::string>();
      request["after"] = Json::parse(post(path, R"({"limit":1})").body).at("next");
    }
    if (request.contains("if_version")) {
      request["if_version"] = Json::parse(get("/v1/info").body).at("version");
    }
    expect_described(request);
  }
  serve_a_followers_store();
  for (Json request : Json::parse(kExamplesForFollower)) {
    request["wait_for"] = "0/1";
    expect_described(request);
  }
  const Json& ready = document_["paths"]["/ready"]["get"]["responses"];
  EXPECT_TRUE(conforms(Json::parse(get("/ready").body), schema_of(ready["200"])));
  const Json& health = document_["paths"]["/health"]["get"]["responses"];
  EXPECT_TRUE(conforms(Json::parse(get("/health").body), schema_of(health["200"])));
  EXPECT_TRUE(conforms(Json::parse(post("/health", "").body), schema_of(health["405"])));
  const Json& score = operation("score")["responses"];
  EXPECT_TRUE(conforms(Json::parse(post("/v1/score", "{").body), schema_of(score["400"])));
  EXPECT_FALSE(conforms(Json::parse(get("/health").body), schema_of(score["200"])));

  // The other way round: nothing is described that never occurs. Ops share most request fields.
  Names requested;
  Names described;
  for (const auto& [name, schema] : document_["components"]["schemas"].items()) {
    if (!schema.contains("properties")) continue;
    if (name.ends_with("Request")) {
      requested.merge(seen_[&schema]);
      described.merge(keys(schema["properties"]));
    } else {
      EXPECT_EQ(seen_[&schema], keys(schema["properties"])) << name;
    }
  }
  EXPECT_EQ(requested, described);
}

}  // namespace
}  // namespace biwalk::tests
