#include "plugin/protocol/request_reader.h"

#include "plugin/protocol/refusal.h"
#include "plugin/protocol/validation.h"

namespace biwalk::protocol {
namespace {

using Kind = JsonValue::Kind;

constexpr std::string_view kNodesType = "a name, or an object of names and weights";

Nodes read_node_set(const JsonValue& value, std::string_view field) {
  if (value.kind == Kind::kString || value.kind == Kind::kInteger) return read_name(value, field);
  if (value.kind != Kind::kObject) refuse_type(value, field, kNodesType);
  std::vector<Weighted<std::string>> members;
  members.reserve(value.size());
  for (const JsonValue& member : value) {
    if (member.kind != Kind::kInteger && member.kind != Kind::kReal) {
      refuse_type(member, field, "a number as the weight of " + quote(member.key()));
    }
    members.push_back({std::string(member.key()), member.number()});
  }
  return Nodes::set(std::move(members));
}

Nodes read_end(const ObjectReader& object, std::string_view field) {
  const JsonValue* value = object.find(field);
  return value != nullptr ? read_node_set(*value, field) : Nodes();
}

std::vector<Nodes> read_ends(const ObjectReader& object, std::string_view one,
                             std::string_view many) {
  std::vector<Nodes> ends;
  object.read(many, ends, read_node_set);
  const JsonValue* value = object.find(one);
  if (value == nullptr) return ends;
  if (!ends.empty()) refuse("give " + quote(one) + " or " + quote(many) + ", not both");
  if (value->kind == Kind::kArray) {
    refuse(quote(one) + " takes " + std::string(kNodesType) + "; for an array, use " + quote(many));
  }
  ends.push_back(read_node_set(*value, one));
  return ends;
}

Measure read_measure(const ObjectReader& object) {
  Measure measure;
  object.read("measure", measure.kind, kMeasureNames);
  for (const std::string_view field : {"damping", "time", "steps", "weights"}) {
    if (object.find(field) != nullptr) require_parameter_of(measure.kind, field);
  }
  object.read("damping", measure.damping);
  object.read("time", measure.time);
  object.read("steps", measure.steps);
  object.read("weights", measure.weights, read_number);
  object.read("dead_ends", measure.dead_ends, kDeadEndNames);
  return measure;
}

PathStep read_path_step(const JsonValue& value, std::string_view field) {
  if (value.kind != Kind::kObject) {
    std::string type = read_name(value, field);
    if (type.starts_with('^')) return {type.substr(1), Direction::kIn};
    return {std::move(type)};
  }
  static constexpr Field kStepFields[] = {
      {.name = "type", .type = FieldType::kName, .default_json = "", .help = "", .required = true},
      {.name = "direction", .type = FieldType::kString, .default_json = "", .help = ""}};
  const ObjectReader object(value, kStepFields, "a step of 'path'");
  PathStep step;
  object.read("type", step.type);
  object.read("direction", step.direction, kDirectionNames);
  return step;
}

EdgeFilter read_edge_filter(const ObjectReader& object) {
  EdgeFilter edges;
  object.read("types", edges.types, read_name);
  object.read("direction", edges.direction, kDirectionNames);
  object.read("path", edges.path, read_path_step);
  if (!edges.path.empty() && object.find("direction") != nullptr) refuse_beside_path("direction");
  return edges;
}

Accuracy read_accuracy(const ObjectReader& object) {
  Accuracy accuracy;
  object.read("epsilon", accuracy.epsilon);
  object.read("delta", accuracy.delta);
  object.read("confidence", accuracy.confidence);
  object.read("timeout_ms", accuracy.timeout_ms);
  if (!object.is_null("max_work")) object.read("max_work", accuracy.max_work);
  object.read("seed", accuracy.seed);
  object.read("method", accuracy.method, kMethodNames);
  object.read("push_threshold", accuracy.push_threshold);
  return accuracy;
}

Edit read_edit(const JsonValue& value) {
  const ObjectReader object(value, edit_fields(), "an edit");
  Edit edit;
  object.read("do", edit.action, kActionNames);
  for (const JsonValue& member : value) {
    if (member.key() != "do") require_field_of(edit.action, member.key());
  }
  const auto read_end_name = [&](std::string_view field, std::string& name) {
    if (object.find(field) == nullptr) {
      refuse(quote(name_of(edit.action, kActionNames)) + " needs " + quote(field));
    }
    object.read(field, name);
  };
  if (edits_a_node(edit.action)) {
    read_end_name("node", edit.source);
    return edit;
  }
  read_end_name("source", edit.source);
  read_end_name("target", edit.target);
  object.read("weight", edit.weight);
  object.read("type", edit.type);
  return edit;
}

template <class Request>
void read_page(const ObjectReader& object, Request& request) {
  object.read("limit", request.limit);
  if (!object.is_null("after")) object.read("after", request.after);
}

template <class Request>
void read_walk_fields(const ObjectReader& object, Request& request) {
  request.measure = read_measure(object);
  request.edges = read_edge_filter(object);
  request.accuracy = read_accuracy(object);
}

}  // namespace

ScoreRequest read_score(const ObjectReader& object) {
  ScoreRequest request{.sources = read_ends(object, "source", "sources"),
                       .targets = read_ends(object, "target", "targets")};
  object.read("by_step", request.by_step);
  read_walk_fields(object, request);
  return request;
}

TopRequest read_top(const ObjectReader& object) {
  TopRequest request{.source = read_end(object, "source"), .target = read_end(object, "target")};
  object.read("k", request.k);
  object.read("prefix", request.prefix);
  object.read("exclude", request.exclude, kExcludeNames);
  read_walk_fields(object, request);
  return request;
}

ExplainRequest read_explain(const ObjectReader& object) {
  ExplainRequest request{.source = read_end(object, "source"),
                         .target = read_end(object, "target")};
  object.read("k", request.k);
  read_walk_fields(object, request);
  return request;
}

ConductanceRequest read_conductance(const ObjectReader& object) {
  ConductanceRequest request{.edges = read_edge_filter(object), .accuracy = read_accuracy(object)};
  object.read("steps", request.steps);
  object.read("nodes", request.nodes, read_name);
  object.read("sample", request.sample);
  object.read("threshold", request.threshold);
  if (!request.nodes.empty() && object.find("sample") != nullptr) refuse_sample_beside_nodes();
  return request;
}

UpdateRequest read_update(const ObjectReader& object) {
  UpdateRequest request;
  if (!object.is_null("if_version")) object.read("if_version", request.if_version);
  const JsonValue& edits = *object.find("edits");
  if (edits.kind != Kind::kArray) refuse_type(edits, "edits", "an array");
  request.edits.reserve(edits.size());
  locate_errors([&] { return edit_place(request.edits.size()); },
                [&] {
                  for (const JsonValue& edit : edits) request.edits.push_back(read_edit(edit));
                });
  return request;
}

NeighborsRequest read_neighbors(const ObjectReader& object) {
  NeighborsRequest request;
  object.read("node", request.node);
  object.read("types", request.types, read_name);
  object.read("direction", request.direction, kDirectionNames);
  read_page(object, request);
  return request;
}

NodesRequest read_nodes(const ObjectReader& object) {
  NodesRequest request;
  object.read("prefix", request.prefix);
  read_page(object, request);
  return request;
}

}  // namespace biwalk::protocol
